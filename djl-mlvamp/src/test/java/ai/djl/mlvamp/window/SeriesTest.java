package ai.djl.mlvamp.window;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.DoubleSupplier;
import java.util.function.IntPredicate;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Series whose right answers are known, such as a random walk, whose gaps are Brownian bridges. */
class SeriesTest {

    private static final int DRAWS = 8;

    /** The walk's steps are far from 1, so that a unit that is dropped shows. */
    private static final double STEP = 30;

    @Test
    void drawsSpreadAsTheErrorBarsAndTheBridgeDo() {
        Random random = new Random(0);
        float[] given = new float[1600];
        double walk = 0;
        for (int t = 0; t < given.length; t++) {
            walk += STEP * random.nextGaussian();
            given[t] = t % 20 > 10 && t % 20 < 15 ? Float.NaN : (float) walk;
        }
        SolverOptions options = SolverOptions.builder().optSamples(DRAWS).build();
        Series series = Series.fill(new float[][] {given}, options, null);
        double spread = 0;
        for (int n = 0; n < DRAWS; n++) {
            spread += Vectors.squaredDistance(series.sample(n, 0), series.filled(0)) / DRAWS;
            assertEquals(given[10], series.sample(n, 0)[10]);
        }
        assertEquals(1, spread / Vectors.dot(series.std(0), series.std(0)), 0.2);
        // A bridge over 5 steps has the variances t·(5 − t) / 5, which sum to 4.
        assertEquals(1, spread / (80 * 4 * STEP * STEP), 0.35);
    }

    private static Series.Filled fill(double[] truth, IntPredicate hidden, SolverOptions options) {
        double[] given =
                IntStream.range(0, truth.length)
                        .mapToDouble(t -> hidden.test(t) ? Double.NaN : truth[t])
                        .toArray();
        return Series.learn(new double[][] {given}, Map.of(), 0, options, null).column(0);
    }

    private static double[] walk(int steps, double start, DoubleSupplier step) {
        return DoubleStream.iterate(start, x -> x + step.getAsDouble()).limit(steps).toArray();
    }

    @Test
    void theBandedPosteriorIsThatOfAnAutoregression() {
        // For x(t) = 0.8·x(t − 1) + noise of unit variance overall, k steps ahead have the variance
        // 1 − 0.64^k.
        double[][] covariance = new double[4][4];
        for (int n = 0; n < 16; n++) {
            covariance[n / 4][n % 4] = Math.pow(0.8, Math.abs(n / 4 - n % 4));
        }
        double[] x = new double[20];
        Arrays.fill(x, Double.NaN);
        x[9] = 2;
        Autoregression.Belief found =
                new Autoregression(new double[4], covariance, 1)
                        .solve(new double[][] {x}, 0, new Random(0));
        for (int t = 0; t < x.length; t++) {
            assertEquals(2 * Math.pow(0.8, Math.abs(t - 9)), found.mean()[0][t], 1e-9);
            assertEquals(1 - Math.pow(0.64, Math.abs(t - 9)), found.variance()[0][t], 1e-9);
        }
    }

    @Test
    void aTrendGoesOnAndAWalkGrowsLessCertain() {
        Random random = new Random(1);
        double[] trend =
                IntStream.range(0, 400).mapToDouble(t -> 0.5 * t + random.nextGaussian()).toArray();
        Series.Filled found = fill(trend, t -> t < 14 || t >= 386, SolverOptions.defaults());
        assertEquals(0, found.values()[0], 1.5);
        assertEquals(199.5, found.values()[399], 1.5);
        double[] std =
                fill(walk(2000, 0, random::nextGaussian), t -> t >= 1964, SolverOptions.defaults())
                        .std();
        assertEquals(1, std[1964], 0.3);
        assertEquals(6, std[1999], 2);
    }

    @Test
    void aCounterNeverFallsAndAnAngleWraps() {
        Random random = new Random(2);
        double[] meter = walk(300, 1e12, () -> random.nextInt(3) * 0.001);
        Series.Filled counter =
                fill(meter, t -> t % 20 > 14, SolverOptions.builder().optSamples(1).build());
        for (double[] x : List.of(counter.values(), counter.draws().get(0))) {
            IntStream.range(1, x.length).forEach(t -> assertEquals(x[t], Math.max(x[t], x[t - 1])));
        }
        for (double period : new double[] {360, 2 * Math.PI}) {
            double[] turning =
                    Arrays.stream(
                                    walk(
                                            300,
                                            0,
                                            () -> period * (0.031 + 0.002 * random.nextGaussian())))
                            .map(x -> x % period)
                            .toArray();
            Series.Filled angle =
                    fill(turning, t -> t % 20 > 14 && t < 290, SolverOptions.defaults());
            IntStream.range(0, 300)
                    .forEach(
                            t ->
                                    assertEquals(
                                            0,
                                            Math.IEEEremainder(
                                                            angle.values()[t] - turning[t], period)
                                                    / period,
                                            0.02));
        }
        assertEquals(
                Series.Kind.NUMBER,
                fill(random.doubles(300, 0, 360).toArray(), t -> t == 9, SolverOptions.defaults())
                        .kind());
    }

    @Test
    void wrongValuesAreFoundButNeitherRainNorAJump() {
        Random random = new Random(3);
        SolverOptions search = SolverOptions.builder().optFindDamage(true).build();
        double[] x =
                IntStream.range(0, 400)
                        .mapToDouble(
                                t ->
                                        Math.sin(t / 9.0)
                                                + 0.05 * random.nextGaussian()
                                                + (t > 300 ? 3 : 0)
                                                + (t == 50 || t == 120 || t == 121 ? 4 : 0))
                        .toArray();
        double[] damage = fill(x, t -> false, search).damage();
        assertEquals(
                List.of(50, 120, 121),
                IntStream.range(0, 400).filter(t -> damage[t] > 0.5).boxed().toList());
        double[] rain =
                random.doubles(400).map(u -> u < 0.93 ? 0 : 5 * random.nextExponential()).toArray();
        assertEquals(0, Arrays.stream(fill(rain, t -> false, search).damage()).max().orElseThrow());
    }

    @Test
    void errorBarsHoldWhenEverySecondStepIsMissing() {
        Random random = new Random(4);
        double[] x =
                IntStream.range(0, 1200)
                        .mapToDouble(t -> Math.sin(t / 9.0) + 0.2 * random.nextGaussian())
                        .toArray();
        Series.Filled found = fill(x, t -> t % 2 == 1, SolverOptions.defaults());
        double error =
                IntStream.range(0, x.length)
                        .mapToDouble(t -> Math.pow(found.values()[t] - x[t], 2))
                        .sum();
        assertEquals(1, error / Vectors.dot(found.std(), found.std(), 0, x.length), 0.4);
    }
}
