package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.window.Autoregression.Belief;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Tests of a series' model on copies of its gaps. They show which columns wander, how far to trust
 * a straight line, and what makes the variances true.
 */
final class SeriesTrials {

    /** The model's own variances count as this many held-out gaps. */
    private static final double ASSUMED_GAPS = 4;

    /** Errors within this factor are alike, and the column's look decides whether it wanders. */
    private static final double ALIKE = 1.1;

    /** The random walks that are tried; see {@link SeriesFit#withWalks}. */
    private static final double[] WALKS = {0, 0.5, 2};

    private final int steps;
    private final long seed;
    private final List<HoldOut> tests = new ArrayList<>();
    private final List<HoldOut> straight = new ArrayList<>();
    private int longest;
    private boolean wereLonger;

    /** Takes the length of a window, or 0 for one that suits the gaps. */
    SeriesTrials(int steps, long seed) {
        this.steps = steps;
        this.seed = seed;
    }

    /** Learns from columns with gaps, and adds the outcome of the test to the report. */
    SeriesModel train(double[][] given, List<SeriesForm> forms) {
        double[][] series = SeriesModel.lines(given, forms);
        int length = steps > 0 ? steps : SeriesFit.length(series);
        GapCopies copies = new GapCopies(series, length, new Random(seed));
        longest = Math.max(longest, length);
        wereLonger |= copies.merged;
        SeriesFit unaware = SeriesFit.of(copies.masked, length, seed);
        boolean[] wanders = wanders(copies, unaware, forms);
        Belief plain = copies.solve(unaware.continued(wanders));
        double[] walks = walks(copies, unaware, wanders);
        Belief found = copies.solve(unaware.withWalks(walks).continued(wanders));
        SeriesFit fit = SeriesFit.of(series, length, seed).withWalks(walks);
        Belief real = copies.merged ? fit.continued(wanders).solve(series) : null;
        double[][] lines = SeriesFit.interpolated(copies.masked);
        double[] errors = copies.errors(found.mean());
        double[] ofLines = copies.errors(lines);
        List<SeriesForm> tested = new ArrayList<>();
        for (int c = 0; c < series.length; c++) {
            double spread = spread(copies, found, plain.variance()[c], c);
            double[] std =
                    Arrays.stream(found.variance()[c]).map(v -> Math.sqrt(spread * v)).toArray();
            tests.add(score(copies, c, found.mean()[c], std));
            straight.add(score(copies, c, lines[c], std));
            // Gaps that cannot be copied get the errors of the longer ones, and at least a line's.
            double[] variances = real == null ? new double[0] : real.variance()[c];
            double own = Arrays.stream(variances).filter(v -> v > 0).average().orElse(0);
            double factor =
                    own > 0 ? Math.max(errors[c], ofLines[c]) / own + Double.MIN_NORMAL : spread;
            tested.add(forms.get(c).tested(wanders[c], factor));
        }
        return new SeriesModel(fit, tested);
    }

    /** Returns the figures of the test on held-out gaps, in words. */
    String report() {
        HoldOut.Score score = HoldOut.join(tests).score();
        String figures =
                String.format(
                        Locale.ROOT,
                        "Trained on windows of %d steps. On %d held-out values: RMSE %.3g standard"
                            + " deviations (linear interpolation's is %.3g), 90%% intervals cover"
                            + " %.0f%%",
                        longest,
                        score.count(),
                        score.rmse(),
                        HoldOut.join(straight).score().rmse(),
                        100 * score.coverage());
        String caveat =
                ". The real gaps lie too close for such a test, so these figures are of longer"
                        + " ones";
        return wereLonger ? figures + caveat : figures;
    }

    private static boolean[] wanders(GapCopies copies, SeriesFit fit, List<SeriesForm> forms) {
        boolean[] wanders = SeriesModel.wanders(forms);
        double[] returning = copies.errors(copies.solve(fit.continued(wanders)).mean());
        boolean[] all = new boolean[wanders.length];
        Arrays.fill(all, true);
        double[] free = copies.errors(copies.solve(fit.continued(all)).mean());
        int length = fit.mean().length / all.length;
        for (int c = 0; c < all.length; c++) {
            // A column looks free if it is still much the same at the other end of a window.
            double[] first = fit.covariance()[c * length];
            boolean persists = first[(c + 1) * length - 1] > 0.8 * first[c * length];
            wanders[c] |= free[c] < (persists ? ALIKE : 1 / ALIKE) * returning[c];
        }
        return wanders;
    }

    /** Returns the random walk that best fills each column's held-out gaps. */
    private static double[] walks(GapCopies copies, SeriesFit fit, boolean[] wanders) {
        double[][] errors = new double[WALKS.length][];
        for (int n = 0; n < WALKS.length; n++) {
            SeriesFit walking = fit.withWalks(Doubles.filled(wanders.length, WALKS[n]));
            errors[n] = copies.errors(copies.solve(walking.continued(wanders)).mean());
        }
        return Doubles.of(
                wanders.length, c -> WALKS[Indices.best(WALKS.length, n -> -errors[n][c])]);
    }

    /**
     * Returns error over variance. The errors within a gap go together, so each gap counts once.
     */
    private static double spread(GapCopies copies, Belief found, double[] plain, int c) {
        int[] held = copies.held(c);
        int gaps = Indices.where(held.length, n -> n == 0 || held[n] > held[n - 1] + 1).length;
        double[] variance = found.variance()[c];
        double[] mean = found.mean()[c];
        double ratio =
                copies.mean(c, t -> Math.pow(mean[t] - copies.series[c][t], 2) / variance[t]);
        // A walk widens the variances, so it is those without one that are assumed.
        double assumed = copies.mean(c, t -> plain[t] / variance[t]);
        return (gaps * ratio + ASSUMED_GAPS * assumed) / (gaps + ASSUMED_GAPS);
    }

    private static HoldOut score(GapCopies copies, int c, double[] mean, double[] std) {
        int[] depths = new int[mean.length];
        IntStream.of(copies.held(c)).forEach(t -> depths[t] = 1);
        Measurement truth = Measurement.of(Vectors.toFloats(copies.series[c])).withNanHidden();
        return HoldOut.of(truth, depths, Vectors.toFloats(mean), Vectors.toFloats(std));
    }
}
