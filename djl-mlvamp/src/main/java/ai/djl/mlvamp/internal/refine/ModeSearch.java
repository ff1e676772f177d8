package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.COSTLY_STARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.COSTLY_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_RESTARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SIGN_BLIND_RESTARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT_STARTS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SMALL_LATENT_VARIANCE;
import static ai.djl.mlvamp.internal.refine.SearchTuning.START_VARIANCE;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.GoodnessOfFit;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Runs rows from further starts where that pays, and mixes what they find. One object serves one
 * thread.
 */
public final class ModeSearch {

    private final Problem problem;
    private final Starts starts;
    private final Workspace workspace;
    private final Evidence evidence;
    private final FitTest fitTest;
    private final Supplier<Annealing> annealing;
    private final @Nullable Reweighting reweighting;

    /** Prepares a search, whose mixtures importance sampling corrects if that is asked for. */
    public ModeSearch(
            Problem problem,
            Starts starts,
            FitTest fitTest,
            Workspace workspace,
            boolean reweighs) {
        this.problem = problem;
        this.starts = starts;
        this.fitTest = fitTest;
        this.workspace = workspace;
        evidence = new Evidence(problem, workspace);
        annealing = new Lazy<>(() -> new Annealing(problem, workspace));
        reweighting = reweighs ? new Reweighting(problem, workspace) : null;
    }

    /** Returns the nearest start of each row. */
    public List<Start> firstStarts(List<Observation> rows) {
        List<List<float[]>> found = starts.find(rows, 1, workspace);
        return IntStream.range(0, rows.size())
                .mapToObj(r -> start(rows.get(r), found.get(r).get(0), 0))
                .toList();
    }

    /**
     * Returns each row's inference, given the mode of its first run.
     *
     * @param used how many of the bank's starts the first run took
     */
    public List<Inference> complete(
            List<Observation> rows,
            List<Mode> firsts,
            int used,
            Function<List<Start>, List<Mode>> climber,
            Settings settings) {
        int least = settings.starts().orElseGet(this::defaultStarts);
        int most =
                settings.starts()
                        .orElse(
                                hasOneMode()
                                        ? 1
                                        : Math.max(
                                                least,
                                                1
                                                        + (problem.likelihood.hasSignAmbiguity()
                                                                ? SIGN_BLIND_RESTARTS
                                                                : MOST_RESTARTS)));
        List<Mixture> mixtures = mixtures(rows, firsts, settings);
        List<Integer> open =
                IntStream.range(0, rows.size())
                        .filter(r -> rows.get(r).observed.length > 0)
                        .boxed()
                        .toList();
        open = most == 1 ? List.of() : least > 1 ? open : poor(open, rows, mixtures);
        List<Observation> searched = open.stream().map(rows::get).toList();
        List<Mixture> growing = open.stream().map(mixtures::get).toList();
        List<List<float[]>> found =
                open.isEmpty() ? List.of() : starts.find(searched, most - 1 + used, workspace);
        open = IntStream.range(0, searched.size()).boxed().toList();
        for (int attempt = 1; attempt < most && !open.isEmpty(); attempt++) {
            int number = attempt;
            int place = attempt - 1 + used;
            List<Integer> running = open.stream().filter(r -> place < found.get(r).size()).toList();
            Iterator<Mode> modes =
                    climber.apply(
                                    running.stream()
                                            .map(
                                                    r ->
                                                            start(
                                                                    searched.get(r),
                                                                    found.get(r).get(place),
                                                                    number))
                                            .toList())
                            .iterator();
            open = new ArrayList<>();
            for (int r : running) {
                // A poor fit that two starts agree on is the best that the model can do.
                if (!growing.get(r).add(modes.next()) || attempt + 1 < least) {
                    open.add(r);
                }
            }
            open = attempt + 1 < least ? open : poor(open, searched, growing);
        }
        List<Inference> inferences = inferences(rows, mixtures, settings);
        for (int r = 0; r < rows.size(); r++) {
            if (Annealing.isAmbiguous(problem, rows.get(r))
                    && inferences.get(r).estimate().isFinite()) {
                inferences.set(
                        r,
                        annealing
                                .get()
                                .correct(
                                        rows.get(r),
                                        mixtures.get(r).best().fit().belief().mean,
                                        inferences.get(r),
                                        settings));
            }
        }
        return inferences;
    }

    /** Returns each row's inference from one mode alone. */
    public List<Inference> single(List<Observation> rows, List<Mode> modes, Settings settings) {
        return inferences(rows, mixtures(rows, modes, settings), settings);
    }

    private List<Mixture> mixtures(List<Observation> rows, List<Mode> firsts, Settings settings) {
        return IntStream.range(0, rows.size())
                .mapToObj(
                        r ->
                                new Mixture(
                                        firsts.get(r),
                                        fit -> evidence.bound(rows.get(r), fit, settings.seed())))
                .toList();
    }

    private List<Inference> inferences(
            List<Observation> rows, List<Mixture> mixtures, Settings settings) {
        List<Inference> inferences = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            Mixture mixture = mixtures.get(r);
            RandomGenerator random = rows.get(r).random(settings.seed());
            Inference plain =
                    mixture.inference(
                            IntStream.range(0, settings.draws())
                                    .mapToObj(n -> mixture.pick(random).sample(n, random))
                                    .toList());
            inferences.add(
                    reweighting == null
                            ? plain
                            : reweighting.correct(rows.get(r), mixture, plain, settings));
        }
        return inferences;
    }

    private List<Integer> poor(
            List<Integer> among, List<Observation> rows, List<Mixture> mixtures) {
        List<Mode> modes = among.stream().map(r -> mixtures.get(r).best()).toList();
        List<Estimate> estimates = modes.stream().map(mode -> mode.estimate().get()).toList();
        List<GoodnessOfFit> fits =
                fitTest.test(
                        among.stream().map(rows::get).toList(),
                        estimates,
                        modes.stream().map(mode -> mode.fit().noise()).toList());
        return IntStream.range(0, among.size())
                .filter(n -> !estimates.get(n).isFinite() || fits.get(n).isPoor())
                .mapToObj(among::get)
                .toList();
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

    private Start start(Observation row, float[] point, int attempt) {
        if (row.observed.length == 0) {
            return new Start(row, LatentBelief.around(new float[point.length], 1), attempt);
        }
        return new Start(
                row,
                LatentBelief.around(
                        point,
                        point.length > SMALL_LATENT ? START_VARIANCE : SMALL_LATENT_VARIANCE),
                attempt);
    }
}
