package ai.djl.mlvamp.internal.residual;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TableFitTest {

    /** EM leaves the true covariance where it is, however many values are missing. */
    @ParameterizedTest
    @ValueSource(doubles = {1, 0.4})
    void theTrueCovarianceIsAFixedPoint(double observedShare) {
        Generator zeros =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[2], new float[2]),
                                        Activations.IDENTITY))
                        .build();
        Generator truth =
                zeros.calibrated(own -> own.withNoise(1, 3).withCorrelation(1, 0.6f, 0.6f, 1));
        TableFit fit =
                new TableFit(
                        new Problem(
                                Network.of(truth),
                                Sensor.linear(truth, null),
                                Likelihood.gaussianOfUnknownNoise()),
                        new float[2]);
        Random random = new Random(1);
        for (int n = 0; n < 5000; n++) {
            float[] white = Networks.gaussian(random, 2, 1);
            float[] row = {white[0], 3 * (0.6f * white[0] + 0.8f * white[1])};
            fit.add(
                    Measurement.of(row, Networks.mask(random, 2, observedShare)),
                    List.of(new float[1]));
        }
        Calibration next = fit.storeIn(truth).calibration();
        assertEquals(1, next.noise()[0], 0.03);
        assertEquals(3, next.noise()[1], 0.09);
        assertEquals(0.6, next.correlation()[1], 0.03);
    }
}
