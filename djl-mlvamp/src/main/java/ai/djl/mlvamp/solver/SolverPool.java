package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.MatrixProduct;
import ai.djl.mlvamp.internal.linalg.Parallel;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.internal.residual.Residual;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntConsumer;

/** Lends solvers, with their work arrays, to threads. */
final class SolverPool {

    private static final int MAX_IDLE = 2 * Runtime.getRuntime().availableProcessors();

    /** Bounds the signals that a batch holds at once. */
    private static final int BATCH_VALUES = 1 << 20;

    private final Problem problem;

    private final Starts starts;
    private final Residual residual;
    private final MatrixProduct products = MatrixProduct.configured();
    private final Deque<Worker> idle = new ArrayDeque<>();
    private volatile boolean closed;

    SolverPool(Problem problem) {
        this.problem = problem;
        residual = new Residual(problem);

        starts = new Starts(problem);
    }

    /** Solves some rows, and empties their list so that each is freed when it is done. */
    List<Posterior> solve(
            List<Observation> rows, Route route, SolverOptions options, IntConsumer finished) {

        if (closed) {
            throw new IllegalStateException("The problem is closed");
        }
        // Batches shrink until every thread has one.
        int size =
                Math.max(
                        1,
                        Math.min(
                                batchSize(route, options),
                                (rows.size() + options.threads() - 1) / options.threads()));
        Posterior[] results = new Posterior[rows.size()];
        List<List<Observation>> batches = new ArrayList<>();
        for (int first = 0; first < results.length; first += size) {
            batches.add(
                    new ArrayList<>(rows.subList(first, Math.min(results.length, first + size))));
        }
        rows.clear();
        Parallel.forEach(
                batches.size(),
                options.threads(),
                batch -> {
                    List<Posterior> solved = solveBatch(batches.get(batch), route, options);
                    batches.get(batch).clear();
                    for (int i = 0; i < solved.size(); i++) {
                        results[batch * size + i] = solved.get(i);
                    }
                    finished.accept(solved.size());
                });
        return Arrays.asList(results);
    }

    /** The baselines put a whole batch through each pass, so a large model gets small batches. */
    private int batchSize(Route route, SolverOptions options) {
        boolean whole =
                problem.exactChain().isEmpty() && (route == Route.ADAM || route == Route.SGLD);
        return Math.min(
                options.batchSize(),
                whole
                        ? Pipeline.rowsPerPass(problem.programs)
                        : Math.max(1, BATCH_VALUES / problem.network.link.size()));
    }

    synchronized void close() {
        closed = true;
        idle.clear();
    }

    private List<Posterior> solveBatch(List<Observation> rows, Route route, SolverOptions options) {
        Worker worker = borrow(route);
        try {
            return worker.solve(rows, options.settings());
        } finally {
            giveBack(worker);
        }
    }

    private synchronized Worker borrow(Route route) {
        for (Iterator<Worker> workers = idle.iterator(); workers.hasNext(); ) {
            Worker worker = workers.next();
            if (worker.route == route) {
                workers.remove();
                return worker;
            }
        }
        return new Worker(route, problem, starts, residual, new Workspace(products));
    }

    private synchronized void giveBack(Worker worker) {
        idle.addFirst(worker);
        if (closed || idle.size() > MAX_IDLE) {
            idle.removeLast();
        }
    }
}
