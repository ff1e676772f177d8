package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Quadrature;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Valid problems at the edges, and seeded random ones. */
@Tag("slow")
class OddProblemsTest {

    private static final Generator RELU =
            Networks.random(1, Activations.RELU, Activations.IDENTITY, 5, 40, 120);
    private static final List<SolverOptions> BOTH =
            List.of(SolverOptions.defaults(), SolverOptions.builder().optRefineSteps(0).build());

    private static InverseProblem gaussian(Generator generator, double noise) {
        return InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(noise)).build();
    }

    @Test
    void everythingHiddenReturnsThePrior() {
        Generator generator =
                RELU.toBuilder()
                        .optPrior(
                                Prior.mixture(
                                        new double[] {1}, new double[] {0.5}, new double[] {2}))
                        .build();
        float[] average = new float[120];
        Random random = new Random(1);
        for (int i = 0; i < 20_000; i++) {
            Vectors.addScaled(
                    average,
                    1f / 20_000,
                    generator.generate(generator.prior().sample(5, random)),
                    120);
        }
        try (InverseProblem problem = gaussian(generator, 0.1)) {
            for (SolverOptions options : BOTH) {
                Posterior got =
                        problem.solve(
                                        List.of(
                                                Measurement.of(
                                                        Vectors.filled(120, Float.NaN),
                                                        new boolean[120])),
                                        options)
                                .get(0);
                assertEquals(Posterior.Status.CONVERGED, got.status());
                assertArrayEquals(Vectors.filled(5, 0.5f), got.latent(), 1e-6f);
                assertArrayEquals(Vectors.filled(5, 2), got.latentStd(), 1e-5f);
                assertArrayEquals(average, got.signal(), 0.1f);
                assertTrue(got.note().startsWith("Nothing was observed"));
            }
        }
    }

    @ParameterizedTest
    @CsvSource({
        "identity,0",
        "identity,1e-9",
        "identity,1e-4",
        "sigmoid,1e-9",
        "tanh,1e-5",
        "relu,0"
    })
    void nearZeroNoiseRecoversTheLatent(String output, double noise) {
        Generator generator =
                Networks.random(
                        1, Activations.RELU, Activations.parse(output).orElseThrow(), 5, 40, 120);
        try (InverseProblem problem = gaussian(generator, noise)) {
            Networks.Trial trial = Networks.Trial.of(problem, 20, 0.7, 3);
            List<Posterior> results = problem.solve(trial.measurements(), SolverOptions.defaults());
            assertTrue(trial.latentError(results) < 1e-7, "error " + trial.latentError(results));
            assertTrue(
                    results.stream()
                            .allMatch(result -> result.status() == Posterior.Status.CONVERGED),
                    results.toString());
            assertTrue(trial.latentError(problem.solve(trial.measurements(), BOTH.get(1))) < 1e-2);
        }
    }

    @Test
    void aLatentOfSizeOneMatchesQuadrature() {
        Generator generator = Networks.random(2, Activations.TANH, Activations.IDENTITY, 1, 10, 30);
        try (InverseProblem problem = gaussian(generator, 0.5)) {
            float[] y = problem.simulate(generator.generate(new float[] {0.4f}), new Random(1));
            Quadrature.Result want =
                    Quadrature.moments(
                            z ->
                                    -z * z / 2
                                            - 30
                                                    * Networks.meanSquare(
                                                            y,
                                                            generator.generate(
                                                                    new float[] {(float) z}))
                                                    / 0.5,
                            z -> z,
                            10,
                            List.of(0.0));
            Posterior got = problem.solve(Measurement.of(y));
            assertEquals(want.mean(), got.latent()[0], 0.1 * Math.sqrt(want.variance()));
            assertEquals(
                    Math.sqrt(want.variance()),
                    got.latentStd()[0],
                    0.1 * Math.sqrt(want.variance()));
        }
    }

    @Test
    void deadUnitsAndIgnoredDirectionsKeepTheirPrior() {
        float[] weights = Networks.gaussian(new Random(3), 30 * 4, 0.7);
        float[] bias = new float[30];
        for (int unit = 0; unit < 30; unit++) {
            weights[4 * unit + 3] = 0;
            weights[4 * unit + 2] = weights[4 * unit + 1];
            bias[unit] = unit % 5 == 0 ? -1000 : 0;
        }
        Arrays.fill(weights, 4, 12, 0);
        Layer last =
                Networks.random(4, Activations.RELU, Activations.IDENTITY, 30, 90).layers().get(0);
        Generator generator =
                Generator.builder()
                        .addLayer(new Layer(LinearStage.of(weights, bias), Activations.RELU))
                        .addLayer(last)
                        .build();
        try (InverseProblem problem = gaussian(generator, 0.01)) {
            for (SolverOptions options : BOTH) {
                Posterior got =
                        problem.solve(
                                        List.of(
                                                Measurement.of(
                                                        generator.generate(
                                                                new float[] {0.8f, 1, 0, 2}))),
                                        options)
                                .get(0);
                assertArrayEquals(new float[] {0.8f, 0.5f, 0.5f, 0}, got.latent(), 0.02f);
                assertArrayEquals(new float[] {0, 0.707f, 0.707f, 1}, got.latentStd(), 0.02f);
            }
        }
    }

    @Test
    void zeroWeightsReturnThePrior() {
        Generator constant = Networks.random(1, 0, Activations.RELU, Activations.SIGMOID, 3, 8, 10);
        try (InverseProblem problem = InverseProblem.builder(constant).build()) {
            for (SolverOptions options : BOTH) {
                Posterior got =
                        problem.solve(List.of(Measurement.of(new float[10])), options).get(0);
                assertArrayEquals(new float[3], got.latent(), 1e-6f);
                assertArrayEquals(Vectors.filled(3, 1), got.latentStd(), 1e-4f);
                assertArrayEquals(constant.generate(new float[3]), got.signal(), 1e-6f);
            }
        }
    }

    @Test
    void hiddenStagesAreOnTheGeneratorsOwnScale() {
        float[] latent = {1, -0.5f, 0.3f, 2, -1};
        Generator firstLayer = Generator.builder().addLayer(RELU.layers().get(0)).build();
        try (InverseProblem problem = gaussian(RELU, 1e-3)) {
            List<float[]> stages =
                    problem.solve(Measurement.of(RELU.generate(latent))).hiddenStages();
            assertArrayEquals(firstLayer.generate(latent), stages.get(1), 2e-3f);
            assertArrayEquals(RELU.generate(latent), stages.get(2), 2e-3f);
        }
    }

    @ParameterizedTest
    @ValueSource(doubles = {0.02, 0.3})
    void learnsTheNoiseOfALinearMeasurement(double noise) {
        try (InverseProblem simulator = gaussian(RELU, noise);
                InverseProblem learner = InverseProblem.builder(RELU).build()) {
            for (SolverOptions options : BOTH) {
                List<Posterior> results =
                        learner.solve(
                                Networks.Trial.of(simulator, 20, 0.8, 1).measurements(), options);
                assertEquals(
                        noise,
                        results.stream().mapToDouble(Posterior::noiseStd).average().orElseThrow(),
                        0.08 * noise);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(floats = {1e-8f, 1e-4f, 1e4f, 1e8f})
    void theDatasUnitsDoNotMatter(float unit) {
        float[] y = RELU.generate(new float[] {1, -0.5f, 0.3f, 2, -1});
        float[] scaled = new float[120];
        Vectors.addScaled(scaled, unit, y, 120);
        float[][] rows = new float[120][120];
        IntStream.range(0, 120).forEach(i -> rows[i][i] = unit);
        try (InverseProblem plain = gaussian(RELU, 0.2);
                InverseProblem other =
                        InverseProblem.builder(RELU)
                                .optOperator(Operator.matrix(rows))
                                .optLikelihood(Likelihood.gaussian(0.2 * unit))
                                .build()) {
            Posterior want = plain.solve(Measurement.of(y));
            Posterior got = other.solve(Measurement.of(scaled));
            assertArrayEquals(want.latent(), got.latent(), 1e-3f);
            assertArrayEquals(want.latentStd(), got.latentStd(), 1e-3f);
        }
    }

    @Test
    void randomProblemsRarelyFailAndExplainTheirOwnData() {
        List<String> names =
                List.of(
                        "identity relu leaky_relu relu6 hard_sigmoid sigmoid tanh elu softplus gelu silu"
                                .split(" "));
        int failures = 0;
        int informed = 0;
        int closer = 0;
        for (int seed = 0; seed < 250; seed++) {
            Random random = new Random(seed * 7919L);
            Supplier<Activation> any =
                    () -> Activations.parse(names.get(random.nextInt(names.size()))).orElseThrow();
            int[] widths = random.ints(2 + random.nextInt(4), 1, 20).toArray();
            Generator generator =
                    Networks.random(
                            seed,
                            Math.pow(10, random.nextDouble(-2, 2)),
                            any.get(),
                            any.get(),
                            widths);
            try (InverseProblem problem =
                    gaussian(generator, Math.pow(10, random.nextDouble(-6, 2)))) {
                Networks.Trial trial = Networks.Trial.of(problem, 2, random.nextDouble(), seed);
                List<Measurement> data = new ArrayList<>(trial.measurements());
                data.add(
                        Measurement.of(
                                Networks.gaussian(
                                        random,
                                        generator.outputSize(),
                                        Math.pow(10, random.nextDouble(-3, 3)))));
                List<Posterior> results =
                        problem.solve(
                                data, BOTH.get(seed % 2).toBuilder().optSkipBadRows(true).build());
                failures +=
                        (int)
                                results.stream()
                                        .filter(got -> got.status() == Posterior.Status.FAILED)
                                        .count();
                // Where the noise is small, an estimate must explain the data better than an
                // unrelated draw.
                for (int r = 0; r < 2; r++) {
                    double unrelated = observedMiss(data.get(r), trial.signals().get(1 - r));
                    if (unrelated
                            > 100 * Math.pow(problem.likelihood().noiseStd().orElseThrow(), 2)) {
                        informed++;
                        closer +=
                                observedMiss(data.get(r), results.get(r).signal()) < unrelated / 2
                                        ? 1
                                        : 0;
                    }
                }
            }
        }
        assertTrue(failures <= 7, failures + " of 750 failed");
        assertTrue(informed > 100 && closer > 0.85 * informed, closer + " of " + informed);
    }

    private static double observedMiss(Measurement data, float[] signal) {
        return IntStream.range(0, signal.length)
                .filter(i -> data.observed()[i])
                .mapToDouble(i -> Math.pow(signal[i] - data.values()[i], 2))
                .average()
                .orElse(0);
    }
}
