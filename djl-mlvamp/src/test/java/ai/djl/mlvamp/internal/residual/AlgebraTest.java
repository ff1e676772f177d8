package ai.djl.mlvamp.internal.residual;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The residual's matrix-free parts, against dense matrices. */
class AlgebraTest {

    private static RealMatrix positive(int size, int rank, Random random) {
        RealMatrix root =
                MatrixUtils.createRealMatrix(
                        Arrays.stream(Networks.matrix(random, size, rank))
                                .map(Vectors::toDoubles)
                                .toArray(double[][]::new));
        return root.multiply(root.transpose());
    }

    private static UnaryOperator<float[][]> times(RealMatrix matrix) {
        return x ->
                Arrays.stream(x)
                        .map(v -> Vectors.toFloats(matrix.operate(Vectors.toDoubles(v))))
                        .toArray(float[][]::new);
    }

    @Test
    void conjugateGradientsAndLanczosMatchTheInverse() {
        Random random = new Random(1);
        RealMatrix matrix = positive(30, 20, random);
        float[][] sides = {Networks.gaussian(random, 30, 1), new float[30]};
        float[] exact =
                times(
                                MatrixUtils.inverse(
                                        matrix.add(
                                                MatrixUtils.createRealIdentityMatrix(30)
                                                        .scalarMultiply(0.25))))
                        .apply(sides)[0];
        float[][] solved = Krylov.solve(times(matrix), 0.25, sides, 1e-9);
        assertArrayEquals(exact, solved[0], 1e-3f);
        assertArrayEquals(new float[30], solved[1]);
        Krylov.Lanczos lanczos = new Krylov.Lanczos(sides[0]);
        for (int step = 0; step < 25; step++) {
            lanczos.step(times(matrix).apply(new float[][] {lanczos.next()})[0]);
        }
        assertEquals(0.25 * Vectors.dot(sides[0], exact), lanczos.quadratic(4), 1e-3);
    }

    @ParameterizedTest
    @CsvSource({"3,0.2,true", "0.2,1.5,true", "5,1,false"})
    void bothLevelsAreLearned(double residual, double noise, boolean learnsNoise) {
        Random random = new Random(2);
        float[] spectrum =
                Vectors.toFloats(
                        IntStream.range(0, 4000)
                                .mapToDouble(i -> 50 * Math.exp(-i / 400.0))
                                .toArray());
        float[] misses =
                Vectors.toFloats(
                        IntStream.range(0, 4000)
                                .mapToDouble(
                                        i ->
                                                Math.sqrt(residual * spectrum[i] + noise)
                                                        * random.nextGaussian())
                                .toArray());
        UnaryOperator<float[][]> diagonal =
                x ->
                        Arrays.stream(x)
                                .map(
                                        v ->
                                                Vectors.toFloats(
                                                        IntStream.range(0, 4000)
                                                                .mapToDouble(
                                                                        i -> v[i] * spectrum[i])
                                                                .toArray()))
                                .toArray(float[][]::new);
        VarianceComponents levels =
                VarianceComponents.learn(
                        diagonal,
                        0,
                        misses,
                        () -> Vectors.filled(4000, 1),
                        4000,
                        learnsNoise,
                        true);
        // The search is on a grid of ratios that are 28% apart.
        assertEquals(residual, levels.residual(), 0.3 * residual);
        assertEquals(noise, levels.noise(), 0.3 * noise);
    }

    static Stream<Correlation> correlations() {
        float[] matrix = new float[36 * 36];
        IntStream.range(0, matrix.length)
                .forEach(n -> matrix[n] = (float) Math.pow(-0.6, Math.abs(n / 36 - n % 36)));
        Generator table =
                Generator.ofPrior(Prior.standardNormal(), 36)
                        .calibrated(
                                own ->
                                        own.withNoise(Vectors.filled(36, 1))
                                                .withCorrelation(matrix));
        return Stream.of(
                new Neighbours(new ImageShape(3, 4, 3, true), new float[0]),
                new Neighbours(new ImageShape(3, 4, 3, false), new float[0]),
                new ColumnCorrelation(36, Network.of(table).description.get().columns),
                new ColumnCorrelation(36, Optional.empty()));
    }

