package ai.djl.mlvamp.internal.calibration;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import java.util.OptionalDouble;
import org.junit.jupiter.api.Test;

class DataDescriptionTest {
    private static final Generator SQUARE =
            Networks.random(1, Activations.RELU, Activations.SIGMOID, 2, 64);

    private static DataDescription of(Generator generator) {
        return Network.of(generator).description.get();
    }

    @Test
    void aSquareIsAPictureUnlessTheModelSaysOtherwise() {
        assertEquals(DataDescription.Kind.PICTURE, of(SQUARE).kind);
        assertEquals(Likelihood.Kind.BERNOULLI, of(SQUARE).defaultLikelihood().kind());
        assertEquals(
                DataDescription.Kind.SIGNAL,
                of(SQUARE.calibrated(own -> own.withData(Calibration.Data.SIGNAL))).kind);
        DataDescription table = of(SQUARE.calibrated(own -> own.withNoise(Vectors.filled(64, 1))));
        assertEquals(DataDescription.Kind.COLUMNS, table.kind);
        assertEquals(Likelihood.Kind.GAUSSIAN, table.defaultLikelihood().kind());
    }

    @Test
    void outputsInUnlikeUnitsAreColumns() {
        Generator plain = Networks.random(1, Activations.RELU, Activations.IDENTITY, 2, 3);
        assertEquals(DataDescription.Kind.SIGNAL, of(plain).kind);
        DataDescription raw =
                of(
                        plain.toBuilder()
                                .optOutputAffine(new float[] {1, 1, 1000}, new float[1])
                                .build());
        assertEquals(Columns.Source.GUESSED, raw.columns.orElseThrow().source);
        assertEquals(DataDescription.Kind.SIGNAL, raw.behindSensor().kind);
    }

    @Test
    void aStatedNoiseLeavesAPictureItsThreshold() {
        DataDescription own = of(SQUARE.calibrated(none -> none.withThreshold(0.25f)));
        assertEquals(
                OptionalDouble.of(0.25), own.seenWith(Likelihood.bernoulliWithGround()).threshold);
        assertEquals(OptionalDouble.of(0.25), own.seenWith(Likelihood.gaussian(1)).threshold);
        assertEquals(
                DataDescription.Kind.PICTURE,
                own.seenWith(Likelihood.gaussianByColumn(Vectors.toDoubles(Vectors.filled(64, 1))))
                        .kind);
    }
}
