package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * How a column becomes a line without jumps, on which a Gaussian can be fitted, and how it comes
 * back. A model's file holds it.
 *
 * @param least where an angle's circle starts
 * @param period the length of that circle
 * @param centre the line is (value + offset − centre) / unit
 * @param wanders whether the column has no level to return to
 * @param spread the factor on its variances that held-out gaps called for
 */
record SeriesForm(
        Series.Kind kind,
        double least,
        double period,
        double centre,
        double unit,
        boolean wanders,
        double spread) {

    /** Angles span at least this share of their circle, as the eight points of a compass do. */
    private static final double SPANNED = 0.85;

    /** Going round the circle must leave under this share of a straight line's squared error. */
    private static final double GAIN = 0.8;

    /** A counter rises this many times for each time that it starts again. */
    private static final int RISES = 5;

    /** A counter that starts again falls below this share of its last value. */
    private static final double RESTART = 0.5;

    /** Finds each column's form, and its kind unless that is stated. */
    static List<SeriesForm> of(double[][] columns, IntFunction<Series.@Nullable Kind> stated) {
        return IntStream.range(0, columns.length)
                .mapToObj(c -> of(columns[c], stated.apply(c)))
                .toList();
    }

    private static SeriesForm of(double[] x, Series.@Nullable Kind stated) {
        double[] seen = Doubles.finite(x);
        DoubleSummaryStatistics range = Arrays.stream(seen).summaryStatistics();
        double period = Math.max(-range.getMin(), range.getMax()) < 7 ? 2 * Math.PI : 360;
        double least = range.getMin() < 0 ? -period / 2 : 0;
        double span = range.getMax() - range.getMin();
        // Rounding can put an angle just outside its circle.
        boolean fits =
                range.getMin() > 1.01 * least - 1e-9 && range.getMax() < least + 1.005 * period;
        boolean onCircle = fits && span > SPANNED * period;
        Series.Kind kind = stated;
        if (kind == null
                && onCircle
                && lineError(x, period, true) < GAIN * lineError(x, period, false)) {
            kind = Series.Kind.ANGLE;
        }
        if (kind == null) {
            kind = counts(seen) ? Series.Kind.COUNTER : Series.Kind.NUMBER;
        }
        double[] line = new SeriesForm(kind, least, period, 0, 1, false, 1).line(x);
        double centre = Doubles.mean(line, 0);
        double unit = Math.max(Math.sqrt(Doubles.meanSquare(line, centre)), Float.MIN_NORMAL);
        return new SeriesForm(kind, least, period, centre, unit, kind != Series.Kind.NUMBER, 1);
    }

    SeriesForm tested(boolean free, double factor) {
        return new SeriesForm(kind, least, period, centre, unit, free, factor);
    }

    /** Returns a column as the Gaussian sees it. */
    double[] line(double[] x) {
        double[] line = offsets(x);
        Arrays.setAll(line, t -> (x[t] + line[t] - centre) / unit);
        return line;
    }

    /**
     * Returns a column with its gaps filled from a line. A counter stays between its neighbours.
     */
    double[] filled(double[] x, double[] line) {
        double[] filled = offsets(x);
        for (int t = 0, next = 0; t < x.length; t++) {
            double value = centre + unit * line[t] - filled[t];
            while (next < x.length && (next < t || Double.isNaN(x[next]))) {
                next++;
            }
            if (kind == Series.Kind.ANGLE) {
                value -= period * Math.floor((value - least) / period);
            } else if (kind == Series.Kind.COUNTER) {
                double low = t == 0 ? Double.NEGATIVE_INFINITY : filled[t - 1];
                boolean rises = next < x.length && x[next] >= low;
                value = Math.max(low, rises ? Math.min(value, x[next]) : value);
            }
            filled[t] = Double.isNaN(x[t]) ? value : x[t];
        }
        return filled;
    }

    /**
     * Returns a variance on the line as a standard deviation. No angle is less certain than a
     * random one.
     */
    double std(double variance) {
        double std = unit * Math.sqrt(spread * variance);
        return kind == Series.Kind.ANGLE ? Math.min(std, period / Math.sqrt(12)) : std;
    }

    /** Returns what undoes the wraps and the restarts up to each step. */
    private double[] offsets(double[] x) {
        double[] offsets = new double[x.length];
        double last = Double.NaN;
        double offset = 0;
        for (int t = 0; t < x.length; t++) {
            if (kind == Series.Kind.ANGLE && Double.isFinite(x[t] - last)) {
                offset -= period * Math.rint((x[t] - last) / period);
            } else if (kind == Series.Kind.COUNTER && x[t] < RESTART * last && x[t] >= 0) {
                offset += last;
            }
            offsets[t] = offset;
            last = Double.isNaN(x[t]) ? last : x[t];
        }
        return offsets;
    }

    private static boolean counts(double[] seen) {
        int rises = 0;
        int restarts = 0;
        for (int n = 1; n < seen.length; n++) {
            rises += seen[n] > seen[n - 1] ? 1 : 0;
            restarts += seen[n] < seen[n - 1] ? 1 : 0;
            if (seen[n] < seen[n - 1] && !(seen[n] >= 0 && seen[n] < RESTART * seen[n - 1])) {
                return false;
            }
        }
        return rises >= RISES * Math.max(restarts, 2);
    }

    /**
     * Holds out each value, and sums the squared arcs by which a line between its neighbours misses
     * it.
     */
    private static double lineError(double[] x, double period, boolean wraps) {
        int[] at = Indices.where(x.length, t -> Double.isFinite(x[t]));
        double sum = 0;
        for (int n = 2; n < at.length; n++) {
            double change = x[at[n]] - x[at[n - 2]];
            double share = (at[n - 1] - at[n - 2]) / (double) (at[n] - at[n - 2]);
            double guess =
                    x[at[n - 2]] + share * (wraps ? Math.IEEEremainder(change, period) : change);
            sum += Math.pow(Math.IEEEremainder(guess - x[at[n - 1]], period), 2);
        }
        return sum;
    }
}
