package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Networks;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class CalibratorTest {
    private static final SolverOptions DEFAULTS = SolverOptions.defaults();

    /** Three columns follow one latent value and three another, so each has mean 0 and spread 1. */
    private static Generator twoGroups(float... bias) {
        return Generator.builder()
                .addLayer(
                        new Layer(
                                LinearStage.of(
                                        new float[] {1, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 1}, bias),
                                Activations.IDENTITY))
                .build();
    }

    private static List<Measurement> examples(Generator generator, int... order) {
        Random random = new Random(0);
        return Stream.generate(
                        () -> {
                            float[] row =
                                    Vectors.picked(
                                            generator.generate(Networks.gaussian(random, 2, 1)),
                                            order);
                            Vectors.addScaled(row, 1, Networks.gaussian(random, 6, 0.3), 6);
                            return Measurement.of(row);
                        })
                .limit(150)
                .toList();
    }

    private static String refusal(Generator generator, List<Measurement> examples) {
        return assertThrows(
                        IllegalArgumentException.class,
                        () -> Calibrator.calibrate(generator, examples, DEFAULTS))
                .getMessage();
    }

    @Test
    void swappedColumnsAreNamed() {
        Generator raw = twoGroups(0, 50, 100, 150, 200, 250);
        assertTrue(
                refusal(raw, examples(raw, 0, 2, 1, 3, 4, 5))
                        .contains("number 2, number 3 do not fit"));
        Generator standardised = twoGroups(new float[6]);
        assertTrue(
                refusal(standardised, examples(standardised, 0, 1, 3, 2, 4, 5))
                        .contains("number 3, number 4 do not fit"));
    }

    @Test
    void aColumnInOtherUnitsIsNamed() {
        assertTrue(
                refusal(
                                twoGroups(new float[6]),
                                examples(twoGroups(0, 0, 0, 0, 273, 0), 0, 1, 2, 3, 4, 5))
                        .contains("column(s) number 5"));
    }

    @Test
    void aFitThatDoesNotHelpIsDropped() {
        Generator exact =
                twoGroups(new float[6]).calibrated(own -> own.withNoise(Vectors.filled(6, 0.3f)));
        List<Measurement> rows = new ArrayList<>(examples(exact, 0, 1, 2, 3, 4, 5));
        // The calibrator holds out the first fifth of this shuffle. The rest get faulty sensors.
        List<Integer> order = new ArrayList<>(IntStream.range(0, rows.size()).boxed().toList());
        Collections.shuffle(order, new Random(0));
        Random random = new Random(1);
        for (int r : order.subList(rows.size() / 5, rows.size())) {
            float[] values = rows.get(r).values();
            for (int column : new int[] {0, 1, 3, 4}) {
                values[column] += (float) random.nextGaussian();
            }
            rows.set(r, Measurement.of(values));
        }
        Calibrator.Result result = Calibrator.calibrate(exact, rows, DEFAULTS);
        assertEquals(result.before().rmse(), result.after().rmse());
        assertArrayEquals(Vectors.filled(6, 0.3f), result.generator().calibration().noise());
    }

    @Test
    void validationWidensIntervalsUntilTheyHold() {
        Generator narrow =
                twoGroups(new float[6]).calibrated(own -> own.withNoise(Vectors.filled(6, 0.1f)));
        List<Measurement> rows = examples(narrow, 0, 1, 2, 3, 4, 5);
        Random random = new Random(1);
        List<Measurement> masked =
                rows.stream()
                        .map(row -> Measurement.of(row.values(), Networks.mask(random, 6, 0.8)))
                        .toList();
        HiddenGaps gaps = new HiddenGaps(rows, masked);
        Validation test = Validation.of(narrow, rows, gaps, DEFAULTS);
        assertTrue(test.score().coverage() < 0.7, test.score().toString());
        assertEquals(1, test.calibratedScore().errorOverVariance(), 0.4);
        Validation again = Validation.of(test.calibrate(narrow), rows, gaps, DEFAULTS);
        assertEquals(1, again.score().errorOverVariance(), 0.2);
    }
}
