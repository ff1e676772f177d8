package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Density;
import ai.djl.mlvamp.measure.ForwardModel;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.function.DoubleBinaryOperator;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.math3.distribution.PoissonDistribution;
import org.apache.commons.math3.stat.StatUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Likelihoods and measurements from outside the library, against quadrature over one latent value.
 */
class OwnPhysicsTest {

    private static final Generator CURVES =
            Networks.random(2, Activations.TANH, Activations.SIGMOID, 1, 8, 30);
    private static final Generator NETWORK =
            Networks.random(3, Activations.TANH, Activations.IDENTITY, 30, 9, 4);

    /** Logistic noise of scale 0.1, with its slope times a factor. */
    private record Logistic(double slopeFactor) implements Density {
        @Override
        public double logDensity(double y, double x) {
            return -2 * Math.log(Math.cosh(5 * (y - x)));
        }

        @Override
        public double slope(double y, double x) {
            return slopeFactor * 10 * Math.tanh(5 * (y - x));
        }

        @Override
        public double curvature(double y, double x) {
            return 100.0 / 3;
        }

        @Override
        public double draw(double x, RandomGenerator random) {
            return x + 0.1 * Math.log(1 / random.nextDouble() - 1);
        }
    }

    /** The product of each value and the next, with its pullback times a factor. */
    private record Products(float pullbackFactor) implements ForwardModel {
        @Override
        public float[] apply(float[] x) {
            return Vectors.toFloats(
                    IntStream.range(1, x.length).mapToDouble(i -> x[i - 1] * x[i]).toArray());
        }

        @Override
        public float[] pullback(float[] x, float[] weights) {
            float[] gradient = new float[x.length];
            for (int i = 1; i < x.length; i++) {
                gradient[i - 1] += pullbackFactor * weights[i - 1] * x[i];
                gradient[i] += pullbackFactor * weights[i - 1] * x[i - 1];
            }
            return gradient;
        }
    }

    static Stream<Arguments> physics() {
        Likelihood noise = Likelihood.gaussian(0.1);
        DoubleBinaryOperator gaussian = (y, x) -> -50 * (y - x) * (y - x);
        DoubleBinaryOperator counts =
                (y, x) -> new PoissonDistribution(null, 5 * x, 1e-12, 1).logProbability((int) y);
        Operator sums = Operators.runningSums(30).operator();
        UnaryOperator<float[]> same = UnaryOperator.identity();
        return Stream.of(
                Arguments.of(
                        InverseProblem.builder(CURVES).optLikelihood(Likelihood.poisson(5)),
                        same,
                        counts),
                Arguments.of(
                        InverseProblem.builder(CURVES)
                                .optOperator(sums)
                                .optLikelihood(Likelihood.poisson(5)),
                        (UnaryOperator<float[]>) sums::apply,
                        counts),
                Arguments.of(
                        InverseProblem.builder(CURVES)
                                .optLikelihood(Likelihood.of(new Logistic(1))),
                        same,
                        (DoubleBinaryOperator) new Logistic(1)::logDensity),
                Arguments.of(
                        InverseProblem.builder(CURVES)
                                .optForwardModel(new Products(1))
                                .optLikelihood(noise),
                        (UnaryOperator<float[]>) new Products(1)::apply,
                        gaussian),
                Arguments.of(
                        InverseProblem.builder(CURVES)
                                .optMeasuringNetwork(NETWORK)
                                .optLikelihood(noise),
                        (UnaryOperator<float[]>) NETWORK::generate,
                        gaussian));
    }

    @ParameterizedTest
    @MethodSource("physics")
    void theLatentsMomentsMatchQuadrature(
            InverseProblem.Builder builder,
            UnaryOperator<float[]> sensor,
            DoubleBinaryOperator logDensity) {
        try (InverseProblem problem = builder.build()) {
            float[] y = problem.simulate(CURVES.generate(new float[] {0.4f}), new Random(1));
            double[] grid = IntStream.range(-400, 400).mapToDouble(n -> n / 100.0).toArray();
            double[] sums = new double[3];
            for (double z : grid) {
                float[] x = sensor.apply(CURVES.generate(new float[] {(float) z}));
                double weight =
                        Math.exp(
                                IntStream.range(0, y.length)
                                                .mapToDouble(
                                                        i -> logDensity.applyAsDouble(y[i], x[i]))
                                                .sum()
                                        - z * z / 2);
                Arrays.setAll(sums, k -> sums[k] + weight * Math.pow(z, k));
            }
            double mean = sums[1] / sums[0];
            double std = Math.sqrt(sums[2] / sums[0] - mean * mean);
            Posterior got = problem.solve(Measurement.of(y));
            assertEquals(Route.SAMPLED, got.route());
            assertEquals(mean, got.latent()[0], 0.15 * std);
            assertEquals(std, got.latentStd()[0], 0.2 * std);
            assertFalse(got.poorFit(), got.note());
        }
    }

    @ParameterizedTest
    @ValueSource(doubles = {0.3, 40, 5000})
    void poissonDrawsHaveTheirMeanAsTheirVariance(double mean) {
        Density counts = Likelihood.poisson(mean).density().orElseThrow();
        Random random = new Random(1);
        double[] draws =
                DoubleStream.generate(() -> counts.draw(1, random)).limit(20_000).toArray();
        assertEquals(mean, StatUtils.mean(draws), 4 * Math.sqrt(mean / draws.length));
        assertEquals(mean, StatUtils.variance(draws), 0.07 * mean);
    }

    @Test
    void aWrongExposureFitsPoorly() {
        try (InverseProblem truth =
                        InverseProblem.builder(CURVES)
                                .optLikelihood(Likelihood.poisson(100))
                                .build();
                InverseProblem problem =
                        InverseProblem.builder(CURVES)
                                .optLikelihood(Likelihood.poisson(1))
                                .build()) {
            Posterior got = problem.solve(Networks.Trial.of(truth, 1, 1, 1).measurements().get(0));
            assertTrue(got.poorFit() && got.note().contains("exposure"), got.note());
        }
    }

    @Test
    void mistakesAreNamed() {
        Supplier<InverseProblem.Builder> builder = () -> InverseProblem.builder(CURVES);
        Function<Float, Executable> counts =
                value ->
                        () ->
                                builder.get()
                                        .optLikelihood(Likelihood.poisson(1))
                                        .build()
                                        .solve(Measurement.of(Vectors.filled(30, value)));
        Map.<String, Executable>of(
                        "derivative in x",
                                () ->
                                        builder.get()
                                                .optLikelihood(Likelihood.of(new Logistic(-1)))
                                                .build(),
                        "transposed Jacobian",
                                () -> builder.get().optForwardModel(new Products(0.5f)).build(),
                        "not finite",
                                () ->
                                        builder.get()
                                                .optForwardModel(new Products(Float.NaN))
                                                .build(),
                        "must take those", () -> builder.get().optMeasuringNetwork(CURVES).build(),
                        "negative",
                                () ->
                                        InverseProblem.builder(NETWORK)
                                                .optLikelihood(Likelihood.poisson(1))
                                                .build(),
                        "whole numbers", counts.apply(0.5f),
                        "from 0", counts.apply(-1f))
                .forEach(
                        (words, mistake) -> {
                            String message =
                                    assertThrows(IllegalArgumentException.class, mistake)
                                            .getMessage();
                            assertTrue(message.contains(words), message);
                        });
    }
}
