package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One Gaussian over the windows of some columns, one column after another. Its arrays are shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record SeriesFit(double[] mean, double[][] covariance) {

    /** The most values in a window. */
    static final int MOST_VALUES = 256;

    private static final int LEAST_LENGTH = 8;

    /** A series has at least this many windows' lengths. */
    private static final int LEAST_WINDOWS = 12;

    /**
     * The window is three times as long as the gaps that hold all but this share of the hidden
     * values.
     */
    private static final double LONGEST_SHARE = 0.1;

    /** The windows that are fitted hold about this many values in all. */
    private static final int FITTED_VALUES = 2500 * MOST_VALUES;

    private static final int ROUNDS = 3;

    /** The share of a column's variance of steps that each of its values gains as a ridge. */
    private static final double RIDGE = 0.01;

    private static final double LEAST_RIDGE = 1e-12;

    /**
     * A level of this many times its column's variance is as good as free, so that only the changes
     * count.
     */
    private static final double FREE_LEVEL = 2e5;

    /** A run of gaps in one column. */
    record Gap(int column, int start, int length) {
        int end() {
            return start + length;
        }

        static List<Gap> in(double[][] series) {
            List<Gap> gaps = new ArrayList<>();
            for (int c = 0; c < series.length; c++) {
                for (int t = 0, start = 0; t <= series[c].length; t++) {
                    if (t == series[c].length || !Double.isNaN(series[c][t])) {
                        if (t > start) {
                            gaps.add(new Gap(c, start, t - start));
                        }
                        start = t + 1;
                    }
                }
            }
            return gaps;
        }
    }

    /** Returns a length of window that suits the gaps. */
    static int length(double[][] series) {
        int[] runs = Gap.in(series).stream().mapToInt(Gap::length).sorted().toArray();
        double left = (1 - LONGEST_SHARE) * IntStream.of(runs).sum();
        int longest = 0;
        for (int n = 0; n < runs.length && left > 0; left -= longest) {
            longest = runs[n++];
        }
        // A short series still needs windows that span a season, as twelve months do.
        int steps = inner(series)[0].length;
        int season = Math.min(3 * LEAST_LENGTH, steps / 4 / series.length);
        int most = Math.min(MOST_VALUES / series.length, Math.max(steps / LEAST_WINDOWS, season));
        return Math.max(shortest(series), Math.min(most, Math.max(3 * longest, 3 * LEAST_LENGTH)));
    }

    static int shortest(double[][] series) {
        return Math.max(2, Math.min(LEAST_LENGTH, inner(series)[0].length / 6));
    }

    /** Fits standardised columns by EM, starting from straight lines across their gaps. */
    static SeriesFit of(double[][] whole, int length, long seed) {
        double[][] inner = inner(whole);
        double[][] series = inner[0].length > length ? inner : whole;
        List<Integer> starts = starts(series, length, seed);
        MixtureFit fit = new MixtureFit(rows(interpolated(series), starts, length));
        fit.setRidge(i -> LEAST_RIDGE);
        fit.iterate(1);
        SeriesFit start = new SeriesFit(fit.mean(0), fit.covariance(0));
        // With few windows for each value, more of the covariance is chance.
        double share = RIDGE + (double) start.mean.length / starts.size();
        fit.setRidge(i -> LEAST_RIDGE + share * start.stepVariance(i / length * length) / 2);
        fit.setRows(rows(series, starts, length));
        fit.iterate(ROUNDS);
        return new SeriesFit(fit.mean(0), fit.covariance(0));
    }

    /**
     * Adds a random walk to each column, which draws its fills towards straight lines.
     *
     * @param shares how far each walk strays in a window, as a share of the variance by which its
     *     column does
     */
    SeriesFit withWalks(double[] shares) {
        int length = mean.length / shares.length;
        double[][] sum = Doubles.copy(covariance);
        for (int i = 0; i < sum.length; i++) {
            int first = i / length * length;
            int last = first + length - 1;
            double across =
                    covariance[first][first] + covariance[last][last] - 2 * covariance[first][last];
            double step = shares[i / length] * Math.max(0, across - stepVariance(first)) / length;
            for (int j = first; j < first + length; j++) {
                sum[i][j] += step * (length - Math.abs(i - j)) / 2;
            }
        }
        return new SeriesFit(mean, sum);
    }

    /** Returns the variance of the step after one of a window's values. */
    double stepVariance(int i) {
        return covariance[i][i] + covariance[i + 1][i + 1] - 2 * covariance[i][i + 1];
    }

    /**
     * Returns the Gaussian with the levels of some columns replaced by ones that say nothing, of
     * some multiple of the variance that is left. A level that wandered far would leave no digits
     * for the steps.
     */
    SeriesFit levelled(boolean[] wanders, double multiple) {
        int length = mean.length / wanders.length;
        double[][] rows = Doubles.rows(mean.length, i -> centred(covariance[i], wanders));
        IntFunction<double[]> column = j -> Doubles.of(rows.length, i -> rows[i][j]);
        double[][] both = Doubles.rows(mean.length, j -> centred(column.apply(j), wanders));
        for (int first = 0; first < both.length; first += length) {
            double level = wanders[first / length] ? multiple * both[first][first] : 0;
            for (int n = 0; n < length * length; n++) {
                both[first + n / length][first + n % length] += level;
            }
        }
        return new SeriesFit(centred(mean, wanders), both);
    }

    Autoregression continued(boolean[] wanders) {
        SeriesFit own = levelled(wanders, FREE_LEVEL);
        return new Autoregression(own.mean, own.covariance, wanders.length);
    }

    /**
     * Draws straight lines across the gaps, and level ones before the first value and after the
     * last.
     */
    static double[][] interpolated(double[][] series) {
        double[][] lines = Doubles.copy(series);
        for (Gap gap : Gap.in(series)) {
            double[] x = lines[gap.column];
            int end = gap.end();
            double before = gap.start > 0 ? x[gap.start - 1] : end < x.length ? x[end] : 0;
            double after = end < x.length ? x[end] : before;
            for (int n = 1; n <= gap.length; n++) {
                x[gap.start + n - 1] = before + (after - before) * n / (gap.length + 1);
            }
        }
        return lines;
    }

    /** Returns the steps from the first value to the last. Those beyond say nothing. */
    private static double[][] inner(double[][] series) {
        IntPredicate seen = t -> Stream.of(series).anyMatch(x -> !Double.isNaN(x[t]));
        int[] at = Indices.where(series[0].length, seen);
        return at.length == 0 ? series : Doubles.slice(series, at[0], at[at.length - 1] + 1);
    }

    /** Returns a window with the chosen columns less their means. */
    private static double[] centred(double[] window, boolean[] chosen) {
        int length = window.length / chosen.length;
        double[] centred = window.clone();
        for (int c : Indices.where(chosen.length, own -> chosen[own])) {
            double level = Arrays.stream(window, c * length, (c + 1) * length).sum() / length;
            IntStream.range(c * length, (c + 1) * length).forEach(i -> centred[i] -= level);
        }
        return centred;
    }

    /** Returns where some random windows start. Those that are mostly gaps go, unless most are. */
    private static List<Integer> starts(double[][] series, int length, long seed) {
        List<Integer> all =
                new ArrayList<>(
                        IntStream.rangeClosed(0, series[0].length - length).boxed().toList());
        Collections.shuffle(all, new Random(seed));
        int most = FITTED_VALUES / Math.max(series.length * length, MOST_VALUES / 4);
        all = all.subList(0, Math.min(all.size(), 2 * most));
        List<Integer> mostlySeen = new ArrayList<>(all);
        int size = series.length * length;
        mostlySeen.removeIf(at -> 2 * Doubles.finite(window(series, at, length)).length <= size);
        return (2 * mostlySeen.size() > all.size() ? mostlySeen : all)
                .stream().limit(most).toList();
    }

    private static double[] window(double[][] series, int start, int length) {
        return Doubles.of(series.length * length, i -> series[i / length][start + i % length]);
    }

    private static GappedRows rows(double[][] series, List<Integer> starts, int length) {
        return new GappedRows(starts.stream().map(at -> window(series, at, length)).toList());
    }
}
