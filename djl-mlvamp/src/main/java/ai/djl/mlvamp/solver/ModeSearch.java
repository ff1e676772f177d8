package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.FitCheck;
import ai.djl.mlvamp.internal.inference.problem.Mixture;
import ai.djl.mlvamp.internal.inference.problem.Mode;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.Start;
import ai.djl.mlvamp.internal.inference.refine.Decoding;
import ai.djl.mlvamp.internal.inference.sampled.Evidence;
import ai.djl.mlvamp.internal.inference.sampled.Reweighting;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.linear.Workspace;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Runs rows from further starts where that pays, and mixes what they find. One object serves one
 * thread.
 */
final class ModeSearch {
    /** With so few latent values, posteriors often have several modes, and a bank finds them. */
    private static final int SMALL_LATENT = 4;

    private static final int SMALL_LATENT_STARTS = 8;
    private static final int COSTLY_STARTS = 2;
    private static final long COSTLY_WORK = 20_000_000;
    private static final int MOST_RESTARTS = 3;
    private static final int SIGN_BLIND_RESTARTS = 7;

    private static final double START_VARIANCE = 0.3;

    /** Narrow enough to stay in the start's own basin. */
    private static final double SMALL_LATENT_VARIANCE = 0.01;

    private final Problem problem;
    private final Starts starts;
    private final Workspace workspace;
    private final Evidence evidence;
    private final Decoding decoding;
    private final @Nullable Reweighting reweighting;

    /** What this batch's search has judged, so that it need not be judged again. */
    private final IdentityHashMap<Estimate, FitCheck.Judgement> judged = new IdentityHashMap<>();

    ModeSearch(
            Problem problem,
            Starts starts,
            Workspace workspace,
            Decoding decoding,
            @Nullable Reweighting reweighting) {
        this.reweighting = reweighting;
        this.problem = problem;
        this.starts = starts;
        this.workspace = workspace;
        this.decoding = decoding;
        evidence = new Evidence(problem, workspace);
    }

    /** Returns the nearest start of each row. */
    List<Start> firstStarts(List<Observation> rows) {
        List<List<float[]>> found = starts.find(rows, 1, workspace);
        return IntStream.range(0, rows.size())
                .mapToObj(r -> start(rows.get(r), found.get(r).get(0), 0))
                .toList();
    }

    /**
     * Returns each row's outcome, given the mode of its first run.
     *
     * @param used how many of the bank's starts the first run took
     */
    List<Outcome> complete(
            List<Observation> rows,
            List<Mode> firsts,
            int used,
            Function<List<Start>, List<Mode>> climber,
            SolverOptions options) {
        int least = options.starts().orElseGet(this::defaultStarts);
        int most =
                options.starts()
                        .orElse(
                                hasOneMode()
                                        ? 1
                                        : Math.max(
                                                least,
                                                1
                                                        + (problem.output.isEven()
                                                                ? SIGN_BLIND_RESTARTS
                                                                : MOST_RESTARTS)));
        List<Mixture> mixtures = mixtures(rows, firsts, options);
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
        return outcomes(rows, mixtures, options);
    }

    /** Returns each row's outcome from one mode alone. */
    List<Outcome> single(List<Observation> rows, List<Mode> modes, SolverOptions options) {
        return outcomes(rows, mixtures(rows, modes, options), options);
    }

    private List<Mixture> mixtures(
            List<Observation> rows, List<Mode> firsts, SolverOptions options) {
        return IntStream.range(0, rows.size())
                .mapToObj(
                        r ->
                                new Mixture(
                                        firsts.get(r),
                                        fit -> evidence.bound(rows.get(r), fit, options.seed())))
                .toList();
    }

    private List<Outcome> outcomes(
            List<Observation> rows, List<Mixture> mixtures, SolverOptions options) {
        List<Outcome> outcomes = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            Outcome outcome =
                    reweighting == null
                            ? mixtures.get(r).outcome()
                            : reweighting.outcome(
                                    rows.get(r),
                                    mixtures.get(r),
                                    options.seed(),
                                    options.samples());
            RandomGenerator random = rows.get(r).random(options.seed());
            List<Estimate> samples = new ArrayList<>(outcome.samples());
            for (int n = samples.size(); n < options.samples(); n++) {
                samples.add(
                        decoding.at(
                                mixtures.get(r).pick(random).sample(n, random),
                                rows.get(r).condition));
            }
            outcomes.add(
                    outcome.withSamples(samples).withJudgement(judged.get(outcome.estimate())));
        }
        judged.clear();
        return outcomes;
    }

    private List<Integer> poor(
            List<Integer> among, List<Observation> rows, List<Mixture> mixtures) {
        List<Mode> modes = among.stream().map(r -> mixtures.get(r).best()).toList();
        List<Estimate> estimates = modes.stream().map(mode -> mode.estimate().get()).toList();
        List<FitCheck.Judgement> judgements =
                problem.fitCheck.judge(
                        among.stream().map(rows::get).toList(),
                        estimates,
                        modes.stream().map(mode -> mode.fit().noise()).toList(),
                        workspace);
        List<Integer> poor = new ArrayList<>();
        for (int n = 0; n < among.size(); n++) {
            judged.put(estimates.get(n), judgements.get(n));
            if (!estimates.get(n).isFinite() || !judgements.get(n).complaint().isEmpty()) {
                poor.add(among.get(n));
            }
        }
        return poor;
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
