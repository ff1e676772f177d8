package ai.djl.mlvamp.zoo;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.ndarray.types.Shape;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.DoubleBinaryOperator;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The zoo's photo model, on made-up pictures whose right answer is known. */
@Tag("slow")
class PhotoTest {

    private static final int SIDE = 72;
    private static final int SIZE = SIDE * SIDE;

    private static Generator photo;

    private final Random random = new Random(0);

    @BeforeAll
    static void load() throws Exception {
        photo =
                ModelImporter.load(
                                Path.of("src/main/resources/ai/djl/mlvamp/zoo/photo.onnx"),
                                Map.of("verify", "false"))
                        .generator();
    }

    private static float[] picture(DoubleBinaryOperator levelAt) {
        float[] values = new float[SIZE];
        for (int i = 0; i < SIZE; i++) {
            int row = i / SIDE;
            values[i] = (float) levelAt.applyAsDouble(i % SIDE, row);
        }
        return values;
    }

    private static float[] stripes() {
        return picture((x, y) -> 0.5 + 0.3 * Math.sin((x + 0.6 * y) / 1.3));
    }

    /** Ruled lines, with short strokes and full stops between them. */
    private static float[] drawing() {
        return picture(
                (x, y) ->
                        y % 12 == 0
                                        || (x % 7 == 3 && y % 12 > 2 && y % 12 < 8)
                                        || (x % 21 == 6 && y % 12 == 7)
                                ? 0.1
                                : 0.98);
    }

    /** One rough texture, in three tints. */
    private float[] tinted() {
        float[] grey =
                Operator.blur(ImageShape.grey(SIDE, SIDE), new float[][] {{1, 1}, {1, 1}})
                        .apply(Vectors.normal(SIZE, random));
        float[] rgb = new float[3 * SIZE];
        for (int i = 0; i < rgb.length; i++) {
            int channel = i / SIZE;
            rgb[i] = 0.6f - 0.1f * channel + (0.05f - 0.01f * channel) * grey[i % SIZE];
        }
        return rgb;
    }

    private static IntPredicate hole(int side) {
        return i -> Math.max(Math.abs(i % SIDE - 36), Math.abs(i % SIZE / SIDE - 36)) <= side / 2;
    }

    private static Posterior solve(
            WindowedProblem.Builder builder,
            float[] values,
            IntPredicate hidden,
            SolverOptions options) {
        Measurement given =
                Measurement.view(
                                values.length,
                                i -> hidden.test(i) ? Float.NaN : values[i],
                                hidden.negate())
                        .withShape(new Shape(values.length / SIZE, SIDE, SIDE));
        try (WindowedProblem problem = builder.optRange(0, 1).build()) {
            return problem.solve(List.of(given), options).get(0);
        }
    }

    private static Posterior fill(float[] values, IntPredicate hidden, int samples) {
        return solve(
                WindowedProblem.builder(photo),
                values,
                hidden,
                SolverOptions.builder().optSamples(samples).build());
    }

    private static Posterior search(float[] values) {
        return solve(
                WindowedProblem.builder(photo),
                values,
                i -> false,
                SolverOptions.builder().optFindDamage(true).build());
    }

    private static double rmse(float[] found, float[] truth, IntPredicate scored) {
        return Math.sqrt(
                IntStream.range(0, truth.length)
                        .filter(scored)
                        .mapToDouble(i -> Math.pow(found[i] - truth[i], 2))
                        .average()
                        .orElseThrow());
    }

    @Test
    void stripesContinueThroughAHoleAndTheRestIsKept() {
        float[] truth = stripes();
        Posterior found = fill(truth, hole(17), 0);
        // A smooth fill would miss by the stripes' own deviation of 0.21.
        assertEquals(0, rmse(found.restored(), truth, hole(17)), 0.02);
        assertEquals(0, rmse(found.restored(), truth, hole(17).negate()));
        float[] std = found.restoredStd();
        for (int i = 0; i < SIZE; i++) {
            assertEquals(hole(17).test(i), std[i] > 0);
            assertEquals(std[i], found.restoredStd(i));
        }
    }

    @Test
    void aDrawsColoursMoveTogetherAndAsFarAsTheErrorBarsSay() {
        float[] truth = tinted();
        Posterior found = fill(truth, hole(11), 1);
        float[] moved = Vectors.plus(found.restoredSamples().get(0), -1, found.restored());
        float[] red = Arrays.copyOf(moved, SIZE);
        float[] green = Arrays.copyOfRange(moved, SIZE, 2 * SIZE);
        assertEquals(
                1,
                Vectors.dot(red, green)
                        / Math.sqrt(Vectors.dot(red, red) * Vectors.dot(green, green)),
                0.02);
        double variance = Vectors.dot(found.restoredStd(), found.restoredStd());
        assertEquals(1, Vectors.dot(moved, moved) / variance, 0.35);
        assertEquals(1, Vectors.squaredDistance(found.restored(), truth) / variance, 0.5);
    }

