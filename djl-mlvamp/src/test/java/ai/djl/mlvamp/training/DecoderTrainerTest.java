package ai.djl.mlvamp.training;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Validation;
import ai.djl.mlvamp.table.Imputation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class DecoderTrainerTest {
    private static final int WIDTH = 36;

    /** Three waves in large units, and noise of 0.1. */
    private static float[][] waves(int count, Random random) {
        float[][] rows = new float[count][WIDTH];
        for (float[] row : rows) {
            double[] z = {random.nextGaussian(), random.nextGaussian(), random.nextGaussian()};
            for (int i = 0; i < WIDTH; i++) {
                row[i] =
                        (float)
                                (500
                                        + 10
                                                * (z[0]
                                                        + z[1] * Math.sin(i / 3.0)
                                                        + z[2] * Math.cos(i / 5.0))
                                        + 0.1 * random.nextGaussian());
            }
        }
        return rows;
    }

    @Test
    void signalsWithGapsAreRestoredDownToTheirNoise() {
        Random random = new Random(1);
        float[][] rows = waves(150, random);
        Arrays.stream(rows)
                .forEach(row -> random.ints(4, 0, WIDTH).forEach(i -> row[i] = Float.NaN));
        Generator generator =
                DecoderTrainer.builder().optMaxSteps(12).build().train(rows).generator();
        double squares = 0;
        double variance = 0;
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            for (float[] truth : waves(40, random)) {
                float[] given = truth.clone();
                Arrays.fill(given, 10, 19, Float.NaN);
                Posterior posterior = problem.solve(Measurement.of(given).withNanHidden());
                squares += Vectors.squaredDistance(truth, posterior.restored());
                variance += Vectors.dot(posterior.restoredStd(), posterior.restoredStd());
            }
        }
        assertEquals(0.11, Math.sqrt(squares / (40 * 9)), 0.025);
        assertEquals(1, squares / variance, 0.35);
    }

    @Test
    void theReportOnAFewRowsSaysThatItIsRough() {
        DecoderTrainer trainer = DecoderTrainer.builder().optMaxSteps(10).build();
        assertTrue(trainer.train(waves(25, new Random(4))).report().contains("so few rows"));
        assertFalse(trainer.train(waves(100, new Random(4))).report().contains("so few rows"));
    }

    /** The square of x is no linear function of it, and its sign is a label. */
    @Test
    void aTableLearnsCurvesAndLabelsAndKeepsItsTypes() {
        Random random = new Random(2);
        List<Double> x = random.doubles(300, -3, 3).boxed().toList();
        Map<String, List<Object>> table = new LinkedHashMap<>();
        table.put("id", IntStream.range(0, x.size()).<Object>mapToObj(r -> "r" + r).toList());
        table.put("x", List.copyOf(x));
        table.put(
                "side",
                IntStream.range(0, x.size())
                        .<Object>mapToObj(r -> r % 4 == 0 ? null : x.get(r) > 0 ? "right" : "left")
                        .toList());
        List<Integer> squares =
                x.stream()
                        .map(v -> (int) Math.round(10 * (v * v + random.nextGaussian())))
                        .toList();
        table.put(
                "square",
                IntStream.range(0, x.size())
                        .<Object>mapToObj(r -> r % 3 == 0 ? null : squares.get(r))
                        .toList());
        TrainedDecoder trained = DecoderTrainer.builder().optMaxSteps(450).build().train(table);
        Validation validation = trained.validation().orElseThrow();
        assertTrue(validation.score().rmse() < 0.75 * validation.meanRmse(), trained.report());
        assertTrue(
                validation.labelAccuracy() > validation.commonestAccuracy() + 0.2,
                trained.report());
        Imputation result = Imputation.of(table, trained.generator());
        Map<String, List<Object>> filled = result.filled();
        assertEquals(table.get("id"), filled.get("id"));
        assertEquals(table.get("x"), filled.get("x"));
        List<Double> std = result.std().get("square");
        double error =
                IntStream.range(0, x.size())
                        .mapToDouble(
                                r ->
                                        Math.pow(
                                                (Integer) filled.get("square").get(r)
                                                        - squares.get(r),
                                                2))
                        .sum();
        assertTrue(error < 100 * 14 * 14, "squared error " + error);
        assertEquals(0.9, error / std.stream().mapToDouble(s -> s * s).sum(), 0.6);
        assertTrue(
                IntStream.range(0, x.size())
                                .filter(
                                        r ->
                                                filled.get("side").get(r).equals("right")
                                                        != x.get(r) > 0)
                                .count()
                        < 6);
    }

    @Test
    void badRowsAreRefusedAndAnInterruptStopsTheRun() {
        List<String> notes = new ArrayList<>();
        DecoderTrainer trainer = DecoderTrainer.builder().optNotes(notes::add).build();
        float[][] rows = waves(30, new Random(3));
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () -> trainer.train(Arrays.copyOf(rows, 5)))
                        .getMessage()
                        .contains("at least 20"));
        rows[3][3] = -999;
        Thread.currentThread().interrupt();
        assertThrows(CancellationException.class, () -> trainer.train(rows));
        assertTrue(Thread.interrupted());
        assertTrue(notes.get(0).contains("-999"), notes.toString());
    }
}
