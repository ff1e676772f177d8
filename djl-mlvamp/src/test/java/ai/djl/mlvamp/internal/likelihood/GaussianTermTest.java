package ai.djl.mlvamp.internal.likelihood;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class GaussianTermTest {
    /** The deviance must be the integral of the slope that the routes follow. */
    @ParameterizedTest
    @CsvSource({"sigmoid, 0.01, 0.25", "sigmoid, 0.3, 0.01", "tanh, 0.05, 1"})
    void aQuasiLikelihoodsEnergyHasItsSlope(String name, double level, double allowance) {
        Link link = Link.of(name.equals("tanh") ? Activations.TANH : Activations.SIGMOID, 1);
        RowLikelihood likelihood =
                new RowLikelihood(
                        Likelihood.Kind.GAUSSIAN,
                        new GaussianTerm(link),
                        new NoiseModel(NoiseModel.Source.KNOWN, 1),
                        link);
        Noise noise = new Noise(1);
        noise.setDispersion(level * level, allowance);
        for (float y : new float[] {-0.1f, 0, 0.4f, 1.1f}) {
            Observation row = new Observation(Measurement.of(new float[] {y}), likelihood);
            double integral = 0;
            float[] slope = new float[1];
            for (int step = 0; step < 600; step++) {
                row.differentiate(noise, new float[] {-3 + (step + 0.5f) / 100}, slope, null);
                integral += slope[0] / 100;
            }
            double fall = row.energy(noise, new float[] {-3}) - row.energy(noise, new float[] {3});
            assertEquals(integral, fall, 0.01 * (1 + Math.abs(integral)));
        }
    }
}
