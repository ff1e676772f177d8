package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.ProbitTerm;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Quadrature;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.DoubleUnaryOperator;
import org.apache.commons.numbers.gamma.Erfc;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class StateEvolutionTest {

    private static final int ITERATIONS = 12;

    /** Asserts that the undamped solver's median error follows the prediction all the way. */
    private static void assertTracks(
            InverseProblem.Builder builder, double observedShare, int trials) {
        double[] predicted =
                builder.buildStateEvolution()
                        .predict(ITERATIONS, observedShare)
                        .latentNmseDbByHalfIteration();
        SolverOptions undamped =
                SolverOptions.builder()
                        .optRefineSteps(0)
                        .optDamping(1)
                        .optTolerance(0)
                        .optIterations(ITERATIONS)
                        .optTrace(true)
                        .build();
        try (InverseProblem problem = builder.build()) {
            Networks.Trial trial = Networks.Trial.of(problem, trials, observedShare, 9);
            List<List<float[]>> traces =
                    problem.solve(trial.measurements(), undamped).stream()
                            .map(Posterior::latentTrace)
                            .toList();
            for (int half = 0; half < predicted.length; half++) {
                double[] errors = new double[trials];
                for (int r = 0; r < trials; r++) {
                    errors[r] =
                            Networks.meanSquare(traces.get(r).get(half), trial.latents().get(r))
                                    / Networks.meanSquare(trial.latents().get(r));
                }
                Arrays.sort(errors);
                assertEquals(
                        predicted[half],
                        10 * Math.log10(errors[trials / 2]),
                        1,
                        "half-iteration " + half);
            }
        }
        assertTrue(predicted[predicted.length - 1] < -3);
    }

    private static Generator wide(Activation output) {
        return Networks.random(1, Activations.RELU, output, 100, 500, 1000);
    }

    private static InverseProblem.Builder sensed(Generator generator, int measurements) {
        return InverseProblem.builder(generator)
                .optOperator(
                        Operator.matrix(
                                Networks.matrix(
                                        new Random(2), measurements, generator.outputSize())))
                .optLikelihood(Likelihood.gaussian(0.03));
    }

    @Test
    void tracksAWideRandomNetwork() {
        assertTracks(
                sensed(
                        Networks.random(
                                1, Activations.RELU, Activations.IDENTITY, 100, 400, 900, 1200),
                        600),
                1,
                61);
    }

    @Test
    void tracksSparseRecoveryWithNoHiddenLayer() {
        assertTracks(sensed(Generator.ofPrior(Prior.bernoulliGaussian(0.1, 1), 1500), 750), 1, 61);
    }

    @Test
    void tracksNoisyStages() {
        Generator clean = wide(Activations.IDENTITY);
        Layer first = clean.layers().get(0);
        List<Layer> layers =
                List.of(
                        new Layer(first.linear().withNoiseStd(0.2), first.activation(), 0.1),
                        clean.layers().get(1));
        assertTracks(sensed(clean.toBuilder().setLayers(layers).build(), 500), 1, 41);
    }

    @Test
    void tracksMaskedBernoulliAndOneBitOutputs() {
        assertTracks(InverseProblem.builder(wide(Activations.SIGMOID)), 0.8, 41);
        assertTracks(
                InverseProblem.builder(wide(Activations.IDENTITY))
                        .optLikelihood(Likelihood.probit(0.1)),
                1,
                41);
    }

    @Test
    void tracksACurvedActivation() {
        assertTracks(
                sensed(
                        Networks.random(1, Activations.TANH, Activations.IDENTITY, 100, 400, 500),
                        300),
                1,
                31);
    }

    @Test
    void findsTheFewestMeasurementsForATarget() {
        StateEvolution evolution =
                sensed(
                                Networks.random(
                                        1, Activations.RELU, Activations.IDENTITY, 20, 100, 200),
                                150)
                        .buildStateEvolution();
        int enough = evolution.measurementsFor(-20, 30).orElseThrow();
        assertTrue(evolution.predictWith(enough, 30).finalLatentNmseDb() <= -20);
        assertTrue(evolution.predictWith(enough - 1, 30).finalLatentNmseDb() > -20);
        assertTrue(evolution.measurementsFor(-90, 30).isEmpty());
        assertEquals(List.of(), evolution.caveats());
    }

    @Test
    void warnsOfStructuredWeights() {
        float[] weights = Networks.gaussian(new Random(1), 200 * 40, 0.2);
        Arrays.fill(weights, 0, weights.length / 2, 0);
        Generator pruned =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(weights, new float[200]),
                                        Activations.SIGMOID))
                        .build();
        assertTrue(
                InverseProblem.builder(pruned)
                        .buildStateEvolution()
                        .caveats()
                        .get(0)
                        .contains("only a guide"));
    }

    @Test
    void probitBeliefMatchesQuadrature() {
        Moments got = new Moments();
        for (double variance : new double[] {1e-8, 1, 1e8}) {
            for (double noiseShare : new double[] {0, 1.2, 30}) {
                for (double distance : new double[] {-40, -5, 0, 3, 40}) {
                    double sd = Math.sqrt(variance);
                    double r = distance * sd;
                    ProbitTerm.belief(r, variance, Math.pow(noiseShare * sd, 2), 1, got);
                    DoubleUnaryOperator seen =
                            u ->
                                    noiseShare == 0
                                            ? (u > 0 ? 0 : -1e9)
                                            : Math.log(
                                                    Erfc.value(
                                                            -u / (noiseShare * sd * Math.sqrt(2))));
                    Quadrature.Result want =
                            Quadrature.moments(
                                    u -> seen.applyAsDouble(u) - 0.5 * (u - r) * (u - r) / variance,
                                    u -> u,
                                    100 * sd,
                                    List.of(r, 0.0));
                    assertEquals(want.mean(), got.inputMean(), 1e-4 * Math.sqrt(want.variance()));
                    assertEquals(want.variance(), got.inputVariance(), 1e-4 * want.variance());
                }
            }
        }
    }
}
