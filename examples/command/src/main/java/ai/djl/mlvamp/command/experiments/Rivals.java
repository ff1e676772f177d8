package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.solver.SolverOptions;

/** The solvers' settings that the experiments compare. */
public final class Rivals {

    private Rivals() {}

    /** ML-VAMP as in the paper, with no refinement. */
    public static SolverOptions plain(int iterations) {
        return SolverOptions.builder().optIterations(iterations).optRefineSteps(0).build();
    }

    /** Adam at the paper's fixed rate. */
    public static SolverOptions paperAdam(int steps) {
        return tunedAdam(steps).toBuilder().optLearningRate(0.01).build();
    }

    /** Adam with our decaying rate. */
    public static SolverOptions tunedAdam(int steps) {
        return SolverOptions.builder()
                .optMethod(SolverOptions.Method.ADAM)
                .optIterations(steps)
                .build();
    }

    /** SGLD at the paper's rate, lowered only where that would be unstable. */
    public static SolverOptions sgld(int steps) {
        return SolverOptions.builder()
                .optMethod(SolverOptions.Method.SGLD)
                .optIterations(steps)
                .build();
    }
}
