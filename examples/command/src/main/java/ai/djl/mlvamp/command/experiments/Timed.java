package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;

/** A solver's results, and its time for each on a warm JVM. */
record Timed(List<Posterior> results, double milliseconds) {

    private static final int MOST_REPEATS = 5;

    /** Repeats a quick solve for up to some seconds, and keeps the best time. */
    static Timed solve(
            InverseProblem problem,
            List<Measurement> measurements,
            SolverOptions options,
            double seconds) {
        double spent = 0;
        double best = Double.POSITIVE_INFINITY;
        List<Posterior> results = List.of();
        for (int repeat = 0; repeat < MOST_REPEATS && (repeat == 0 || spent < seconds); repeat++) {
            long started = System.nanoTime();
            results = problem.solve(measurements, options);
            double taken = (System.nanoTime() - started) / 1e9;
            best = Math.min(best, taken);
            spent += taken;
        }
        return new Timed(results, 1e3 * best / measurements.size());
    }
}
