package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.model.Marginal;
import java.util.Arrays;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * How one column becomes the scores that a mixture is fitted to: standardised, and by its ranks if
 * it is skewed.
 */
final class Scores {

    private static final int QUANTILES = 32;

    /**
     * A value that at least this share of the rows have is drawn exactly, as often as they have it.
     */
    private static final double LEAST_TIE = 0.05;

    /** Keeps knots apart, so that the pieces between them have a slope. */
    private static final double LEAST_STEP = 2e-3;

    /** How many scores beyond the values seen a map goes on rising. */
    private static final double REACH = 8;

    private final double[] sorted;
    private final double centre;
    private final double unit;

    /** The map by ranks, with no flat pieces yet; null for a column that is only standardised. */
    private @Nullable Marginal curve;

    /** Takes a column's observed values in rising order, with their mean and their unit. */
    Scores(double[] sorted, double centre, double unit) {
        this.sorted = sorted;
        this.centre = centre;
        this.unit = unit;
    }

    /**
     * Makes the map bend if the column is skewed or has ties. Ranks would bend the straight line by
     * which other columns determine one, so it gets none.
     */
    void bend(boolean determined) {
        double cubes = Arrays.stream(sorted).map(x -> Math.pow((x - centre) / unit, 3)).sum();
        boolean skewed = !determined && Math.abs(cubes) > sorted.length;
        double[] knots = knots();
        if (knots.length > 1 && (skewed || Arrays.stream(knots).anyMatch(this::isTie))) {
            double[] scores =
                    Arrays.stream(knots).map(x -> skewed ? rankScore(x) : of(x)).toArray();
            for (int n = 1; n < scores.length; n++) {
                scores[n] = Math.max(scores[n], scores[n - 1] + 4 * LEAST_STEP);
            }
            curve = extended(standardised(new Marginal(scores, knots)));
        }
    }

    double of(double value) {
        return curve == null ? (value - centre) / unit : curve.score(value);
    }

    /**
     * Returns the map back, if it is not straight. Each tie spans the scores that have its share of
     * the fitted mixture, whose distribution function is given.
     */
    Optional<Marginal> marginal(DoubleUnaryOperator cdf) {
        if (curve == null) {
            return Optional.empty();
        }
        DoubleStream.Builder scores = DoubleStream.builder();
        DoubleStream.Builder values = DoubleStream.builder();
        double[] own = curve.scores();
        double last = own[0] - 1;
        for (int n = 0; n < own.length; n++) {
            double value = curve.values()[n];
            if (isTie(value)) {
                double most = n + 1 < own.length ? own[n + 1] - 3 * LEAST_STEP : own[n] + 1;
                double under = (double) below(value) / sorted.length;
                double through = (double) upTo(value) / sorted.length;
                double start = quantile(cdf, under, last + LEAST_STEP, own[n] - LEAST_STEP);
                scores.add(start).add(own[n]);
                last = quantile(cdf, through, own[n] + LEAST_STEP, most);
                values.add(value).add(value);
            } else {
                last = own[n];
            }
            scores.add(last);
            values.add(value);
        }
        return Optional.of(new Marginal(scores.build().toArray(), values.build().toArray()));
    }

    /**
     * Even quantiles, and ever closer ones towards the ends. A tie's neighbours bound its flat
     * piece.
     */
    private double[] knots() {
        int end = sorted.length - 1;
        IntStream.Builder ranks = IntStream.builder();
        for (long q = 0; q <= QUANTILES; q++) {
            ranks.add((int) (q * end / QUANTILES));
        }
        for (int n = 1; n < end / QUANTILES; n *= 3) {
            ranks.add(n).add(end - n);
        }
        DoubleStream.Builder knots = DoubleStream.builder();
        for (int rank : ranks.build().toArray()) {
            double value = sorted[rank];
            knots.add(value);
            if (isTie(value)) {
                knots.add(sorted[Math.max(below(value) - 1, 0)]);
                knots.add(sorted[Math.min(upTo(value), end)]);
            }
        }
        // Adding zero turns −0 into 0.
        return knots.build().map(x -> x + 0.0).sorted().distinct().toArray();
    }

    private boolean isTie(double value) {
        int rows = upTo(value) - below(value);
        return rows >= Math.max(3, LEAST_TIE * sorted.length);
    }

    private double rankScore(double value) {
        double rank = (below(value) + upTo(value) + 1) / 2.0;
        return quantile(Normal::cdf, rank / (sorted.length + 1), -8, 8);
    }

    private Marginal standardised(Marginal map) {
        double[] scores = Arrays.stream(sorted).map(map::score).toArray();
        double mean = Doubles.mean(scores, 0);
        double std = Math.min(1, Math.sqrt(Doubles.meanSquare(scores, mean)));
        return new Marginal(
                Arrays.stream(map.scores()).map(x -> (x - mean) / std).toArray(), map.values());
    }

    /**
     * Goes on past each end that is no tie, at the slope of the last unit of score, but not through
     * zero.
     */
    private Marginal extended(Marginal map) {
        NavigableMap<Double, Double> knots = new TreeMap<>();
        for (double score : map.scores()) {
            knots.put(score, map.value(score));
        }
        for (int way : new int[] {-1, 1}) {
            double end = way < 0 ? knots.firstKey() : knots.lastKey();
            double value = map.value(end);
            double slope = Math.abs(value - map.value(end - way));
            double reach = way * value > 0 ? REACH : Math.min(REACH, Math.abs(value) / slope);

            if (!isTie(value) && slope > 0 && reach > LEAST_STEP) {
                knots.put(end + way * reach, value + way * reach * slope);
            }
        }
        return new Marginal(
                knots.keySet().stream().mapToDouble(x -> x).toArray(),
                knots.values().stream().mapToDouble(x -> x).toArray());
    }

    /** Returns how many values lie below one. */
    private int below(double value) {
        return rank(value, Double.NEGATIVE_INFINITY);
    }

    private int upTo(double value) {
        return rank(value, Double.POSITIVE_INFINITY);
    }

    /** The values are floats, so the double next to one is never among them. */
    private int rank(double value, double side) {
        return -1 - Arrays.binarySearch(sorted, Math.nextAfter((double) (float) value, side));
    }

    /** Returns the point between two bounds that is nearest to a quantile. */
    private static double quantile(
            DoubleUnaryOperator cdf, double share, double least, double most) {
        double low = least;
        double high = most;
        for (int round = 0; round < 20; round++) {
            double middle = (low + high) / 2;
            if (cdf.applyAsDouble(middle) < share) {
                low = middle;
            } else {
                high = middle;
            }
        }
        return (low + high) / 2;
    }
}
