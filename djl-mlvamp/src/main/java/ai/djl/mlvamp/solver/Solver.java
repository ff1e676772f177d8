package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.baseline.Adam;
import ai.djl.mlvamp.internal.inference.baseline.Langevin;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.linear.Workspace;
import java.util.List;

/** A method of inference. One object serves one thread, and keeps its work arrays. */
interface Solver {
    /** Solves a batch, which is not empty, and returns an outcome for each row. */
    List<Outcome> solve(List<Observation> rows, SolverOptions options);

    /** Returns the solver of a method. */
    static Solver of(SolverOptions.Method method, Problem problem, Workspace workspace) {
        return switch (method) {
            case MLVAMP -> new MlVampSolver(problem, workspace);
            case ADAM -> {
                Adam adam = new Adam(problem, workspace);
                yield (rows, options) ->
                        adam.solve(
                                rows,
                                options.iterations(),
                                options.learningRate(),
                                options.restarts(),
                                options.seed());
            }
            case SGLD -> {
                Langevin chain = new Langevin(problem, workspace);
                yield (rows, options) ->
                        chain.solve(
                                rows,
                                options.iterations(),
                                options.learningRate(),
                                options.samples(),
                                options.seed());
            }
        };
    }
}
