package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.COSTLY_STARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.COSTLY_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_RESTARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SIGN_BLIND_RESTARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT_STARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT_VARIANCE;
import static ai.djl.mlvamp.internal.refine.SearchTuning.START_VARIANCE;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Runs rows from further starts where that pays, and mixes what they find. One object serves one
 * thread.
 */
public final class ModeSearch {
    /** Takes each row from a start to a mode. */
    public interface Climber {
        /**
         * Returns a run for each row. The attempt's number keeps a row's runs from sharing draws.
         */
        List<Inference> climb(List<Observation> rows, List<Inference> starts, int attempt);
    }

    /** A row, its modes so far, and the starts that it has left. */
    private record Search(Observation row, Modes modes, Deque<float[]> starts) {}

    private final Problem problem;
    private final Starts starts;
    private final Workspace workspace;

    private final FitTest fitTest;
    private final @Nullable Annealing annealing;
    private final @Nullable Reweighting reweighting;

    /**
     * Prepares a search.
     *
     * @param reweighs whether importance sampling is to correct the moments
     * @param isLinear whether the measured values are linear in the latent, so that a Gaussian is
     *     exact
     */
    public ModeSearch(
            Problem problem,
            Starts starts,
            Workspace workspace,
            boolean reweighs,
            boolean isLinear) {
        this.problem = problem;
        this.starts = starts;
        this.workspace = workspace;
        fitTest = new FitTest(problem, workspace);

        annealing = isLinear || hasOneMode() ? null : new Annealing(problem, workspace);
        reweighting = reweighs ? new Reweighting(problem, workspace) : null;
    }

    /** Returns the nearest start of each row. */
    public List<Inference> firstStarts(List<Observation> rows) {
        List<List<float[]>> found = starts.find(rows, 1, workspace);
        return IntStream.range(0, rows.size())
                .mapToObj(r -> start(rows.get(r), found.get(r).get(0)))
                .toList();
    }

    /**
     * Returns each row's inference, given its first run.
     *
     * @param used how many of the bank's starts the first run took
     */
    public List<Inference> complete(
            List<Observation> rows,
            List<Inference> firsts,
            int used,
            Climber climber,
            SolverOptions options) {
        fitTest.test(rows, firsts);
        List<Search> all = new ArrayList<>();
        for (Observation row : rows) {
            all.add(new Search(row, new Modes(firsts.get(all.size())), new ArrayDeque<>()));
        }
        restart(
                all.stream().filter(search -> search.row.observed.length > 0).toList(),
                used,
                climber,
                options);
        List<Inference> inferences = new ArrayList<>();
        for (Search search : all) {
            Inference found =
                    search.modes.merge(Solver.draws(options), search.row.random(options.seed()));
            if (reweighting != null && found.isFinite()) {
                reweighting.correct(search.row, search.modes, found, options);
            }
            if (annealing != null && annealing.isAmbiguous(search.row) && found.isFinite()) {
                annealing.correct(search.row, found, options);
            }
            inferences.add(found);
        }
        return inferences;
    }

    /** Every row gets the least number of starts, and one that fits poorly goes on to the most. */
    private void restart(List<Search> all, int used, Climber climber, SolverOptions options) {
        int least = options.starts().orElseGet(this::defaultStarts);
        int restarts = problem.likelihood.hasSignAmbiguity() ? SIGN_BLIND_RESTARTS : MOST_RESTARTS;
        int most = options.starts().orElse(hasOneMode() ? 1 : Math.max(least, 1 + restarts));
        List<Search> open = least > 1 ? all : poor(all);
        if (most == 1 || open.isEmpty()) {
            return;
        }
        List<List<float[]>> found = starts.find(rows(open), most - 1 + used, workspace);
        for (int r = 0; r < found.size(); r++) {
            open.get(r).starts.addAll(found.get(r).subList(used, found.get(r).size()));
        }
        for (int attempt = 1; attempt < most && !open.isEmpty(); attempt++) {
            List<Search> running =
                    open.stream().filter(search -> !search.starts.isEmpty()).toList();
            List<Inference> next =
                    running.stream()
                            .map(search -> start(search.row, search.starts.remove()))
                            .toList();
            List<Inference> runs = climber.climb(rows(running), next, attempt);
            fitTest.test(rows(running), runs);
            open = new ArrayList<>();
            for (int r = 0; r < runs.size(); r++) {
                // A poor fit that two starts agree on is the best that the model can do.
                if (!running.get(r).modes.add(runs.get(r)) || attempt + 1 < least) {
                    open.add(running.get(r));
                }
            }
            open = attempt + 1 < least ? open : poor(open);
        }
    }

    private static List<Search> poor(List<Search> among) {
        return among.stream().filter(search -> isPoor(search.modes.best())).toList();
    }

    private static boolean isPoor(Inference run) {
        return !run.isFinite() || run.fit().isPoor() || run.fit().exceedsNoise();
    }

    private static List<Observation> rows(List<Search> searches) {
        return searches.stream().map(Search::row).toList();
    }

    private int defaultStarts() {
        if ((problem.network.latent.size() > SMALL_LATENT && reweighting == null) || hasOneMode()) {
            return 1;
        }
        return problem.work() > COSTLY_WORK ? COSTLY_STARTS : SMALL_LATENT_STARTS;
    }

    private boolean hasOneMode() {
        return problem.exactChain().filter(Chain::isLinear).isPresent();
    }

    private static Inference start(Observation row, float[] point) {
        double variance = point.length > SMALL_LATENT ? START_VARIANCE : SMALL_LATENT_VARIANCE;
        Gaussian belief =
                row.observed.length == 0
                        ? Gaussian.around(new float[point.length], 1)
                        : Gaussian.around(point, variance);
        return new Inference(belief, row.startingNoise());
    }
}
