package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;

/** A solver's results, and its time for each on a warm JVM. */
public record Timed(List<Posterior> results, double milliseconds) {

    /** Repeats a quick solve for up to some seconds, and keeps the best time. */
    public static Timed solve(
            InverseProblem problem, List<Measurement> data, SolverOptions options, double seconds) {
        List<Posterior> results;
        long best = Long.MAX_VALUE;
        long first = System.nanoTime();
        do {
            long started = System.nanoTime();
            results = problem.solve(data, options);
            best = Math.min(best, System.nanoTime() - started);
        } while (System.nanoTime() - first < 1e9 * seconds);
        return new Timed(results, best / 1e6 / data.size());
    }
}
