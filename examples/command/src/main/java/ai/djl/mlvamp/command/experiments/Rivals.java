package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.SolverOptions.Method;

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
        return SolverOptions.builder().optMethod(Method.ADAM).optIterations(steps).build();
    }

    /** SGLD at the paper's rate, lowered only where that would be unstable. */
    public static SolverOptions sgld(int steps) {
        return SolverOptions.builder().optMethod(Method.SGLD).optIterations(steps).build();
    }

    /** Returns the paper's inpainting, whose plain cross-entropy pays for no learned ground. */
    public static InverseProblem problem(Generator generator) {
        return InverseProblem.builder(generator).optLikelihood(Likelihood.bernoulli()).build();
    }
}
