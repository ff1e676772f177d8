package ai.djl.mlvamp.diagnosis;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Counts the rows of a run that fit poorly, and looks for the cause by solving the first few again
 * with each likely mistake undone. That costs at most 20 rows, however long the run.
 */
public final class PoorFits {

    private static final int MOST_NAMED = 10;
    private static final int MOST_RETRIED = 4;

    /** Wrong units spoil much of a run, and not a stray row. */
    private static final double WIDESPREAD = 0.2;

    private final InverseProblem problem;
    private final SolverOptions options;

    private final List<String> names = new ArrayList<>();
    private final List<Measurement> retried = new ArrayList<>();
    private long rows;
    private long poor;

    /** Starts to watch a run. */
    public PoorFits(InverseProblem problem, SolverOptions options) {
        this.problem = problem;
        this.options = options.toBuilder().optSamples(0).optSkipBadRows(true).build();
    }

    /**
     * Counts one row.
     *
     * @param row gives its measurement
     */
    public void add(String name, Posterior posterior, Supplier<Measurement> row) {
        rows++;
        if (!posterior.poorFit()) {
            return;
        }
        if (poor++ < MOST_NAMED) {
            names.add(name);
        }
        if (retried.size() < MOST_RETRIED) {
            retried.add(row.get());
        }
    }

    /** Returns the number of rows that fit poorly. */
    public long count() {
        return poor;
    }

    /**
     * Returns the count and any likely cause, or nothing if every row fits.
     *
     * @param noun what a row is to the user
     */
    public List<String> warnings(String noun) {
        if (poor == 0) {
            return List.of();
        }
        List<String> lines = new ArrayList<>();
        lines.add(
                String.format(
                        Locale.ROOT,
                        "warning: %d of %d %s(s) fit poorly: %s%s",
                        poor,
                        rows,
                        noun,
                        String.join(", ", names),
                        poor > names.size() ? " and " + (poor - names.size()) + " more" : ""));
        likelyCause().ifPresent(lines::add);
        return lines;
    }

    private Optional<String> likelyCause() {
        Mistakes mistakes = new Mistakes(problem, retried);
        List<Mistakes.Mistake> candidates = new ArrayList<>();
        if (poor >= WIDESPREAD * rows) {

            candidates.addAll(mistakes.units());
        }
        mistakes.negative().ifPresent(candidates::add);
        Optional<String> best = Optional.empty();
        // A cause must cure three quarters of the rows, and more than any before it.
        long most = (3L * retried.size() - 1) / 4;
        for (int c = 0; c < candidates.size() && most < retried.size(); c++) {
            Mistakes.Mistake mistake = candidates.get(c);
            long cured =
                    problem.solve(retried.stream().map(mistake.undo()).toList(), options).stream()
                            .filter(result -> result.status().isUsable() && !result.poorFit())
                            .count();
            if (cured > most) {
                most = cured;
                best =
                        Optional.of(
                                String.format(
                                        Locale.ROOT,
                                        "Likely cause: %s. Solved again %s, %d of %d fit well",
                                        mistake.cause(),
                                        mistake.change(),
                                        cured,
                                        retried.size()));
            }
        }
        return best;
    }
}
