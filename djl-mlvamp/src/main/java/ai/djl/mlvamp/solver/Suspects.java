package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Student;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Marginal;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link DamageSearch} believes of one row. A value is either right, and then follows a
 * Student's t about its prediction, or wrong, and then anything in its range.
 */
final class Suspects {

    /** A row's share of wrong values is learned, as if one more were found among this many more. */
    private static final double ASSUMED_VALUES = 100;

    /** The chance of damage among neighbours that are all damaged, as in a scratch. */
    private static final double CONTAGION = 0.5;

    /** No prediction counts as finer than this share of the range. */
    private static final double RESOLUTION = 0.01;

    private static final int SWEEPS = 5;

    /** The range that is assumed for a column or a bit, in its standard deviations. */
    private static final float RANGE_IN_DEVIATIONS = 6;

    /** A Gaussian's standard deviation, over the median of its misses. */
    private static final double DEVIATION_IN_MEDIANS = 1.48;

    /**
     * How a row's values are predicted.
     *
     * @param folds the fold in which each value is held out, or −1 if it is not judged
     * @param count the number of folds; with none, a value predicts itself too
     * @param around the values around each in its channel, or nothing if they have no neighbours
     * @param spreads the standard deviation of each column, or nothing if the values share a range
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Plan(int[] folds, int count, int[][] around, float[] spreads) {}

    /** Means and variances of the measured values. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Prediction(float[] mean, float[] variance, Map<Integer, Miss> scored) {
        Prediction(float[] mean, float[] variance) {
            this(mean, variance, Map.of());
        }
    }

    /**
     * The prediction of a skewed column's score, whose spread suits a Student's t as its value's
     * does not.
     */
    record Miss(Marginal map, double mean, double std) {}

    private final Plan plan;
    private final Measurement given;
    private final float[] values;
    private final int[] judged;
    private final float[] mean;
    private final float[] variance;
    private final @Nullable Miss[] scored;
    private float[] damage;
    private double anomaly;

    Suspects(Measurement given, Plan plan) {
        this.given = given;
        this.plan = plan;
        values = given.values();
        boolean[] seen = given.observed();
        int size = Math.min(seen.length, plan.folds.length);
        judged =
                Indices.where(
                        size, i -> seen[i] && plan.folds[i] >= 0 && Float.isFinite(values[i]));
        mean = values.clone();
        variance = new float[values.length];
        damage = new float[values.length];
        scored = new Miss[values.length];
    }

    /** Returns whether a fold holds any value to judge. */
    boolean judges(int fold) {
        return fold < 0 || Arrays.stream(judged).anyMatch(i -> plan.folds[i] == fold);
    }

    /** Returns the row with its probable damage hidden, and a fold too. */
    Measurement without(int fold) {
        boolean[] seen = given.observed();
        for (int i : judged) {
            seen[i] = damage[i] <= 0.5 && plan.folds[i] != fold;
        }
        return given.withObserved(seen);
    }

    /** Takes the prediction of one fold, or for −1 of them all. */
    void expect(int fold, Prediction found) {
        float[] stated = given.noiseStd();
        float[] noise = stated.length == 1 ? Vectors.filled(values.length, stated[0]) : stated;
        for (int i : judged) {
            if (fold < 0 || plan.folds[i] == fold) {
                mean[i] = found.mean[i];
                variance[i] = found.variance[i];
                variance[i] += noise.length == 0 || fold < 0 ? 0 : noise[i] * noise[i];
                scored[i] = found.scored.get(i);
            }
        }
    }

    /** Updates the chances of damage, and returns whether other values are now to be hidden. */
    boolean judge() {
        double[] ratios = likelihoodRatios();
        double[] odds = new double[values.length];
        float[] chances = new float[values.length];
        for (int sweep = 0; sweep < SWEEPS; sweep++) {
            double rate =
                    Math.min(0.25, (Vectors.sum(chances) + 1) / (judged.length + ASSUMED_VALUES));
            for (int i : judged) {
                double prior = rate;
                if (plan.count == 0 && plan.around.length > 0) {
                    int[] near = plan.around[i];
                    prior += CONTAGION * Vectors.sum(chances, near) / Math.max(near.length, 1);
                }
                odds[i] = ratios[i] * prior / (1 - prior);
                chances[i] = (float) (1 - 1 / (1 + odds[i]));
            }
        }
        if (plan.count > 0) {
            explainAway(chances, odds);
        }
        boolean changed =
                Arrays.stream(judged).anyMatch(i -> (chances[i] > 0.5) != (damage[i] > 0.5));
        damage = chances;
        anomaly = Arrays.stream(judged).mapToDouble(i -> Math.log1p(odds[i])).sum();
        return changed;
    }

