package ai.djl.mlvamp.solver;

import java.util.List;

/** A method of inference. One object serves one thread, and keeps its work arrays. */
interface Solver {

    /** Solves a batch, which is not empty, and returns a result for each row. */
    List<Posterior> solve(List<Row> rows, SolverOptions options);
}