    @Test
    void aChannelsHoleIsFilledFromTheOthers() {
        float[] truth = tinted();
        IntPredicate green = hole(15).and(i -> i / SIZE == 1);
        // Alone, the channel could do no better than its own deviation of 0.08.
        assertEquals(0, rmse(fill(truth, green, 0).restored(), truth, green), 0.002);
    }

    @Test
    void aWideHoleInADrawingHasTrueErrorBars() {
        float[] truth = drawing();
        Posterior found = fill(truth, hole(23), 0);
        double covered =
                IntStream.range(0, SIZE)
                        .filter(hole(23))
                        .mapToDouble(
                                i ->
                                        Math.abs(found.restored(i) - truth[i])
                                                        <= 1.645 * found.restoredStd(i)
                                                ? 1
                                                : 0)
                        .average()
                        .orElseThrow();
        assertEquals(0.9, covered, 0.1);
    }

    @Test
    void specksLeaveASmoothPictureAndADrawingIsLeftAlone() {
        float[] truth = picture((x, y) -> 0.5 + 0.2 * Math.sin(x / 9) * Math.cos(y / 7));
        float[] specked = truth.clone();
        random.ints(SIZE / 30, 0, SIZE).forEach(i -> specked[i] = i % 2);
        Posterior found = search(specked);
        for (int i = 0; i < SIZE; i++) {
            assertEquals(specked[i] != truth[i], found.damage(i) > 0.5, "place " + i);
        }
        assertArrayEquals(truth, found.restored(), 0.002f);
        assertArrayEquals(drawing(), search(drawing()).restored());
        float[] dottedLine = picture((x, y) -> y == 30 && x % 3 == 0 ? 0 : 1);
        assertArrayEquals(dottedLine, search(dottedLine).restored());
    }

    @Test
    void specksLeaveAFlatSkyAndTheBlanksOfADrawing() {
        float[] sky = picture((x, y) -> Math.round(100 + y) / 255.0);
        float[] ruled = picture((x, y) -> x % 30 == 0 || y % 30 == 0 ? 0.2 : 0.7);
        for (float[] truth : List.of(sky, ruled)) {
            float[] specked = truth.clone();
            random.ints(SIZE / 100, 0, SIZE).forEach(i -> specked[i] = i % 2);
            assertEquals(
                    0,
                    rmse(search(specked).restored(), truth, i -> true)
                            / rmse(specked, truth, i -> true),
                    0.3);
        }
    }

    @Test
    void denoisingLearnsThePicturesOwnTexture() {
        float[] truth = stripes();
        float[] noisy = Vectors.plus(truth, 0.1f, Vectors.normal(SIZE, random));
        Posterior found =
                solve(
                        WindowedProblem.builder(photo).optDenoise(true).optNoiseStd(0.1),
                        noisy,
                        i -> false,
                        SolverOptions.defaults());
        assertEquals(0, rmse(found.restored(), truth, i -> true), 0.03);
    }

    /** The hole lies where four tiles meet, and is too deep for any one of them to see across. */
    @Test
    void aHoleAcrossTilesFollowsARampOnAnyNumberOfThreads() {
        int side = 400;
        IntPredicate hidden = i -> Math.abs(i % side - 256) < 22 && Math.abs(i / side - 256) < 22;
        Measurement ramp =
                Measurement.view(side * side, i -> i % side / 500.0, hidden.negate())
                        .withShape(new Shape(1, side, side));
        try (WindowedProblem problem = WindowedProblem.builder(photo).build()) {
            float[] alone =
                    problem.solve(List.of(ramp), SolverOptions.builder().optThreads(1).build())
                            .get(0)
                            .restored();
            // The ramp rises by 0.09 across the hole.
            assertArrayEquals(ramp.values(), alone, 0.01f);
            assertArrayEquals(
                    alone,
                    problem.solve(List.of(ramp), SolverOptions.builder().optThreads(3).build())
                            .get(0)
                            .restored());
        }
    }

    @Test
    void everyGapOfAFlatPictureIsFilledAtAnySize() {
        try (WindowedProblem problem = WindowedProblem.builder(photo).build()) {
            for (int trial = 0; trial < 25; trial++) {
                int width = 1 + random.nextInt(30);
                int size = width * (1 + random.nextInt(30));
                int centre = random.nextInt(size);
                int radius = random.nextInt(20);
                IntPredicate seen =
                        i ->
                                i == 0
                                        || Math.hypot(
                                                        i / width - centre / width,
                                                        i % width - centre % width)
                                                > radius;
                Measurement flat =
                        Measurement.view(size, i -> 0.8, seen)
                                .withShape(new Shape(1, size / width, width));
                Posterior found =
                        problem.solve(List.of(flat), SolverOptions.builder().optSamples(1).build())
                                .get(0);
                assertArrayEquals(flat.values(), found.restored(), 1e-3f, "trial " + trial);
                assertTrue(
                        Vectors.allFinite(found.restoredStd())
                                && Vectors.allFinite(found.restoredSamples().get(0)),
                        "trial " + trial);
            }
        }
    }
}
