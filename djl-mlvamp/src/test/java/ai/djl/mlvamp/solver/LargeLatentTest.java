package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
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
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.util.Progress;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Perturbed draws, on a generator's own data, where the squared error must equal the variance. */
@Tag("slow")
class LargeLatentTest {

    private static final SolverOptions DEFAULTS = SolverOptions.defaults();
    private static final Generator FIELDS = Graphs.spatial(Activations.SILU, Activations.IDENTITY);
    private static final Generator PICTURES = Graphs.spatial(Activations.SILU, Activations.SIGMOID);

    private static Named<InverseProblem.Builder> problem(
            Generator generator, Likelihood likelihood) {
        return Named.of(
                likelihood.toString(), InverseProblem.builder(generator).optLikelihood(likelihood));
    }

    static Stream<Named<InverseProblem.Builder>> problems() {
        return Stream.of(
                problem(FIELDS, Likelihood.gaussian(0.3)),
                problem(PICTURES, Likelihood.gaussian(0.05)),
                problem(PICTURES, Likelihood.bernoulli()),
                problem(PICTURES, Likelihood.poisson(30)),
                problem(FIELDS, Likelihood.probit(0.5)),
                Named.of(
                        "downsampling",
                        InverseProblem.builder(PICTURES)
                                .optLikelihood(Likelihood.gaussian(0.02))
                                .optOperator(Operator.downsample(ImageShape.grey(48, 48), 4))));
    }

    @Test
    void aLongRowReportsBeforeItIsDone() {
        Graphs g = new Graphs(1);
        Value wide = g.dense(g.builder.add(new Operation.Latent(4)), 70_000, 1);
        Generator generator = Graphs.generator(g.activate(wide, Activations.SIGMOID), null);
        List<Long> increments = new ArrayList<>();
        InvocationHandler recorder =
                (proxy, method, arguments) -> increments.add((Long) arguments[0]);
        Progress progress =
                (Progress)
                        Proxy.newProxyInstance(
                                Progress.class.getClassLoader(),
                                new Class<?>[] {Progress.class},
                                recorder);
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.poisson(1)).build()) {
            problem.solve(
                    List.of(Measurement.of(new float[70_000])),
                    SolverOptions.builder().optRefineSteps(3).optStarts(1).build(),
                    progress);
        }
        assertEquals(0, increments.get(0));
        assertEquals(1, increments.stream().mapToLong(Long::longValue).sum());
    }

    private static void assertHonest(Networks.Trial trial, List<Posterior> results) {
        double signal = 0;
        double latent = 0;
        double covered = 0;
        for (int r = 0; r < results.size(); r++) {
            Posterior result = results.get(r);
            assertEquals(Route.SAMPLED, result.route());
            assertEquals(Posterior.Status.CONVERGED, result.status());
            assertFalse(result.note().contains("rough"));
            signal += Networks.meanSquare(result.signalStd()) / results.size();
            latent += Networks.meanSquare(result.latentStd()) / results.size();
            float[] miss = Vectors.plus(result.signal(), -1, trial.signals().get(r));
            float[] std = result.signalStd();
            covered +=
                    IntStream.range(0, miss.length)
                                    .filter(i -> Math.abs(miss[i]) < 1.645 * std[i])
                                    .count()
                            / (double) miss.length;
        }
        assertEquals(1.025, trial.signalError(results) / signal, 0.225, "signal");
        // On so curved a generator, the draws of the latent err on the wide side.
        assertEquals(1, trial.latentError(results) / latent, 0.25, "latent");
        assertEquals(0.9, covered / results.size(), 0.04, "cover");
    }

    @ParameterizedTest
    @MethodSource("problems")
    void errorMatchesVariance(InverseProblem.Builder builder) {
        try (InverseProblem problem = builder.build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 16, 0.6, 1);
            assertHonest(trial, problem.solve(trial.measurements(), DEFAULTS));
        }
    }

    @Test
    void aNetworkWithNoSlopeAtThePriorsCentreIsFitted() {
        try (InverseProblem problem =
                InverseProblem.builder(Graphs.spatial(Activations.RELU, Activations.IDENTITY))
                        .optLikelihood(Likelihood.gaussian(0.05))
                        .build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 8, 0.7, 5);
            double error = trial.signalError(problem.solve(trial.measurements(), DEFAULTS));
            assertTrue(error < 0.0025, "the estimate must beat the noisy data: " + error);
        }
    }

    @Test
    void theNoiseIsLearned() {
        try (InverseProblem told =
                        InverseProblem.builder(FIELDS)
                                .optLikelihood(Likelihood.gaussian(0.2))
                                .build();
                InverseProblem problem = InverseProblem.builder(FIELDS).build()) {
            Networks.Trial trial = Networks.Trial.of(told, 4, 0.8, 1);
            List<Posterior> results = problem.solve(trial.measurements(), DEFAULTS);
            results.forEach(result -> assertEquals(0.2, result.noiseStd(), 0.03));
            assertHonest(trial, results);
        }
    }

    @Test
    void dataThatVaryMoreThanThePriorWidenTheErrorBars() {
        Generator wide = FIELDS.toBuilder().optPrior(Prior.bernoulliGaussian(0.3, 3)).build();
        Likelihood noise = Likelihood.gaussian(0.1);
        try (InverseProblem truth = InverseProblem.builder(wide).optLikelihood(noise).build();
                InverseProblem problem =
                        InverseProblem.builder(FIELDS).optLikelihood(noise).build()) {
            Networks.Trial trial = Networks.Trial.of(truth, 8, 0.2, 1);
            List<Posterior> results = problem.solve(trial.measurements(), DEFAULTS);
            double variance =
                    results.stream()
                                    .mapToDouble(result -> Networks.meanSquare(result.signalStd()))
                                    .sum()
                            / 8;
            // It would be 2.9 under the prior as given.
            assertEquals(1, trial.signalError(results) / variance, 0.5);
        }
    }

    @Test
    void samplesAreIndependentAndLeaveTheEstimateAlone() {
        try (InverseProblem problem =
                InverseProblem.builder(FIELDS).optLikelihood(Likelihood.gaussian(0.3)).build()) {
            List<Measurement> rows = Networks.Trial.of(problem, 1, 0.3, 1).measurements();
            Posterior found =
                    problem.solve(rows, SolverOptions.builder().optSamples(12).build()).get(0);
            assertArrayEquals(problem.solve(rows.get(0)).signal(), found.signal());
            for (int n = 1; n < 12; n++) {
                double apart =
                        Networks.meanSquare(
                                found.latentSamples().get(n - 1), found.latentSamples().get(n));
                assertEquals(2, apart / Networks.meanSquare(found.latentStd()), 0.5);
            }
        }
    }

    @Test
    void theEvidenceOfALinearGraphIsTheExactRoutes() {
        Graphs g = new Graphs(2);
        Generator linear =
                Graphs.generator(g.dense(g.builder.add(new Operation.Latent(300)), 500, 1), null);
        try (InverseProblem problem =
                InverseProblem.builder(linear).optLikelihood(Likelihood.gaussian(0.3)).build()) {
            List<Measurement> rows = Networks.Trial.of(problem, 1, 1, 1).measurements();
            Posterior exact = problem.solve(rows.get(0));
            Posterior drawn =
                    problem.solve(rows, SolverOptions.builder().optStarts(1).build()).get(0);
            assertEquals(
                    List.of(Route.EXACT, Route.SAMPLED), List.of(exact.route(), drawn.route()));
            // The log determinant is worth 400 nats here, and one probe has an error of about 10.
            assertEquals(exact.logEvidence(), drawn.logEvidence(), 25);
        }
    }
}
