package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.baseline.Adam;
import ai.djl.mlvamp.internal.inference.baseline.Langevin;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.linear.Workspace;
import java.util.List;

/** A method of inference. One object serves one thread, and keeps its work arrays. */
interface Solver {
    /** Solves a batch, which is not empty, and returns an outcome for each row. */
    List<Outcome> solve(List<Observation> rows, SolverOptions options);

    /** Returns the solver of a route. */
    static Solver of(Route route, Problem problem, Starts starts, Workspace workspace) {
        return switch (route) {
            case MLVAMP, REFINED ->
                    new MlVampSolver(problem, starts, workspace, route == Route.REFINED);
            case SAMPLED -> new SampledSolver(problem, starts, workspace);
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
