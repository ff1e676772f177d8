package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Normal;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The map from a column's Gaussian score to its value: straight pieces that never fall, and that
 * are flat beyond both ends. A flat piece is a value that many rows share. It has a third knot
 * inside it, which is the score of that value. Immutable.
 */
public final class Marginal implements Activation {

    /** Pieces this many standard deviations from a Gaussian's mean add nothing to its moments. */
    private static final double REACH = 5;

    private final double[] scores;
    private final double[] values;

    /**
     * Copies some knots.
     *
     * @param scores the score of each, in rising order
     * @param values the value of each, which never falls, and is not the same throughout
     */
    public Marginal(double[] scores, double[] values) {
        Checks.length("list of values", values.length, scores.length);
        this.scores = scores.clone();
        this.values = values.clone();
        boolean falls =
                IntStream.range(1, scores.length)
                        .anyMatch(n -> !(scores[n] > scores[n - 1] && values[n] >= values[n - 1]));
        if (falls || scores.length < 2 || range() == 0) {
            throw Calibration.damaged("marginals");
        }
    }

    /** Returns the knots' scores. */
    public double[] scores() {
        return scores.clone();
    }

    /** Returns the knots' values. */
    public double[] values() {
        return values.clone();
    }

    @Override
    public String name() {
        return "marginal";
    }

    @Override
    public double slope(double score) {
        return slopeAfter(below(scores, score));
    }

    @Override
    public List<Double> kinks() {
        return Arrays.stream(scores).boxed().toList();
    }

    @Override
    public boolean isPiecewiseLinear() {
        return true;
    }

    /** Returns the largest value less the least. */
    public double range() {
        return values[values.length - 1] - values[0];
    }

    /** Returns the slope of the piece after a knot, or before the first one for −1. */
    private double slopeAfter(int knot) {
        return knot < 0 || knot + 1 == scores.length
                ? 0
                : (values[knot + 1] - values[knot]) / (scores[knot + 1] - scores[knot]);
    }

    @Override
    public double value(double score) {
        int knot = below(scores, score);
        return knot < 0 ? values[0] : values[knot] + slopeAfter(knot) * (score - scores[knot]);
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
                        : slopeAfter(last);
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
            double a = values[from] + slopeAfter(knot) * (mean - scores[from]) - centre;
            double b = slopeAfter(knot) * sd;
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