    @ParameterizedTest
    @MethodSource("correlations")
    void drawsHaveTheCovarianceThatProductsUse(Correlation correlation) {
        Random random = new Random(3);
        float[] column = new float[36];
        for (int n = 0; n < 20_000; n++) {
            float[] draw = correlation.draw(random);
            Vectors.addScaled(column, draw[16] / 20_000, draw, 36);
        }
        float[] unit = new float[36];
        unit[16] = 1;
        assertArrayEquals(correlation.times(unit), column, 0.04f);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void neighboursStayInTheirChannel(boolean interleaved) {
        ImageShape shape = new ImageShape(9, 8, 3, interleaved);
        Neighbours neighbours = new Neighbours(shape, new float[0]);
        int centre = shape.index(4, 3, 1);
        boolean[] seen = new boolean[shape.size()];
        Arrays.fill(seen, true);
        Set<Integer> ring =
                IntStream.range(0, 9)
                        .filter(n -> n != 4)
                        .mapToObj(n -> shape.index(3 + n / 3, 2 + n % 3, 1))
                        .collect(Collectors.toSet());
        assertEquals(
                ring,
                Arrays.stream(neighbours.informants(centre, seen))
                        .boxed()
                        .collect(Collectors.toSet()));
        float[] unit = new float[shape.size()];
        unit[centre] = 1;
        float[] column = neighbours.times(unit);
        assertEquals(0.88 / Math.E, neighbours.between(centre, shape.index(4, 4, 1)), 1e-6);
        assertEquals(0.88 / Math.E, column[shape.index(5, 3, 1)], 1e-6);
        assertEquals(0, column[shape.index(4, 3, 2)]);
    }

    /** With every observed value as an informant, kriging and the refit are exact conditioning. */
    @Test
    void theRefitConditionsOnTheFactorsAndTheResidualTogether() {
        Random random = new Random(4);
        List<float[]> factors = List.of(Networks.matrix(random, 3, 10));
        Kriging.Entries correlation = (a, b) -> Math.pow(0.5, Math.abs(a - b));
        RealMatrix covariance = MatrixUtils.createRealMatrix(10, 10);
        IntStream.range(0, 100)
                .forEach(
                        n ->
                                covariance.setEntry(
                                        n / 10,
                                        n % 10,
                                        correlation.between(n / 10, n % 10)
                                                + 2
                                                        * factors.stream()
                                                                .mapToDouble(
                                                                        f -> f[n / 10] * f[n % 10])
                                                                .sum()));
        int[] seen = IntStream.range(0, 8).toArray();
        Kriging hidden = new Kriging(new int[] {8, 9}, i -> seen, correlation);
        Refit refit = new Refit(new Workspace());
        float[] spanned =
                refit.prepare(
                        factors,
                        Vectors.filled(10, 1),
                        hidden,
                        new Kriging(seen, i -> IntStream.range(0, i).toArray(), correlation),
                        2);
        float[] values = Networks.gaussian(random, 10, 1);
        RealMatrix gain =
                covariance
                        .getSubMatrix(8, 9, 0, 7)
                        .multiply(MatrixUtils.inverse(covariance.getSubMatrix(0, 7, 0, 7)));
        double[] guess = gain.operate(Vectors.toDoubles(Arrays.copyOf(values, 8)));
        RealMatrix left =
                covariance
                        .getSubMatrix(8, 9, 8, 9)
                        .subtract(gain.multiply(covariance.getSubMatrix(0, 7, 8, 9)));
        for (int t = 0; t < 2; t++) {
            assertEquals(values[8 + t] - guess[t], refit.errors(values)[t], 1e-3);
            // The variance leaves out the regression's gain, so it is an upper bound.
            assertTrue(left.getEntry(t, t) <= hidden.variance[t] + 2 * spanned[t]);
            int target = t;
            assertEquals(
                    factors.stream()
                            .mapToDouble(f -> Math.pow(refit.krigingErrors(f)[target], 2))
                            .sum(),
                    spanned[t],
                    1e-3);
        }
    }
}
