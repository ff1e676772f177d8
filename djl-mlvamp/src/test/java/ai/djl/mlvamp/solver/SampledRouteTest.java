package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SampledRouteTest {
    private static final SolverOptions DEFAULTS = SolverOptions.defaults();
    private static final Generator PICTURES = Graphs.convolutional(Activations.SIGMOID, 0);
    private static final Generator FIELDS = Graphs.convolutional(Activations.IDENTITY, 0);

    static Stream<Named<InverseProblem.Builder>> problems() {
        Likelihood gaussian = Likelihood.gaussian(0.05);
        double[][] covariance =
                MatrixUtils.createRealDiagonalMatrix(new double[] {4, 1, 1, 0.25, 1, 2}).getData();
        return Stream.of(
                Named.of("a ground", InverseProblem.builder(PICTURES)),
                Named.of(
                        "small noise",
                        InverseProblem.builder(PICTURES).optLikelihood(Likelihood.gaussian(0.005))),
                Named.of(
                        "labels",
                        InverseProblem.builder(Graphs.convolutional(Activations.TANH, 3))
                                .optLikelihood(gaussian)),
                Named.of(
                        "a prior",
                        InverseProblem.builder(
                                        FIELDS.toBuilder()
                                                .optPrior(
                                                        Prior.gaussian(
                                                                new double[] {2, 0, 0, 0, -1, 0},
                                                                covariance))
                                                .build())
                                .optLikelihood(gaussian)),
                Named.of(
                        "downsampling",
                        InverseProblem.builder(PICTURES)
                                .optOperator(Operator.downsample(ImageShape.grey(12, 12), 2))
                                .optLikelihood(Likelihood.gaussian(0.02))),
                Named.of(
                        "signs",
                        InverseProblem.builder(FIELDS).optLikelihood(Likelihood.probit(0))),
                Named.of(
                        "magnitudes",
                        InverseProblem.builder(FIELDS).optLikelihood(Likelihood.magnitude(0.1))));
    }

    @ParameterizedTest
    @MethodSource("problems")
    void aGraphInvertsWhatItSimulates(InverseProblem.Builder builder) {
        try (InverseProblem problem = builder.build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 16, 0.7, 3);
            List<Posterior> results = problem.solve(trial.measurements(), DEFAULTS);
            List<Posterior> blind =
                    problem.solve(Networks.Trial.of(problem, 16, 0, 3).measurements(), DEFAULTS);
            assertEquals(Route.SAMPLED, results.get(0).route());
            assertTrue(
                    results.stream()
                                    .filter(result -> result.status() == Posterior.Status.CONVERGED)
                                    .count()
                            >= 14);
            double gain = trial.signalError(results) / trial.signalError(blind);
            assertTrue(gain < 0.3, "signal error over the prior's: " + gain);

            Posterior alone = problem.solve(trial.measurements().get(5));
            assertTrue(
                    Networks.meanSquare(alone.latent(), results.get(5).latent())
                            < 0.01 * Networks.meanSquare(alone.latentStd()),
                    "a batch equals its rows");
        }
    }

    @Test
    void aRunWithNoToleranceStillCoolsToTheGivenNoise() {
        Random random = new Random(0);
        float[] data = FIELDS.generate(FIELDS.prior().sample(6, random));
        for (int i = 0; i < data.length; i++) {
            data[i] += (float) random.nextGaussian();
        }
        try (InverseProblem problem =
                InverseProblem.builder(FIELDS).optLikelihood(Likelihood.gaussian(0.4)).build()) {
            Measurement row = Measurement.of(data);
            SolverOptions endless = SolverOptions.builder().optTolerance(0).build();
            double ratio =
                    Networks.meanSquare(problem.solve(List.of(row), endless).get(0).latentStd())
                            / Networks.meanSquare(problem.solve(row).latentStd());
            assertEquals(1, ratio, 0.5);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {20, 300})
    void aLinearGraphGivesTheExactPosterior(int size) {
        Graphs g = new Graphs(2);
        Value x = g.dense(g.builder.add(new Operation.Latent(size)), 30, 1);
        Operation.Dense layer = (Operation.Dense) x.operation();
        RealMatrix w = MatrixUtils.createRealMatrix(30, size);
        IntStream.range(0, 30 * size)
                .forEach(n -> w.setEntry(n / size, n % size, layer.weights()[n]));
        RealMatrix covariance =
                MatrixUtils.inverse(
                        w.transpose()
                                .multiply(w)
                                .scalarMultiply(100)
                                .add(MatrixUtils.createRealIdentityMatrix(size)));
        try (InverseProblem problem =
                InverseProblem.builder(Graphs.generator(x, null))
                        .optLikelihood(Likelihood.gaussian(0.1))
                        .build()) {
            Measurement data = Networks.Trial.of(problem, 1, 1, 1).measurements().get(0);
            double[] exact =
                    covariance.operate(
                            w.preMultiply(
                                    IntStream.range(0, 30)
                                            .mapToDouble(
                                                    i -> 100 * (data.values()[i] - layer.bias()[i]))
                                            .toArray()));
            assertEquals(Route.EXACT, problem.solve(data).route());
            // So many pairs of draws give the mean variance to 1%.
            SolverOptions options = SolverOptions.builder().optStarts(size > 256 ? 64 : 1).build();
            Posterior got = problem.solve(List.of(data), options).get(0);
            assertEquals(Route.SAMPLED, got.route());
            double variance = covariance.getTrace() / size;
            assertEquals(
                    0, Networks.meanSquare(got.latent(), Vectors.toFloats(exact)), 0.02 * variance);
            // The whole Jacobian gives the variances exactly, and draws alone nearly so.
            assertEquals("", got.note());
            assertEquals(
                    1, Networks.meanSquare(got.latentStd()) / variance, size > 256 ? 0.05 : 0.01);
        }
    }

    @Test
    void aLargeChainIsSampledUnlessItsWeightsLookRandom() {
        Generator random =
                Networks.random(1, Activations.RELU, Activations.IDENTITY, 260, 300, 400);
        float[] weights = Networks.gaussian(new Random(2), 400 * 300, 0.08);
        Arrays.fill(weights, 0, 100 * 300, 0);
        Generator structured =
                random.toBuilder()
                        .setLayers(
                                List.of(
                                        random.layers().get(0),
                                        new Layer(
                                                LinearStage.of(weights, new float[400]),
                                                Activations.IDENTITY)))
                        .build();
        try (InverseProblem plain = InverseProblem.builder(random).build();
                InverseProblem problem =
                        InverseProblem.builder(structured)
                                .optLikelihood(Likelihood.gaussian(0.3))
                                .build()) {
            assertEquals(Route.MLVAMP, plain.route(DEFAULTS));
            Networks.Trial trial = Networks.Trial.of(problem, 2, 1, 1);
            List<Posterior> results = problem.solve(trial.measurements(), DEFAULTS);
            assertEquals(Route.SAMPLED, results.get(0).route());
            assertEquals(3, results.get(0).hiddenStages().size());
            assertTrue(trial.signalError(results) < 0.09, "the estimate must beat the noisy data");
        }
    }

    @Test
    void tooFewStepsAreNotCalledConverged() {
        try (InverseProblem problem =
                InverseProblem.builder(PICTURES)
                        .optLikelihood(Likelihood.gaussian(0.005))
                        .build()) {
            Posterior got =
                    problem.solve(
                                    Networks.Trial.of(problem, 1, 1, 1).measurements(),
                                    SolverOptions.builder().optRefineSteps(8).optStarts(1).build())
                            .get(0);
            assertEquals(Posterior.Status.STEP_LIMIT, got.status());
            assertEquals(8, got.refineSteps());
        }
    }

    @Test
    void noiseIsLearnedBehindAnyActivation() {
        Generator generator = Graphs.convolutional(Activations.RELU, 0);
        try (InverseProblem truth =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.gaussian(0.1))
                                .build();
                InverseProblem problem = InverseProblem.builder(generator).build()) {
            assertEquals(
                    0.1,
                    problem
                            .solve(Networks.Trial.of(truth, 9, 1, 1).measurements(), DEFAULTS)
                            .stream()
                            .mapToDouble(Posterior::noiseStd)
                            .sorted()
                            .toArray()[4],
                    0.015);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"ADAM", "SGLD"})
    void theBaselinesRunOnAGraph(SolverOptions.Method method) {
        try (InverseProblem problem =
                InverseProblem.builder(FIELDS).optLikelihood(Likelihood.gaussian(0.3)).build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 4, 1, 1);
            assertTrue(
                    trial.latentError(
                                    problem.solve(
                                            trial.measurements(),
                                            SolverOptions.builder()
                                                    .optMethod(method)
                                                    .optIterations(400)
                                                    .build()))
                            < 0.02);
        }
    }

    @Test
    void whatNeedsMlVampIsRefusedByName() {
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () -> InverseProblem.builder(PICTURES).buildStateEvolution())
                        .getMessage()
                        .contains("dense"));
        try (InverseProblem problem = InverseProblem.builder(PICTURES).build()) {
            assertTrue(
                    assertThrows(
                                    IllegalArgumentException.class,
                                    () ->
                                            problem.check(
                                                    SolverOptions.builder()
                                                            .optRefineSteps(0)
                                                            .build()))
                            .getMessage()
                            .contains("refineSteps"));
        }
    }
}
