package ai.djl.mlvamp.internal.estimate;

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

    /** Sets E f, Var f, E f' and E f'' for x ~ N(mean, variance), with variance above zero. */
    void smooth(double mean, double variance, Moments result);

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
