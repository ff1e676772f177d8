package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.model.Activation;

/** The Gaussian integrals of one unit's activation f. Safe to share between threads. */
public interface Estimator {

    /**
     * Sets the moments of x and f(x) under the belief ∝ exp(−γ⁺·(x − r⁺)²/2 − γ⁻·(f(x) − r⁻)²/2).
     *
     * @param forward r⁺
     * @param forwardPrecision γ⁺, above zero
     * @param reverse r⁻
     * @param reversePrecision γ⁻, zero or more
     */
    void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result);

    /**
     * Sets the mean of x, or else of f(x), under the beliefs of many units. Returns the sum of its
     * variances.
     */
    default double beliefs(
            float[] forward,
            double forwardPrecision,
            float[] reverse,
            double reversePrecision,
            boolean ofOutput,
            float[] means) {
        Moments moments = new Moments();
        double sum = 0;
        for (int i = 0; i < forward.length; i++) {
            belief(forward[i], forwardPrecision, reverse[i], reversePrecision, moments);
            sum += moments.store(ofOutput, means, i);
        }
        return sum;
    }

    /** Sets E f, Var f, E f' and E f'' for x ~ N(mean, variance), with variance above zero. */
    void smooth(double mean, double variance, Moments result);

    /** Does the same for the first inputs of two arrays, which some estimators do far quicker. */
    default void smooth(float[] means, float[] variances, int count, Smoothed result) {
        Moments moments = new Moments();
        for (int n = 0; n < count; n++) {
            smooth(means[n], variances[n], moments);
            result.set(n, moments);
        }
    }

    /** Returns the distance from x to the nearest point where f is not constant. */
    default double flatRadius(double x) {
        return 0;
    }

    /**
     * Returns an estimator whose beliefs are quicker, and good enough for a start that is refined.
     */
    default Estimator rough() {
        return this;
    }

    /** Returns the estimator that suits a unit's activation. */
    static Estimator of(Activation activation) {
        if (!activation.isPiecewiseLinear()) {
            return new CurveEstimator(activation);
        }
        Pieces pieces = Pieces.exact(activation);
        return switch (activation.kinks().size()) {
            case 0 -> new LineEstimator(pieces.slope(0), pieces.offset(0));
            case 1 -> new HingeEstimator(pieces);
            default -> new PiecewiseEstimator(pieces);
        };
    }
}
