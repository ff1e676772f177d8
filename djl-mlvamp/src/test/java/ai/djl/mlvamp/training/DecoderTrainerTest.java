package ai.djl.mlvamp.training;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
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
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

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

    /** Blobs at random places, with a pattern that is fixed to the pixel if asked. */
    private static float[] blobs(int side, boolean patterned, Random random) {
        float[] picture = new float[side * side];
        Random pattern = new Random(0);
        for (int blob = 0; blob < 30; blob++) {
            double y = random.nextDouble(side);
            double x = random.nextDouble(side);
            double height = random.nextGaussian() / 8;
            for (int i = 0; i < picture.length; i++) {
                double squared = Math.pow(i / side - y, 2) + Math.pow(i % side - x, 2);
                picture[i] +=
                        (float)
                                (height
                                        * (patterned
                                                ? pattern.nextGaussian() / (1 + blob)
                                                : Math.exp(-squared / 6)));
            }
        }
        for (int i = 0; i < picture.length; i++) {
            picture[i] += (float) (0.5 + 0.01 * random.nextGaussian());
        }
        return picture;
    }

    /**
     * Returns the squared error of a dense ridge regression of the hidden values on the seen ones.
     */
    private static double ridgeError(
            List<float[]> examples, List<float[]> tests, boolean[] seen, double penalty) {
        int[] known = Indices.where(seen.length, i -> seen[i]);
        double[] mean =
                Doubles.of(
                        seen.length,
                        i -> examples.stream().mapToDouble(x -> x[i]).average().orElseThrow());
        double[][] products = new double[seen.length][seen.length];
        for (float[] x : examples) {
            double[] centred = Doubles.of(x.length, i -> x[i] - mean[i]);
            for (int i = 0; i < x.length; i++) {
                Doubles.addScaled(products[i], centred[i], centred, x.length);
            }
        }
        double[][] gram =
                Doubles.rows(known.length, a -> Doubles.picked(products[known[a]], known));
        IntStream.range(0, known.length).forEach(a -> gram[a][a] += penalty);
        assertTrue(Cholesky.factorise(gram, known.length));
        double squares = 0;
        for (float[] x : tests) {
            double[] weights =
                    Cholesky.solve(
                            gram, Doubles.of(known.length, a -> x[known[a]] - mean[known[a]]));
            for (int i : Indices.where(seen.length, j -> !seen[j])) {
                double guess =
                        mean[i]
                                + Vectors.dot(
                                        Doubles.picked(products[i], known),
                                        weights,
                                        0,
                                        known.length);
                squares += Math.pow(guess - x[i], 2);
            }
        }
        return squares;
    }

    /** The ridge gets its best penalty for each mask, chosen on the tests themselves. */
    @ParameterizedTest
    @CsvSource({"false, 1", "true, 1.05"})
    void aFewPicturesDoAsWellAsARidgeRegression(boolean patterned, double most) throws Exception {
        int side = 14;
        Random random = new Random(5);
        List<float[]> all =
                Stream.generate(() -> blobs(side, patterned, random)).limit(200).toList();
        List<float[]> examples = all.subList(0, 100);
        List<float[]> tests = all.subList(100, 200);
        Pictures pictures = new Pictures(ImageShape.grey(side, side), examples);
        Generator generator =
                DecoderTrainer.builder().build().train(pictures, new VaeRecipe()).generator();
        boolean[][] masks = new boolean[2][side * side];
        for (int i = 0; i < side * side; i++) {
            masks[0][i] = Math.abs(i / side - 7) > 2 || Math.abs(i % side - 7) > 2;
            masks[1][i] = random.nextBoolean();
        }
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            for (boolean[] seen : masks) {
                double squares = 0;
                double variance = 0;
                for (float[] truth : tests) {
                    Posterior found = problem.solve(Measurement.of(truth, seen));
                    squares += Vectors.squaredDistance(truth, found.restored());
                    variance += Vectors.dot(found.restoredStd(), found.restoredStd());
                }
                double[] ofRidge =
                        Doubles.of(12, n -> ridgeError(examples, tests, seen, Math.pow(3, n - 8)));
                double ratio = squares / Arrays.stream(ofRidge).min().orElseThrow();

                assertTrue(ratio < most, "error over the ridge's " + ratio);
                assertEquals(1, squares / variance, 0.5);
            }
        }
    }

    @Test
    void aPictureThatItsModelMissesByMoreGetsWiderErrorBars() throws Exception {
        Random random = new Random(6);
        List<float[]> examples = Stream.generate(() -> blobs(10, false, random)).limit(50).toList();
        Pictures pictures = new Pictures(ImageShape.grey(10, 10), examples);
        Generator generator =
                DecoderTrainer.builder().build().train(pictures, new VaeRecipe()).generator();
        float[] strong = blobs(10, false, random);
        strong[44] = Float.NaN;
        float[] mean = generator.generate(new float[generator.latentSize()]);
        float[] faint = Vectors.midpoint(mean, Vectors.midpoint(mean, strong));
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            float wide = problem.solve(Measurement.of(strong).withNanHidden()).restoredStd()[44];
            float narrow = problem.solve(Measurement.of(faint).withNanHidden()).restoredStd()[44];
            assertTrue(narrow < 0.9 * wide, narrow + " against " + wide);
        }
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
