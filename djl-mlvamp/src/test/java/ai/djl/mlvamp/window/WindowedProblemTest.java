package ai.djl.mlvamp.window;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class WindowedProblemTest {

    private static final int HEIGHT = 26;
    private static final int WIDTH = 37;
    private static final Shape SHAPE = new Shape(1, HEIGHT, WIDTH);
    private static final double RHO = 0.9;
    private static final double STD = 0.15;

    private final Random random = new Random(1);

    /**
     * The 8 x 8 windows of a field whose correlation falls by RHO with each step along each axis.
     */
    private static Generator model() {
        double[][] covariance = new double[64][64];
        for (int n = 0; n < 64 * 64; n++) {
            covariance[n / 64][n % 64] =
                    STD
                            * STD
                            * Math.pow(
                                    RHO,
                                    Math.abs(n / 512 - n % 64 / 8) + Math.abs(n / 64 % 8 - n % 8));
        }
        double[] mean = DoubleStream.generate(() -> 0.5).limit(64).toArray();
        Generator plain =
                Generator.ofPrior(
                                Prior.gaussianMixture(
                                        new double[] {1},
                                        new double[][] {mean},
                                        new double[][][] {covariance}),
                                64)
                        .toBuilder()
                        .optOutputShape(new Shape(1, 8, 8))
                        .build();
        return plain.calibrated(own -> own.withNoise(Vectors.filled(64, 1e-6f)));
    }

    private float[] field() {
        double[] x = DoubleStream.generate(random::nextGaussian).limit(HEIGHT * WIDTH).toArray();
        double fresh = Math.sqrt(1 - RHO * RHO);
        IntStream.range(0, x.length)
                .filter(i -> i % WIDTH > 0)
                .forEach(i -> x[i] = RHO * x[i - 1] + fresh * x[i]);
        IntStream.range(WIDTH, x.length).forEach(i -> x[i] = RHO * x[i - WIDTH] + fresh * x[i]);
        return Vectors.toFloats(Arrays.stream(x).map(value -> 0.5 + STD * value).toArray());
    }

    private Measurement punctured(float[] values) {
        boolean[] seen = new boolean[values.length];
        IntStream.range(0, seen.length).forEach(i -> seen[i] = random.nextDouble() > 0.3);
        return Measurement.of(values, seen);
    }

    private static Posterior solve(
            WindowedProblem.Builder builder, Measurement data, SolverOptions.Builder options) {
        try (WindowedProblem problem = builder.build()) {
            return problem.solve(List.of(data.withShape(SHAPE)), options.build()).get(0);
        }
    }

    @Test
    void errorBarsAndSamplesAreTrueOnTheModelsOwnField() {
        float[] truth = field();
        Measurement data = punctured(truth);
        Posterior found =
                solve(
                        WindowedProblem.builder(model()),
                        data,
                        SolverOptions.builder().optSamples(1));
        double variance = Vectors.dot(found.restoredStd(), found.restoredStd());
        assertEquals(1, Vectors.squaredDistance(found.restored(), truth) / variance, 0.3);
        assertEquals(
                1,
                Vectors.squaredDistance(found.restored(), found.restoredSamples().get(0))
                        / variance,
                0.3);
        IntStream.range(0, truth.length)
                .filter(i -> data.observed()[i])
                .forEach(i -> assertEquals(truth[i], found.restored()[i]));
        assertEquals(List.of(), found.warnings());
    }

    @Test
    void aHoleWiderThanAWindowFollowsItsSurroundings() {
        float[] bright = Vectors.filled(HEIGHT * WIDTH, 0.8f);
        IntStream.range(0, bright.length)
                .filter(i -> Math.abs(i / WIDTH - 13) < 8 && Math.abs(i % WIDTH - 18) < 8)
                .forEach(i -> bright[i] = Float.NaN);
        Posterior found =
                solve(
                        WindowedProblem.builder(model()),
                        Measurement.of(bright).withNanHidden(),
                        SolverOptions.builder());
        assertEquals(0.8, found.restored()[13 * WIDTH + 18], 0.1);
    }

    @Test
    void everyGapIsFilledAtAnySize() {
        try (WindowedProblem problem = WindowedProblem.builder(model()).build()) {
            for (int trial = 0; trial < 60; trial++) {
                int height = 2 + random.nextInt(30);
                int width = 2 + random.nextInt(30);
                float[] flat = Vectors.filled(height * width, 0.5f);
                int centre = random.nextInt(flat.length);
                int radius = random.nextInt(9);
                IntStream.range(0, flat.length)
                        .filter(
                                i ->
                                        random.nextInt(50) == 0
                                                || Math.hypot(
                                                                i / width - centre / width,
                                                                i % width - centre % width)
                                                        <= radius)
                        .forEach(i -> flat[i] = Float.NaN);
                Posterior found =
                        problem.solve(
                                Measurement.of(flat)
                                        .withNanHidden()
                                        .withShape(new Shape(1, height, width)));
                assertArrayEquals(Vectors.filled(flat.length, 0.5f), found.restored(), 1e-3f);
                IntStream.range(0, flat.length)
                        .forEach(
                                i ->
                                        assertEquals(
                                                Float.isNaN(flat[i]), found.restoredStd()[i] > 0));
            }
        }
    }

    @Test
    void faintLevelsAreFilledAsWellAsFullOnes() {
        float[] truth = field();
        Vectors.scale(truth, 1f / 16, truth, truth.length);
        Posterior found =
                solve(
                        WindowedProblem.builder(model()).optRange(0, 1),
                        punctured(truth),
                        SolverOptions.builder());
        assertTrue(
                Math.sqrt(Vectors.squaredDistance(found.restored(), truth) / (0.3 * truth.length))
                        < 0.3 * STD / 16);
    }

    @Test
    void denoisingLearnsTheNoise() {
        float[] truth = field();
        float[] noisy = truth.clone();
        Vectors.addScaled(noisy, 0.1f, Vectors.normal(noisy.length, random), noisy.length);
        Posterior found =
                solve(
                        WindowedProblem.builder(model()).optDenoise(true),
                        Measurement.of(noisy),
                        SolverOptions.builder());
        assertEquals(0.1, found.noiseStd(), 0.02);
        assertTrue(
                Vectors.squaredDistance(found.restored(), truth)
                        < 0.35 * Vectors.squaredDistance(noisy, truth));
    }

    @Test
    void aBlurIsPartlyUndone() {
        float[] truth = field();
        float[][] box =
                Stream.generate(() -> Vectors.filled(3, 1f / 9)).limit(3).toArray(float[][]::new);
        float[] blurred =
                Operator.blur(ImageShape.grey(HEIGHT, WIDTH), box, Edges.REFLECT).apply(truth);
        Posterior found =
                solve(
                        WindowedProblem.builder(model())
                                .optBlur(box, Edges.REFLECT)
                                .optNoiseStd(0.002),
                        Measurement.of(blurred),
                        SolverOptions.builder());
        assertTrue(
                Vectors.squaredDistance(found.restored(), truth)
                        < 0.5 * Vectors.squaredDistance(blurred, truth));
    }

    @Test
    void aSpeckIsBlamedAndItsNeighboursAreNot() {
        float[] truth = field();
        float[] specked = truth.clone();
        specked[400] += 0.6f;
        Posterior found =
                solve(
                        WindowedProblem.builder(model()),
                        Measurement.of(specked),
                        SolverOptions.builder().optFindDamage(true));
        float[] damage = found.damage();
        assertArrayEquals(
                new int[] {400},
                IntStream.range(0, damage.length).filter(i -> damage[i] > 0.5).toArray());
        assertEquals(truth[400], found.restored()[400], 4 * found.restoredStd()[400]);
    }

    @Test
    void aRandomWalkIsFilledAboutAsWellAsByItsBridge() {
        float[] walk = new float[3000];
        IntStream.range(1, walk.length)
                .forEach(t -> walk[t] = walk[t - 1] + (float) random.nextGaussian());
        float[] given = walk.clone();
        IntStream.range(0, walk.length)
                .filter(t -> t % 40 > 10 && t % 40 < 15)
                .forEach(t -> given[t] = Float.NaN);
        Series series = Series.fill(new float[][] {given}, SolverOptions.defaults(), null);
        // A Brownian bridge over 5 steps has the variances t·(5 − t) / 5, which sum to 4.
        double error = Vectors.squaredDistance(series.filled(0), walk);
        assertEquals(1, error / (75 * 4), 0.3);
        assertEquals(1, error / Vectors.dot(series.std(0), series.std(0)), 0.4);
    }
}
