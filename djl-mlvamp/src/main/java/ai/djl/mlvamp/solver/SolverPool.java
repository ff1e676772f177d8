package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Parallel;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.residual.Residual;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Splits rows into batches, and lends each thread a worker with its work arrays. */
final class SolverPool implements Inverter {

    private static final int MAX_IDLE = 2 * Runtime.getRuntime().availableProcessors();

    /** Bounds the signals that a batch holds at once. */
    private static final int BATCH_VALUES = 1 << 20;

    private final Problem problem;

    final Routing routing;
    final Residual residual;

    private final Deque<Worker> idle = new ArrayDeque<>();
    private volatile boolean closed;

    SolverPool(Problem problem) {
        this.problem = problem;
        residual = new Residual(problem);

        routing = new Routing(problem);
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        if (closed) {
            throw new IllegalStateException("The problem is closed");
        }
        Route route = routing.choose(options);
        Posterior[] results = new Posterior[measurements.size()];
        List<Observation> rows = new ArrayList<>();
        List<Integer> places = new ArrayList<>();
        int index = 0;
        for (Measurement measurement : measurements) {
            try {
                rows.add(problem.observe(measurement, Routing.runsOnChain(route)));
                places.add(index);
            } catch (IllegalArgumentException e) {
                String reason = String.valueOf(e.getMessage());
                if (!options.skipBadRows()) {
                    throw new BadMeasurementException(index, results.length, reason);
                }
                results[index] =
                        Posterior.failed(
                                route,
                                Posterior.Status.BAD_INPUT,
                                problem.network.generator,
                                reason);
            }
            index++;
        }
        if (rows.size() < results.length) {
            report(progress, results.length - rows.size());
        }
        // Batches shrink until every thread has one.
        int forEachThread = (rows.size() + options.threads() - 1) / options.threads();
        int size = Math.max(1, Math.min(batchSize(route, options), forEachThread));
        Parallel.forEach(
                (rows.size() + size - 1) / size,
                options.threads(),
                batch -> {
                    List<Observation> own =
                            rows.subList(batch * size, Math.min(rows.size(), (batch + 1) * size));
                    List<Posterior> solved =
                            solveBatch(List.copyOf(own), route, options, () -> report(progress, 0));
                    // Each row is freed when it is done.
                    Collections.fill(own, null);
                    for (int i = 0; i < solved.size(); i++) {
                        results[places.get(batch * size + i)] = solved.get(i);
                    }
                    report(progress, solved.size());
                });
        return Arrays.asList(results);
    }

    private static void report(@Nullable Progress progress, int rows) {
        if (progress != null) {
            synchronized (progress) {
                progress.increment(rows);
            }
        }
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

    @Override
    public synchronized void close() {
        closed = true;
        idle.clear();
    }

    private List<Posterior> solveBatch(
            List<Observation> rows, Route route, SolverOptions options, Runnable pulse) {
        Worker worker = borrow(route);
        try {
            return worker.solve(rows, options, pulse);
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
        return new Worker(route, problem, routing, residual);
    }

    private synchronized void giveBack(Worker worker) {
        idle.addFirst(worker);
        if (closed || idle.size() > MAX_IDLE) {
            idle.removeLast();
        }
    }
}
