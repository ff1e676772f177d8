package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The hidden units' posterior, against the true units of the model's own draws. */
class HiddenStagesTest {
    private static final Generator CHAIN =
            Networks.random(1, Activations.RELU, Activations.IDENTITY, 4, 30, 90);
    private static final Likelihood NOISE = Likelihood.gaussian(0.5);

    private static Generator graph() {
        GraphBuilder graph = new GraphBuilder();
        Value x = graph.add(new Operation.Latent(4));
        for (Layer layer : CHAIN.layers()) {
            float[] weights = new float[layer.linear().inputs() * layer.linear().outputs()];
            layer.linear().weights().get(weights);
            x = graph.add(new Operation.Dense(weights, layer.linear().bias()), x);
            x =
                    layer.activation().equals(Activations.RELU)
                            ? graph.add(new Operation.Activate(Activations.RELU, 0), x)
                            : x;
        }
        return Graphs.generator(x, null);
    }

    private static float[] firstStage(float[] latent, Activation f) {
        return Generator.builder()
                .addLayer(new Layer(CHAIN.layers().get(0).linear(), f))
                .build()
                .generate(latent);
    }

    @ParameterizedTest
    @EnumSource(names = {"MLVAMP", "REFINED", "SAMPLED", "SGLD"})
    void theErrorMatchesTheVariance(Route route) {
        SolverOptions.Builder options = SolverOptions.builder().optHiddenStages(true);
        if (route == Route.MLVAMP) {
            options.optRefineSteps(0);
        } else if (route == Route.SGLD) {
            options.optMethod(SolverOptions.Method.SGLD).optIterations(1500);
        }
        try (InverseProblem problem =
                InverseProblem.builder(route == Route.SAMPLED ? graph() : CHAIN)
                        .optLikelihood(NOISE)
                        .build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 60, 0.8, 1);
            List<Posterior> results = problem.solve(trial.measurements(), options.build());
            assertEquals(route, results.get(0).route());
            for (int stage = 0; stage < 3; stage++) {
                double error = 0;
                double variance = 0;
                for (int r = 0; r < results.size(); r++) {
                    float[] truth =
                            stage == 2
                                    ? trial.signals().get(r)
                                    : firstStage(
                                            trial.latents().get(r),
                                            stage == 0 ? Activations.IDENTITY : Activations.RELU);
                    error += Networks.meanSquare(truth, results.get(r).hiddenStages().get(stage));
                    variance += Networks.meanSquare(results.get(r).hiddenStagesStd().get(stage));
                }
                assertEquals(0, Math.log(error / variance), Math.log(1.5), "stage " + stage);
            }
        }
    }

    @Test
    void askingForThemChangesNothingElse() {
        try (InverseProblem problem =
                InverseProblem.builder(Graphs.convolutional(Activations.TANH, 2))
                        .optLikelihood(NOISE)
                        .build()) {
            List<Measurement> rows = Networks.Trial.of(problem, 1, 0.8, 1).measurements();
            SolverOptions.Builder options = SolverOptions.builder().optSamples(2);
            Posterior plain = problem.solve(rows, options.build()).get(0);
            Posterior full = problem.solve(rows, options.optHiddenStages(true).build()).get(0);
            assertEquals(List.of(), plain.hiddenStages());
            assertEquals(List.of(), plain.hiddenStagesStd());
            assertEquals(5, full.hiddenStagesStd().size());
            assertArrayEquals(plain.restoredStd(), full.restoredStd());
            assertArrayEquals(plain.restoredSamples().get(1), full.restoredSamples().get(1));
        }
    }

    /**
     * With nothing observed, a noisy stage has the prior's variance: its weights' squares plus the
     * noise's.
     */
    @Test
    void aNoisyStageHasItsOwnSpread() {
        Layer noisy =
                new Layer(
                        LinearStage.of(new float[] {2}, new float[] {1}).withNoiseStd(1.5),
                        Activations.IDENTITY);
        try (InverseProblem problem =
                InverseProblem.builder(Generator.builder().addLayer(noisy).build())
                        .optLikelihood(NOISE)
                        .build()) {
            Posterior got =
                    problem.solve(
                                    List.of(Measurement.of(new float[1], new boolean[1])),
                                    SolverOptions.builder().optHiddenStages(true).build())
                            .get(0);
            assertEquals(1, got.hiddenStages().get(0)[0], 1e-3);
            assertEquals(2.5, got.hiddenStagesStd().get(0)[0], 1e-3);
        }
    }

    @Test
    void adamGivesTheStagesOfItsModeAndNoSpread() {
        try (InverseProblem problem =
                InverseProblem.builder(graph()).optLikelihood(NOISE).build()) {
            Posterior got =
                    problem.solve(
                                    Networks.Trial.of(problem, 1, 1, 1).measurements(),
                                    SolverOptions.builder()
                                            .optMethod(SolverOptions.Method.ADAM)
                                            .optHiddenStages(true)
                                            .build())
                            .get(0);
            assertArrayEquals(
                    firstStage(got.latent(), Activations.RELU), got.hiddenStages().get(1), 1e-5f);
            assertTrue(Float.isNaN(got.hiddenStagesStd().get(1)[0]));
        }
    }
}
