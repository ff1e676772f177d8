package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** On data drawn from the model, an exact posterior's squared error equals its variance. */
@Tag("slow")
class ErrorBarsTest {

    private static final int ROWS = 60;
    private static final SolverOptions DEFAULTS = SolverOptions.defaults();
    private static final Generator DENSE =
            Networks.random(3, Activations.RELU, Activations.SIGMOID, 12, 60, 144);

    /** A sharp posterior of this generator lies along a curved valley. */
    private static Generator curved(Activation activation, double gain, int... widths) {
        Graphs g = new Graphs(7);
        Value x = g.builder.add(new Operation.Latent(24));
        for (int width : widths) {
            x = g.activate(g.dense(x, width, gain), activation);
        }
        return Graphs.generator(g.dense(x, 144, 1), null);
    }

    static Stream<Arguments> routes() {
        Generator wide = Networks.random(5, Activations.RELU, Activations.IDENTITY, 40, 200, 400);
        Generator graph = Graphs.convolutional(Activations.SIGMOID, 0);
        return Stream.of(
                Arguments.of(
                        Route.MLVAMP,
                        wide,
                        Likelihood.gaussian(0.3),
                        SolverOptions.builder().optRefineSteps(0).build()),
                Arguments.of(Route.REFINED, DENSE, Likelihood.gaussian(0.05), DEFAULTS),
                Arguments.of(Route.REFINED, DENSE, Likelihood.bernoulli(), DEFAULTS),
                Arguments.of(Route.SAMPLED, DENSE, Likelihood.poisson(20), DEFAULTS),
                Arguments.of(Route.SAMPLED, graph, Likelihood.bernoulli(), DEFAULTS),
                Arguments.of(Route.SAMPLED, graph, Likelihood.gaussian(0.01), DEFAULTS),
                Arguments.of(
                        Route.SAMPLED,
                        curved(Activations.RELU, 1.4, 200, 200),
                        Likelihood.gaussian(0.03),
                        DEFAULTS));
    }

    private static double errorOverVariance(
            List<float[]> truths,
            List<Posterior> results,
            Function<Posterior, float[]> mean,
            Function<Posterior, float[]> std) {
        return IntStream.range(0, results.size())
                        .mapToDouble(
                                r -> Networks.meanSquare(mean.apply(results.get(r)), truths.get(r)))
                        .sum()
                / results.stream().map(std).mapToDouble(Networks::meanSquare).sum();
    }

    private static void assertNearOne(double ratio, double factor, String what) {

        assertTrue(ratio > 1 / factor && ratio < factor, what + " error over variance: " + ratio);
    }

