package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.math3.linear.ArrayRealVector;
import org.apache.commons.math3.linear.LUDecomposition;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.api.Test;

class MixturePriorTest {

    private static final int SIZE = 5;
    private static final double[] WEIGHTS = {0.3, 0.7};
    private static final double NOISE = 0.4;

    private final Random random = new Random(4);
    private final double[][] means = {draw(), draw()};
    private final double[][][] covariances = {covariance(), covariance()};
    private final Prior prior = Prior.gaussianMixture(WEIGHTS, means, covariances);

    private double[] draw() {
        return DoubleStream.generate(random::nextGaussian).limit(SIZE).toArray();
    }

    private double[][] covariance() {
        RealMatrix root =
                MatrixUtils.createRealMatrix(
                        Stream.generate(this::draw).limit(2 * SIZE).toArray(double[][]::new));
        return root.transpose().multiply(root).scalarMultiply(0.1).getData();
    }

    /** Returns the posterior's mean and standard deviations, by Bayes' rule on dense matrices. */
    private float[][] denseSolve(RealMatrix a, double[] y) {
        double total = 0;
        RealVector first = new ArrayRealVector(SIZE);
        RealVector second = new ArrayRealVector(SIZE);
        for (int k = 0; k < WEIGHTS.length; k++) {
            RealMatrix c = MatrixUtils.createRealMatrix(covariances[k]);
            LUDecomposition data =
                    new LUDecomposition(
                            a.multiply(c)
                                    .multiply(a.transpose())
                                    .add(
                                            MatrixUtils.createRealIdentityMatrix(y.length)
                                                    .scalarMultiply(NOISE * NOISE)));
            RealVector miss =
                    new ArrayRealVector(y).subtract(new ArrayRealVector(a.operate(means[k])));
            RealMatrix gain = c.multiply(a.transpose()).multiply(data.getSolver().getInverse());
            RealVector mean = gain.operate(miss).add(new ArrayRealVector(means[k]));
            RealMatrix spread = c.subtract(gain.multiply(a).multiply(c));
            double weight =
                    WEIGHTS[k]
                            * Math.exp(-miss.dotProduct(data.getSolver().solve(miss)) / 2)
                            / Math.sqrt(data.getDeterminant());
            total += weight;
            first = first.add(mean.mapMultiply(weight));
            second =
                    second.add(
                            mean.ebeMultiply(mean)
                                    .add(
                                            new ArrayRealVector(
                                                    IntStream.range(0, SIZE)
                                                            .mapToDouble(i -> spread.getEntry(i, i))
                                                            .toArray()))
                                    .mapMultiply(weight));
        }
        first = first.mapDivide(total);
        return new float[][] {
            Vectors.toFloats(first.toArray()),
            Vectors.toFloats(
                    second.mapDivide(total)
                            .subtract(first.ebeMultiply(first))
                            .map(Math::sqrt)
                            .toArray())
        };
    }

    private static void assertMoments(float[][] expected, Posterior found, float tolerance) {
        assertArrayEquals(expected[0], found.latent(), tolerance);
        assertArrayEquals(expected[1], found.latentStd(), tolerance);
    }

    @Test
    void theExactRouteMatchesADenseSolveUnderAMask() {
        Measurement row =
                Measurement.of(new float[] {0.3f, Float.NaN, -0.5f, Float.NaN, 0.1f})
                        .withNanHidden();
        float[][] expected =
                denseSolve(
                        MatrixUtils.createRealIdentityMatrix(SIZE)
                                .getSubMatrix(new int[] {0, 2, 4}, new int[] {0, 1, 2, 3, 4}),
                        new double[] {0.3, -0.5, 0.1});
        try (InverseProblem problem =
                InverseProblem.builder(Generator.ofPrior(prior, SIZE))
                        .optLikelihood(Likelihood.gaussian(NOISE))
                        .build()) {
            Posterior found =
                    problem.solve(List.of(row), SolverOptions.builder().optSamples(4000).build())
                            .get(0);
            assertEquals(Route.EXACT, found.route());
            assertMoments(expected, found, 2e-3f);
            for (int i = 0; i < SIZE; i++) {
                int place = i;
                assertEquals(
                        expected[1][i],
                        Math.sqrt(
                                found.latentSamples().stream()
                                        .mapToDouble(
                                                z -> Math.pow(z[place] - expected[0][place], 2))
                                        .average()
                                        .orElseThrow()),
                        0.06 * expected[1][i]);
            }
        }
    }

    @Test
    void theExactRouteMatchesADenseSolveBehindAMatrix() {
        double[][] a = {draw(), draw(), draw()};
        double[] y = {0.4, -1, 0.2};
        Operator operator =
                Operator.matrix(Arrays.stream(a).map(Vectors::toFloats).toArray(float[][]::new));
        try (InverseProblem problem =
                InverseProblem.builder(Generator.ofPrior(prior, SIZE))
                        .optOperator(operator)
                        .optLikelihood(Likelihood.gaussian(NOISE))
                        .build()) {
            Posterior found = problem.solve(Measurement.of(Vectors.toFloats(y)));
            assertEquals(Route.EXACT, found.route());
            assertMoments(denseSolve(MatrixUtils.createRealMatrix(a), y), found, 2e-3f);
        }
    }

    @Test
    void aNonlinearGeneratorAgreesWithImportanceSampling() {
        float[] weights =
                Vectors.toFloats(
                        DoubleStream.generate(() -> 0.5 * random.nextGaussian())
                                .limit(12 * SIZE)
                                .toArray());
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(LinearStage.of(weights, new float[12]), Activations.TANH))
                        .optPrior(prior)
                        .build();
        float[][] latents =
                Stream.generate(() -> prior.sample(SIZE, random))
                        .limit(60_000)
                        .toArray(float[][]::new);
        float[][] signals = Arrays.stream(latents).map(generator::generate).toArray(float[][]::new);
        double bias = 0;
        double reported = 0;
        double variance = 0;
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optLikelihood(Likelihood.gaussian(NOISE))
                        .build()) {
            for (int n = 0; n < 20; n++) {
                float[] y =
                        problem.simulate(generator.generate(prior.sample(SIZE, random)), random);
                double[] odds =
                        Arrays.stream(signals)
                                .mapToDouble(
                                        x ->
                                                Math.exp(
                                                        -Vectors.squaredDistance(x, y)
                                                                / (2 * NOISE * NOISE)))
                                .toArray();
                double total = Arrays.stream(odds).sum();
                float[] mean = new float[SIZE];
                IntStream.range(0, odds.length)
                        .forEach(
                                d ->
                                        Vectors.addScaled(
                                                mean, (float) (odds[d] / total), latents[d], SIZE));
                variance +=
                        IntStream.range(0, odds.length)
                                .mapToDouble(
                                        d ->
                                                odds[d]
                                                        / total
                                                        * Vectors.squaredDistance(latents[d], mean))
                                .sum();
                Posterior found = problem.solve(Measurement.of(y));
                bias += Vectors.squaredDistance(mean, found.latent());
                reported += Vectors.dot(found.latentStd(), found.latentStd());
            }
        }
        assertTrue(bias < 0.1 * variance, bias + " against " + variance + ", reported " + reported);
        assertEquals(1, reported / variance, 0.25);
    }
}
