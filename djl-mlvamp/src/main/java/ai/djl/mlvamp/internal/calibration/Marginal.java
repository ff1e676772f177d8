package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The map from a column's Gaussian score to its value: straight pieces that never fall, and that
 * are flat beyond both ends. A flat piece is a value that many rows share. It has a third knot
 * inside it, which is the score of that value. Immutable, and its arrays are shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Marginal(double[] scores, double[] values) {

    /** Pieces this many standard deviations from a Gaussian's mean add nothing to its moments. */
    private static final double REACH = 5;

    /**
     * Returns the maps that a generator has stored, by output. Each is its output, its number of
     * knots, their scores and their values.
     */
    public static Map<Integer, Marginal> stored(Generator generator) {
        double[] all =
                Vectors.toDoubles(new Calibration(generator).get(Calibration.Part.MARGINALS));
        Map<Integer, Marginal> maps = new TreeMap<>();
        for (int at = 0; at < all.length; ) {
            int knots = at + 1 < all.length ? (int) all[at + 1] : 0;
            if (knots < 2 || knots > (all.length - at - 2) / 2) {
                throw Calibration.damaged(Calibration.Part.MARGINALS);
            }
            Marginal map =
                    new Marginal(
                            Arrays.copyOfRange(all, at + 2, at + 2 + knots),
                            Arrays.copyOfRange(all, at + 2 + knots, at + 2 + 2 * knots));
            if (IntStream.range(1, knots)
                            .anyMatch(
                                    n ->
                                            map.scores[n] <= map.scores[n - 1]
                                                    || map.values[n] < map.values[n - 1])
                    || map.range() == 0) {
                throw Calibration.damaged(Calibration.Part.MARGINALS);
            }
            maps.put((int) all[at], map);
            at += 2 + 2 * knots;
        }
        return maps;
    }

    /** Returns a generator whose metadata hold some maps. */
    public static Generator store(Generator generator, Map<Integer, Marginal> maps) {
        return Calibration.with(
                generator,
                Calibration.Part.MARGINALS,
                Vectors.toFloats(
                        maps.entrySet().stream()
                                .flatMap(
                                        entry ->
                                                Stream.of(
                                                        new double[] {
                                                            entry.getKey(),
                                                            entry.getValue().scores.length
                                                        },
                                                        entry.getValue().scores,
                                                        entry.getValue().values))
                                .flatMapToDouble(Arrays::stream)
                                .toArray()));
    }

    /** Returns the largest value less the least. */
    public double range() {
        return values[values.length - 1] - values[0];
    }

    /** Returns the slope of the piece after a knot, or before the first one for −1. */
    public double slope(int knot) {
        return knot < 0 || knot + 1 == scores.length
                ? 0
                : (values[knot + 1] - values[knot]) / (scores[knot + 1] - scores[knot]);
    }

    /** Returns the value of a score. */
    public double value(double score) {
        int knot = below(scores, score);
        return knot < 0 ? values[0] : values[knot] + slope(knot) * (score - scores[knot]);
    }

    /**
     * Returns the score of a value. Beyond the ends it goes on at the mean slope, so that a wild
     * value shows.
     */
    public double score(double value) {
        int last = below(values, value);
        if (last >= 0 && values[last] == value) {
            return scores[last > 0 && values[last - 1] == value ? last - 1 : last];
        }
        int knot = Math.max(last, 0);
        double slope =
                last < 0 || last + 1 == values.length
                        ? range() / (scores[scores.length - 1] - scores[0])
                        : slope(last);
        return scores[knot] + (value - values[knot]) / slope;
    }

    /** Returns the mean and the variance of the value of a Gaussian score, piece by piece. */
    public double[] moments(double mean, double variance) {
        double sd = Math.sqrt(variance) + Float.MIN_NORMAL;
        double centre = value(mean);
        double first = 0;
        double second = 0;
        double lowMass = 0;
        double lowDensity = 0;
        double lowMoment = 0;
        int last = below(scores, mean + REACH * sd);
        for (int knot = below(scores, mean - REACH * sd); knot <= last; knot++) {
            double t = knot == last ? 0 : (scores[knot + 1] - mean) / sd;
            double highMass = knot == last ? 1 : Normal.cdf(t);
            double highDensity = knot == last ? 0 : Normal.density(t);
            // On this piece, the value less the centre is a + b·t.
            int from = Math.max(knot, 0);
            double a = values[from] + slope(knot) * (mean - scores[from]) - centre;
            double b = slope(knot) * sd;
            double mass = highMass - lowMass;
            first += a * mass + b * (lowDensity - highDensity);
            second +=
                    a * a * mass
                            + 2 * a * b * (lowDensity - highDensity)
                            + b * b * (mass + lowMoment - t * highDensity);
            lowMass = highMass;
            lowDensity = highDensity;
            lowMoment = t * highDensity;
        }
        return new double[] {centre + first, Math.max(second - first * first, 0)};
    }

    /** Returns the last place whose entry is not above x, or −1. */
    private static int below(double[] sorted, double x) {
        int low = -1;
        int high = sorted.length;
        while (high - low > 1) {
            int middle = (low + high) >>> 1;
            if (sorted[middle] <= x) {
                low = middle;
            } else {
                high = middle;
            }
        }
        return low;
    }
}
