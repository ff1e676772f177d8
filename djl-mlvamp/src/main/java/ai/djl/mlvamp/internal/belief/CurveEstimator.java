package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.GaussHermite;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.model.Activation;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.Supplier;

/**
 * A curved activation. Its belief is the exact belief of a fit by chords, and the fit is finer the
 * sharper the messages are: within 0.02 / √(γ⁺ + γ⁻) of the curve, down to 4e-6.
 */
final class CurveEstimator implements Estimator {

    private static final double COARSEST = 4e-3;
    private static final double SATURATED_LOGIT = 7;

    /** The rough chords' error; a sigmoid spans less, and gets half. */
    private static final double ROUGH = 0.1;

    private static final int LEVELS = 6;
    private static final double SHARE_OF_SD = 0.02;
    private static final GaussHermite RULE = new GaussHermite(12);

    private final Activation activation;
    private final double logisticGain;
    private final Supplier<Estimator> rough;
    private final AtomicReferenceArray<PiecewiseEstimator> fits =
            new AtomicReferenceArray<>(LEVELS);

    CurveEstimator(Activation activation) {
        this.activation = activation;
        rough = new Lazy<>(() -> HingeFit.of(activation).orElseGet(this::roughChords));
        logisticGain = LogisticSmoothing.gain(activation);
    }

    @Override
    public void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result) {
        fitFor(forwardPrecision + reversePrecision)
                .belief(forward, forwardPrecision, reverse, reversePrecision, result);
    }

    @Override
    public void smooth(double mean, double variance, Moments result) {
        if (logisticGain > 0) {
            LogisticSmoothing.smooth(logisticGain, mean, variance, result);
        } else if (variance > 1) {
            fit(1).smooth(mean, variance, result);
        } else {
            smoothNarrow(mean, variance, result);
        }
    }

    @Override
    public void smooth(float[] means, float[] variances, int count, Smoothed result) {
        if (logisticGain > 0) {
            LogisticSmoothing.smooth((float) logisticGain, means, variances, count, result);
        } else {
            Estimator.super.smooth(means, variances, count, result);
        }
    }

    /** This far out, a sigmoid or tanh is constant to within 1e-3. */
    @Override
    public double flatRadius(double x) {
        return logisticGain > 0 ? Math.max(Math.abs(x) - SATURATED_LOGIT / logisticGain, 0) : 0;
    }

    @Override
    public Estimator rough() {
        return rough.get();
    }

    PiecewiseEstimator fitFor(double precision) {
        int level = 0;
        double allowed = SHARE_OF_SD / Math.sqrt(precision);
        while (level < LEVELS - 1 && tolerance(level) > allowed) {
            level++;
        }
        return fit(level);
    }

    private Estimator roughChords() {
        return new PiecewiseEstimator(Pieces.fit(activation, logisticGain > 0 ? ROUGH / 2 : ROUGH));
    }

    private PiecewiseEstimator fit(int level) {
        PiecewiseEstimator fit = fits.get(level);
        if (fit == null) {
            fit = new PiecewiseEstimator(Pieces.fit(activation, tolerance(level)));
            fits.set(level, fit);
        }
        return fit;
    }

    private static double tolerance(int level) {
        return COARSEST / (1 << (2 * level));
    }

    /** The derivatives come from the values, by Stein's lemma. */
    private void smoothNarrow(double mean, double variance, Moments result) {
        double probed = Math.max(variance, 1e-8);
        double sd = Math.sqrt(probed);
        double centre = activation.value(mean);
        double sum = 0;
        double squares = 0;
        double odd = 0;
        double even = 0;
        for (int k = 0; k < RULE.size(); k++) {
            double x = RULE.node(k);
            double rise = activation.value(mean + sd * x) - centre;
            double term = RULE.weight(k) * rise;
            sum += term;
            squares += term * rise;
            odd += term * x;
            even += term * (x * x - 1);
        }
        result.outputMean = centre + sum;
        result.outputVariance = Math.max(squares - sum * sum, 0) * variance / probed;
        result.slope = odd / sd;
        result.bend = even / probed;
    }
}