    /**
     * Adds the damage to a result. A repair makes each value the mixture of its being right and its
     * being wrong.
     */
    Posterior report(Posterior solved, boolean repairs) {
        Restored found = solved.data();
        float[] repaired = found.mean().clone();
        float[] spread = found.variance().clone();
        for (int i : repairs ? judged : new int[0]) {
            float p = damage[i];
            boolean hidden = p > 0.5;
            float right = hidden ? values[i] : repaired[i];
            float change = (hidden ? repaired[i] : mean[i]) - right;
            float within = hidden ? p * spread[i] : p * variance[i] + (1 - p) * spread[i];
            repaired[i] = right + p * change;
            spread[i] = p * (1 - p) * change * change + within;
        }
        Restored data = new Restored(repaired, spread, found.draws(), found.advice());
        return solved.withRestored(data).withDamage(damage, anomaly);
    }

    /** Returns each value's density if it is wrong, over that if it is right. */
    private double[] likelihoodRatios() {
        boolean byColumn = plan.spreads.length > 0;
        DoubleSummaryStatistics all =
                Arrays.stream(judged).mapToDouble(i -> values[i]).summaryStatistics();
        // The median is of every value, hidden or not, so that hiding cannot shrink it.
        double[] misses =
                Doubles.of(judged.length, n -> Math.abs(values[judged[n]] - mean[judged[n]]));
        Arrays.sort(misses);
        double median = byColumn || misses.length == 0 ? 0 : misses[misses.length / 2];
        double typical = DEVIATION_IN_MEDIANS * median;
        // A fit's own spread can be far too wide, as cross-entropy's is, so it shrinks to the
        // misses.
        double spreads = Arrays.stream(judged).mapToDouble(i -> Math.sqrt(variance[i])).sum();
        double factor = plan.count > 0 ? 1 : Math.min(1, Arrays.stream(misses).sum() / spreads);
        // Bits span only two deviations, so a density over that span would explain right ones too.
        boolean isBinary =
                Arrays.stream(judged)
                        .allMatch(i -> values[i] == all.getMin() || values[i] == all.getMax());
        // A held-out value has a variance of its own, whereas a fit's residual has only a rough
        // one.
        Student tails = plan.count > 0 ? Student.FOUR : Student.TWO;
        double[] ratios = new double[values.length];
        for (int i : judged) {
            double miss = Math.abs(values[i] - mean[i]);
            double usual =
                    byColumn ? RANGE_IN_DEVIATIONS * plan.spreads[i] : all.getMax() - all.getMin();
            double spread = Float.isNaN(variance[i]) ? 0 : factor * Math.sqrt(variance[i]);
            Miss score = scored[i];
            if (score != null) {
                miss = Math.abs(score.map.score(values[i]) - score.mean);
                usual = RANGE_IN_DEVIATIONS;
                spread = score.std;
            }
            double range = Math.max(miss, usual);
            double scale =
                    Math.max(Math.max(typical, spread), RESOLUTION * (byColumn ? usual : range));
            range = isBinary ? Math.max(range, RANGE_IN_DEVIATIONS * scale) : range;
            double ratio = 1 / (range * tails.density(miss, scale));
            ratios[i] = Double.isNaN(ratio) ? 0 : Math.min(ratio, Float.MAX_VALUE);
        }
        return ratios;
    }

    /**
     * A wrong value spoils the predictions that it is used in, so until it is hidden, it accounts
     * for lesser misses near it.
     */
    private void explainAway(float[] chances, double[] odds) {
        double worstInRow = worst(judged, odds);
        for (int i : judged) {
            double rival = plan.around.length == 0 ? worstInRow : worst(plan.around[i], odds);
            if (rival > odds[i] && damage[i] <= 0.5) {
                chances[i] = (float) (chances[i] / (1 + rival));
            }
        }
    }

    private double worst(int[] among, double[] odds) {
        return Arrays.stream(among)
                .mapToDouble(j -> damage[j] <= 0.5 ? odds[j] : 0)
                .max()
                .orElse(0);
    }
}
