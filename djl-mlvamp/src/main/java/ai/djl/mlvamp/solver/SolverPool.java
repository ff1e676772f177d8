package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.Pipeline;
import ai.djl.mlvamp.internal.inference.problem.FitCheck;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.residual.Residual;
import ai.djl.mlvamp.internal.inference.residual.Restoration;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.MatrixProduct;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/** Lends solvers, with their work arrays, to threads. */
final class SolverPool {

    private static final int MAX_IDLE = 2 * Runtime.getRuntime().availableProcessors();

    /** Bounds the signals that a batch holds at once. */
    private static final int BATCH_VALUES = 1 << 20;

    private record Worker(
            Route route, Solver solver, Restoration restoration, Workspace workspace) {}

    final Problem problem;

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
                        : Math.max(1, BATCH_VALUES / problem.network.outputScale.length));
    }

    synchronized void close() {
        closed = true;
        idle.clear();
    }

    private List<Posterior> solveBatch(List<Observation> rows, Route route, SolverOptions options) {
        Worker worker = borrow(route);
        try {
            List<Outcome> outcomes = worker.solver().solve(rows, options);
            List<Integer> open =
                    IntStream.range(0, rows.size())
                            .filter(r -> outcomes.get(r).judgement() == null)
                            .boxed()
                            .toList();
            Iterator<FitCheck.Judgement> fresh =
                    problem.fitCheck
                            .judge(
                                    open.stream().map(rows::get).toList(),
                                    open.stream().map(r -> outcomes.get(r).estimate()).toList(),
                                    open.stream().map(r -> outcomes.get(r).noise()).toList(),
                                    worker.workspace())
                            .iterator();
            List<Posterior> results = new ArrayList<>();
            for (int r = 0; r < rows.size(); r++) {
                Outcome outcome = outcomes.get(r);
                FitCheck.Judgement judgement =
                        outcome.judgement() == null ? fresh.next() : outcome.judgement();
                results.add(
                        new Posterior(
                                route,
                                outcome,
                                new Assessment(
                                        problem,
                                        rows.get(r),
                                        outcome,
                                        judgement,
                                        worker.restoration(),
                                        options.seed())));
            }
            return results;
        } finally {
            giveBack(worker);
        }
    }

    private synchronized Worker borrow(Route route) {
        for (Iterator<Worker> workers = idle.iterator(); workers.hasNext(); ) {
            Worker worker = workers.next();
            if (worker.route() == route) {
                workers.remove();
                return worker;
            }
        }
        Workspace workspace = new Workspace(products);
        return new Worker(
                route,
                Solver.of(route, problem, starts, workspace),
                Restoration.of(residual, workspace),
                workspace);
    }

    private synchronized void giveBack(Worker worker) {
        idle.addFirst(worker);
        if (closed || idle.size() > MAX_IDLE) {
            idle.removeLast();
        }
    }
}