    @ParameterizedTest
    @MethodSource("routes")
    void errorMatchesVariance(
            Route route, Generator generator, Likelihood likelihood, SolverOptions options) {
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(likelihood).build()) {
            Networks.Trial trial = Networks.Trial.of(problem, ROWS, 0.6, 1);
            List<Posterior> results = problem.solve(trial.measurements(), options);
            assertEquals(route, results.get(0).route());
            assertNearOne(
                    errorOverVariance(
                            trial.latents(), results, Posterior::latent, Posterior::latentStd),
                    1.5,
                    "latent");
            // Plain ML-VAMP carries no covariance to the signal, and so overstates its variance.
            assertNearOne(
                    errorOverVariance(
                            trial.signals(), results, Posterior::signal, Posterior::signalStd),
                    route == Route.MLVAMP ? 2 : 1.5,
                    "signal");
        }
    }

    static Stream<Generator> bounded() {
        return Stream.of(
                Networks.random(1, 0.7, Activations.RELU, Activations.TANH, 5, 30, 90),
                Networks.random(1, 0.7, Activations.RELU, Activations.RELU, 5, 30, 90),
                DENSE,
                Graphs.convolutional(Activations.SIGMOID, 0));
    }

    @ParameterizedTest
    @MethodSource("bounded")
    void cleanDataNeedNoNoiseLevel(Generator generator) {
        try (InverseProblem told =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.gaussian(0.01))
                                .build();
                InverseProblem problem = InverseProblem.builder(generator).build()) {
            Networks.Trial trial = Networks.Trial.of(told, 20, 0.8, 2);
            double ratio =
                    trial.signalError(problem.solve(trial.measurements(), DEFAULTS))
                            / trial.signalError(told.solve(trial.measurements(), DEFAULTS));

            assertTrue(ratio < 1.5, "error over that with the noise given: " + ratio);
        }
    }

    @Test
    void binaryRowsOfAnOutputThatIsNoImageKeepTheCrossEntropy() {
        Generator generator = Networks.random(1, Activations.RELU, Activations.SIGMOID, 5, 30, 90);
        try (InverseProblem binary =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.bernoulli())
                                .build();
                InverseProblem problem = InverseProblem.builder(generator).build()) {
            Networks.Trial trial = Networks.Trial.of(binary, 1, 1, 2);
            List<Posterior> results =
                    problem.solve(
                            List.of(
                                    trial.measurements().get(0),
                                    Measurement.of(trial.signals().get(0))),
                            DEFAULTS);
            assertTrue(Double.isNaN(results.get(0).noiseStd()));
            assertTrue(results.get(1).noiseStd() < 0.01);
        }
    }

    @Test
    void aPosteriorFarFromAGaussianIsCalledRough() {
        try (InverseProblem problem =
                InverseProblem.builder(curved(Activations.RELU, 1.4, 32, 600, 40))
                        .optLikelihood(Likelihood.gaussian(0.01))
                        .build()) {
            List<Posterior> results =
                    problem.solve(
                            Networks.Trial.of(problem, 6, 0.6, 1).measurements(),
                            SolverOptions.builder().optStarts(1).build());
            assertTrue(
                    results.stream().filter(result -> result.note().contains("rough")).count()
                            >= 3);
        }
    }

    static Stream<Arguments> fewValues() {
        Generator chain = Networks.random(3, Activations.RELU, Activations.IDENTITY, 12, 60, 100);
        return Stream.of(
                Arguments.of(chain, Likelihood.gaussian(0.01), 0.1),
                Arguments.of(chain, Likelihood.magnitude(0.05), 0.22),
                Arguments.of(curved(Activations.RELU, 1.4, 60), Likelihood.gaussian(0.01), 0.14));
    }

    @ParameterizedTest
    @MethodSource("fewValues")
    void errorMatchesVarianceWhereFewValuesAreMeasured(
            Generator generator, Likelihood likelihood, double share) {
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(likelihood).build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 20, share, 1);
            List<Posterior> results =
                    problem.solve(
                            trial.measurements(), SolverOptions.builder().optSamples(200).build());
            assertNearOne(
                    errorOverVariance(
                            trial.signals(), results, Posterior::signal, Posterior::signalStd),
                    1.6,
                    "signal");
            assertTrue(results.stream().filter(Posterior::poorFit).count() <= 1);
            assertEquals(200, results.get(0).restoredSamples().size());
        }
    }

    @Test
    void fewValuesStayRoughOnlyWhereTheyAreTooPreciseForChainsToMove() {
        Generator chain = Networks.random(3, Activations.RELU, Activations.IDENTITY, 12, 60, 100);
        for (double noise : new double[] {0.03, 0.0003}) {
            try (InverseProblem problem =
                    InverseProblem.builder(chain)
                            .optLikelihood(Likelihood.gaussian(noise))
                            .build()) {
                for (Posterior result :
                        problem.solve(
                                Networks.Trial.of(problem, 3, 0.1, 1).measurements(), DEFAULTS)) {
                    assertEquals(noise < 0.01, result.note().contains("rough"), "noise " + noise);
                }
            }
        }
    }

    @Test
    void magnitudesOfAnOddGeneratorAreNotAveragedAway() {
        Generator odd =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(
                                                Networks.gaussian(new Random(1), 6 * 14, 0.4),
                                                new float[14]),
                                        Activations.TANH,
                                        0))
                        .build();
        try (InverseProblem problem =
                InverseProblem.builder(odd).optLikelihood(Likelihood.magnitude(0.01)).build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 6, 1, 1);
            List<Posterior> results = problem.solve(trial.measurements(), DEFAULTS);
            assertTrue(
                    results.stream().map(Posterior::signal).mapToDouble(Networks::meanSquare).sum()
                            > 0.5
                                    * trial.signals().stream()
                                            .mapToDouble(Networks::meanSquare)
                                            .sum());
        }
    }

    @Test
    void fewValuesGetAWarningWhereTheUserBoundsTheWork() {
        try (InverseProblem problem =
                InverseProblem.builder(curved(Activations.RELU, 1.4, 200, 200))
                        .optLikelihood(Likelihood.gaussian(0.03))
                        .build()) {
            List<Measurement> rows = Networks.Trial.of(problem, 8, 0.17, 1).measurements();
            for (Posterior result :
                    problem.solve(rows, SolverOptions.builder().optStarts(1).build())) {
                assertTrue(result.note().contains("rough"), result.note());
            }
        }
    }

    @Test
    void samplesOfASharpPosteriorFollowItsValley() {
        double noise = 0.003;
        try (InverseProblem problem =
                InverseProblem.builder(curved(Activations.TANH, 0.4, 200))
                        .optLikelihood(Likelihood.gaussian(noise))
                        .build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 24, 0.15, 1);
            List<Measurement> rows = trial.measurements();
            List<Posterior> results =
                    problem.solve(rows, SolverOptions.builder().optSamples(10).build());
            double[] misses =
                    IntStream.range(0, rows.size())
                            .boxed()
                            .flatMapToDouble(r -> squaredMisses(rows.get(r), results.get(r)))
                            .sorted()
                            .toArray();
            double median = misses[misses.length / 2] / (noise * noise);

            assertTrue(median < 2.5, "squared miss over the noise's: " + median);
            assertNearOne(
                    errorOverVariance(
                            trial.signals(), results, Posterior::signal, Posterior::signalStd),
                    3,
                    "signal");
        }
    }

    /**
     * Under the larger noise a Gaussian finishes the run. Under the smaller, the noise goes on
     * falling.
     */
    @ParameterizedTest
    @ValueSource(doubles = {0.1, 0.003})
    void aSharpPosteriorLearnsItsNoiseAndDoesAsWellAsWhenToldIt(double noise) {
        Graphs g = new Graphs(7);
        Value hidden =
                g.activate(
                        g.dense(g.builder.add(new Operation.Latent(24)), 200, 0.4),
                        Activations.TANH);
        Generator generator = Graphs.generator(g.dense(hidden, 600, 1), null);
        try (InverseProblem told =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.gaussian(noise))
                                .build();
                InverseProblem untold = InverseProblem.builder(generator).build()) {
            Networks.Trial trial = Networks.Trial.of(told, 24, 0.7, 1);
            double[] errors = new double[2];
            List<Posterior> best = told.solve(trial.measurements(), DEFAULTS);
            List<Posterior> results = untold.solve(trial.measurements(), DEFAULTS);
            for (int r = 0; r < results.size(); r++) {
                errors[0] += Networks.meanSquare(best.get(r).signal(), trial.signals().get(r));
                errors[1] += Networks.meanSquare(results.get(r).signal(), trial.signals().get(r));
            }

            assertTrue(errors[1] < 1.3 * errors[0], Arrays.toString(errors));
            assertNearOne(
                    errorOverVariance(
                            trial.signals(), results, Posterior::signal, Posterior::signalStd),
                    1.5,
                    "signal");
        }
    }

    private static DoubleStream squaredMisses(Measurement row, Posterior result) {
        int[] seen = IntStream.range(0, 144).filter(i -> row.observed()[i]).toArray();
        return result.signalSamples().stream()
                .mapToDouble(
                        sample ->
                                Networks.meanSquare(
                                        Vectors.picked(row.values(), seen),
                                        Vectors.picked(sample, seen)));
    }
}
