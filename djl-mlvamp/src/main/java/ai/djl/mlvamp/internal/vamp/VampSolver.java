package ai.djl.mlvamp.internal.vamp;

import static ai.djl.mlvamp.internal.vamp.VampTuning.PLAIN_ITERATIONS;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** The paper's route: ML-VAMP alone, on a dense chain. */
public final class VampSolver implements Solver {

    private final Network network;
    private final MessagePassing messagePassing;
    private final Decoding decoding;

    /** Prepares to solve a problem that meets the route's needs. */
    public VampSolver(Problem problem, Workspace workspace) {

        network = problem.network;
        messagePassing =
                new MessagePassing(Objects.requireNonNull(problem.chain), workspace, false);
        decoding = new Decoding(network, workspace);
    }

    /** Returns what the route needs. */
    public static Needs needs(Problem problem, SolverOptions options) {
        return needsOfChain(problem)
                .require(
                        options.refineSteps().orElse(0) == 0,
                        "Plain ML-VAMP has no refinement; leave refineSteps out")
                .require(
                        options.samples() == 0 || !problem.network.isNoisy(),
                        "Posterior samples need a generator with noiseless stages; leave samples"
                                + " out")
                .require(
                        options.starts().orElse(1) == 1,
                        "Plain ML-VAMP has only one start; leave starts out");
    }

    /** Returns what any use of ML-VAMP needs. */
    public static Needs needsOfChain(Problem problem) {
        return new Needs()
                .require(
                        problem.chain != null,
                        "ML-VAMP cannot run, since " + problem.chainObstacle);
    }

    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        List<Inference> inferences = new ArrayList<>();
        for (Messages state : messagePassing.run(rows, options, PLAIN_ITERATIONS)) {
            Inference found = state.inference();
            Gaussian belief = found.belief();
            if (network.isNoisy()) {
                readNoisyStages(state, found);
            } else {
                found.setEstimate(() -> decoding.summarise(belief, state.row.condition));
            }
            RandomGenerator random = state.row.random(options.seed());
            found.setDraws(
                    Stream.generate(() -> belief.draw(random))
                            .limit(Solver.draws(options))
                            .toList());
            // Laplace's formula would leave out the freedom of a noisy stage.
            inferences.add(
                    found.setLogOccamFactor(
                            network.isNoisy() ? Double.NaN : messagePassing.logOccamFactor(state)));
        }
        return inferences;
    }

    /** With noisy stages the latent does not fix the rest, so each stage reports its own belief. */
    private void readNoisyStages(Messages state, Inference found) {
        List<float[]> means = new ArrayList<>();
        List<float[]> variances = new ArrayList<>();
        int signal = 2 * network.layers.size();
        for (int l = 1; l < signal; l++) {
            DenseLayer layer = network.layers.get((l - 1) / 2);
            Gaussian belief = state.belief(l);
            means.add(layer.rescaled(belief.mean));
            variances.add(layer.rescaled(layer.rescaled(belief.variances())));
        }
        Gaussian output =
                signal < state.forward.length
                        ? state.belief(signal)
                        : activated(network.layers.get(signal / 2 - 1), state.belief(signal - 1));
        Estimate estimate =
                Estimate.of(network, found.belief(), output.mean, output.variances(), List.of());
        found.setEstimate(() -> estimate).setHidden(means, variances);
    }

    private static Gaussian activated(DenseLayer layer, Gaussian input) {
        float[] mean = new float[input.mean.length];
        float[] variance = input.variances();
        Moments moments = new Moments();
        for (int i = 0; i < mean.length; i++) {
            layer.estimators[i].smooth(input.mean[i], Math.max(variance[i], 1e-30), moments);
            variance[i] = (float) moments.store(true, mean, i);
        }
        return Gaussian.independent(mean, variance);
    }
}
