package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Latent values that a decoder all but ignores must cost no accuracy. */
class IdleLatentsTest {
    private static final int LATENT = 8;
    private static final int HIDDEN = 40;
    private static final int OUTPUTS = 150;
    private static final int[] WEAK = {1, 4, 7};

    /** A random decoder in which some latent values have only a share of their weights. */
    private static Generator weakened(float share, Activation output) {
        Random random = new Random(1);
        float[] first = Networks.gaussian(random, HIDDEN * LATENT, 0.5);
        for (int unit = 0; unit < HIDDEN; unit++) {
            for (int i : WEAK) {
                first[unit * LATENT + i] *= share;
            }
        }
        return Generator.builder()
                .addLayer(new Layer(LinearStage.of(first, new float[HIDDEN]), Activations.RELU))
                .addLayer(
                        new Layer(
                                LinearStage.of(
                                        Networks.gaussian(random, OUTPUTS * HIDDEN, 0.3),
                                        new float[OUTPUTS]),
                                output))
                .build();
    }

    private static int[] idle(Generator generator) {
        return new Network(generator, true).idleLatents.get().idle;
    }

    @Test
    void onlyValuesThatHardlyMoveTheSignalAreIdle() {
        assertArrayEquals(WEAK, idle(weakened(0, Activations.SIGMOID)));
        assertArrayEquals(WEAK, idle(weakened(0.04f, Activations.SIGMOID)));
        assertArrayEquals(new int[0], idle(weakened(0.3f, Activations.SIGMOID)));
    }

    @Test
    void looseDataGiveWhatALongChainGives() {
        try (InverseProblem problem =
                InverseProblem.builder(weakened(0.04f, Activations.SIGMOID))
                        .optLikelihood(Likelihood.bernoulli())
                        .build()) {
            List<Measurement> rows = Networks.Trial.of(problem, 2, 0.7, 2).measurements();
            List<Posterior> got = problem.solve(rows, SolverOptions.defaults());
            List<Posterior> want =
                    problem.solve(
                            rows,
                            SolverOptions.builder()
                                    .optMethod(SolverOptions.Method.SGLD)
                                    .optIterations(300_000)
                                    .optLearningRate(0.01)
                                    .build());
            for (int r = 0; r < rows.size(); r++) {
                for (int i : WEAK) {
                    assertEquals(1, got.get(r).latentStd()[i]);
                    assertEquals(1, want.get(r).latentStd()[i], 0.15);
                    assertEquals(want.get(r).latent()[i], got.get(r).latent()[i], 0.15);
                }
                assertArrayEquals(want.get(r).signal(), got.get(r).signal(), 0.06f);
            }
        }
    }

    @Test
    void sharpDataStillRecoverThem() {
        try (InverseProblem problem =
                InverseProblem.builder(weakened(0.04f, Activations.IDENTITY))
                        .optLikelihood(Likelihood.gaussian(0.003))
                        .build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 10, 0.7, 3);
            List<Posterior> got = problem.solve(trial.measurements(), SolverOptions.defaults());
            for (int r = 0; r < got.size(); r++) {
                for (int i : WEAK) {
                    assertTrue(got.get(r).latentStd()[i] < 0.05);
                    assertEquals(trial.latents().get(r)[i], got.get(r).latent()[i], 0.1);
                }
            }
        }
    }

    /** The last value acts only where the first is over 3.5, which no probing draw reaches. */
    @Test
    void aValueThatMattersOnlyRarelyIsRecoveredWhereItDoes() {
        Random random = new Random(4);
        int size = 6;
        float[] first = new float[(size + 1) * size];
        float[] bias = new float[size + 1];
        for (int i = 0; i + 1 < size; i++) {
            first[i * size + i] = 1;
            bias[i] = 8;
        }
        for (int unit = size - 1; unit <= size; unit++) {
            first[unit * size] = 8;
            first[unit * size + size - 1] = unit == size ? 1 : -1;
            bias[unit] = -28;
        }
        Generator generator =
                Generator.builder()
                        .addLayer(new Layer(LinearStage.of(first, bias), Activations.RELU))
                        .addLayer(
                                new Layer(
                                        LinearStage.of(
                                                Networks.gaussian(
                                                        random, OUTPUTS * (size + 1), 0.3),
                                                new float[OUTPUTS]),
                                        Activations.IDENTITY))
                        .build();
        assertArrayEquals(new int[] {size - 1}, idle(generator));
        float[] latent = {4.2f, 0.3f, -1, 0.5f, 0, 1.5f};
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(0.3)).build()) {
            Posterior got = problem.solve(Measurement.of(generator.generate(latent)));
            assertArrayEquals(latent, got.latent(), 0.1f);
            assertTrue(got.latentStd()[size - 1] < 0.2);
        }
    }

    @Test
    void aTightToleranceGivesEveryValueItsOwnVariance() {
        try (InverseProblem problem =
                InverseProblem.builder(weakened(0.04f, Activations.SIGMOID)).build()) {
            Posterior got =
                    problem.solve(
                                    Networks.Trial.of(problem, 1, 1, 5).measurements(),
                                    SolverOptions.builder().optTolerance(0.01).build())
                            .get(0);
            for (int i : WEAK) {
                assertTrue(got.latentStd()[i] < 0.999 && got.latentStd()[i] > 0.9);
            }
        }
    }
}
