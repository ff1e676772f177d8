package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;

/** One route's way to a posterior. One object serves one thread, and keeps its work arrays. */
public interface Solver {
    /** Solves a batch, which is not empty, and returns an inference for each row. */
    List<Inference> infer(List<Observation> rows, SolverOptions options);

    /**
     * Returns how many latents to draw for a row: the user's samples, and then any that the hidden
     * stages need.
     */
    static int draws(SolverOptions options) {
        return options.samples() + (options.hiddenStages() ? HiddenStages.DRAWS : 0);
    }

    /** Returns whether nothing is asked that only an iterative route could do. */
    static boolean isUnsteered(SolverOptions options) {
        return options.iterations().isEmpty()
                && options.refineSteps().isEmpty()
                && options.starts().isEmpty()
                && options.damping().isEmpty()
                && options.tolerance().isEmpty()
                && !options.trace();
    }
}
