package ai.djl.mlvamp.internal.vamp;

import static ai.djl.mlvamp.internal.vamp.VampTuning.PLAIN_ITERATIONS;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.Fit;
import ai.djl.mlvamp.internal.refine.Mode;
import ai.djl.mlvamp.internal.refine.ModeSearch;
import java.util.List;
import java.util.Objects;

/** The paper's route: ML-VAMP alone, on a dense chain. */
public final class VampSolver implements Solver {

    private final Network network;
    private final MessagePassing messagePassing;
    private final Decoding decoding;
    private final ModeSearch search;

    /** Prepares to solve a problem that meets the route's needs. */
    public VampSolver(Problem problem, ModeSearch search, Workspace workspace) {
        this.search = search;
        network = problem.network;
        messagePassing =
                new MessagePassing(Objects.requireNonNull(problem.chain), workspace, false);
        decoding = new Decoding(network, workspace);
    }

    /** Returns what the route needs. */
    public static Needs needs(Problem problem, Settings settings) {
        return needsOfChain(problem)
                .require(
                        settings.refineSteps().orElse(0) == 0,
                        "Plain ML-VAMP has no refinement; leave refineSteps out")
                .require(
                        settings.samples() == 0 || !problem.network.isNoisy(),
                        "Posterior samples need a generator with noiseless stages; leave samples"
                                + " out")
                .require(
                        settings.starts().orElse(1) == 1,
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
    public List<Inference> infer(List<Observation> rows, Settings settings) {
        List<Messages> states =
                messagePassing.run(rows, MessagePassing.schedule(settings, PLAIN_ITERATIONS));
        return Messages.traced(
                states, search.single(rows, states.stream().map(this::mode).toList(), settings));
    }

    private Mode mode(Messages state) {
        Fit fit = state.fit();
        return new Mode(
                fit,
                () ->
                        network.isNoisy()
                                ? state.ofNoisyStages(network)
                                : decoding.summarise(fit.belief(), state.row.condition));
    }
}
