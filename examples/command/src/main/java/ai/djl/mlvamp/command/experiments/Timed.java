package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;

/** A solver's results, and its time for each on a warm JVM. */
record Timed(List<Posterior> results, double milliseconds) {

    /** Repeats a quick solve for up to some seconds, and keeps the best time. */
    static Timed solve(
            InverseProblem problem,
            List<Measurement> measurements,
            SolverOptions options,
            double seconds) {
        List<Posterior> results = new ArrayList<>();
        Runnable solve =
                () -> {
                    results.clear();
                    results.addAll(problem.solve(measurements, options));
                };
        return new Timed(results, 1e3 * best(solve, seconds) / measurements.size());
    }

    /** Runs some work at least once, and for some seconds. Returns its least time in seconds. */
    static double best(Runnable work, double seconds) {
        double spent = 0;
        double best = Double.POSITIVE_INFINITY;
        do {
            long started = System.nanoTime();
            work.run();
            double taken = secondsSince(started);
            best = Math.min(best, taken);
            spent += taken;
        } while (spent < seconds);
        return best;
    }

    /** Returns the seconds since a reading of {@link System#nanoTime}. */
    static double secondsSince(long started) {
        return (System.nanoTime() - started) / 1e9;
    }
}
