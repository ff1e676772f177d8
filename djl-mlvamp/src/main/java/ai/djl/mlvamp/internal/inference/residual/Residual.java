package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.Typical;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Logistic;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The model data = expected signal + scale·w. The standardised residual w has one variance, its
 * level, and is correlated between an image's neighbours or a calibrated table's columns.
 * Immutable.
 */
public final class Residual {

    /** Keeps a saturated pixel's scale above zero. */
    private static final double LEAST_BERNOULLI_VARIANCE = 1e-3;

    /** With nothing else to go by, the residual is this share of the signal's spread. */
    private static final float DEFAULT_SPREAD_SHARE = 0.35f;

    final Problem problem;
    final Correlation correlation;

    /** The same, if the signal is an image. */
    final @Nullable Neighbours neighbours;

    private final boolean bounded;
    private final float[] low;
    private final float[] span;
    private final Supplier<float[]> usualScale = new Lazy<>(this::findUsualScale);

    /** Takes what the model's calibration says, or else the defaults. */
    public Residual(Problem problem) {
        this.problem = problem;
        Network network = problem.network;
        Calibration calibration = problem.calibration;
        int size = network.outputScale.length;
        boolean byColumn = problem.isDirect() && !problem.output.hasOneScale();
        neighbours =
                byColumn
                        ? null
                        : network.image
                                .map(
                                        shape ->
                                                new Neighbours(
                                                        shape,
                                                        calibration.get(
                                                                Calibration.Part.NEIGHBOURS)))
                                .orElse(null);
        // Noise that the user gave replaces the calibration's, and is independent.
        boolean fitted = !problem.isDirect() || problem.output.isCorrelated();
        correlation =
                neighbours != null
                        ? neighbours
                        : new Columns(
                                size,
                                fitted
                                        ? calibration.get(Calibration.Part.CORRELATION)
                                        : new float[0],
                                problem.output::isNumber);
        double gain = LogisticSmoothing.gain(network.generator.outputActivation());
        bounded = gain > 0;
        span = new float[size];
        low = network.outputShift.clone();
        Vectors.addScaled(span, (float) gain, network.outputScale, size);
        Vectors.addScaled(low, (float) (1 - gain), network.outputScale, size);
    }

    /** Returns whether a row's scale is √(p·(1 − p)), as suits pictures and binary data. */
    boolean isLogistic(Noise noise) {
        return bounded
                && (problem.isDirect() ? Double.isNaN(noise.variance()) : neighbours != null);
    }

    /** Returns the level that is expected before a row's residuals are seen. */
    double level(Noise noise) {
        float[] fitted = problem.calibration.get(Calibration.Part.NEIGHBOURS);
        return !isLogistic(noise)
                ? 1
                : noise.temperature() * (fitted.length > 0 ? fitted[0] : Neighbours.DEFAULT_LEVEL);
    }

    /** Returns the mean of directly seen data, given a signal. */
    float[] expected(Noise noise, float[] signal) {
        float[] mean = new float[signal.length];
        for (int i = 0; i < mean.length; i++) {
            mean[i] = (float) problem.output.expected(noise, i, signal[i]);
        }
        return mean;
    }

    /** Returns the scale at each value, given the data's mean. */
    float[] scale(OutputModel output, Noise noise, float[] mean) {
        boolean logistic = isLogistic(noise);
        if (!logistic && !problem.isDirect()) {
            return usualScale.get();
        }
        float[] scale = new float[mean.length];
        for (int i = 0; i < scale.length; i++) {
            float above = mean[i] - low[i];
            scale[i] =
                    (float)
                            (logistic
                                    ? Math.sqrt(
                                            Math.max(above * (span[i] - above), 0)
                                                    + LEAST_BERNOULLI_VARIANCE * span[i] * span[i])
                                    : output.noiseStd(noise, i));
        }
        return scale;
    }

    /**
     * Turns a standard normal value into one within the range, with about a given mean p and the
     * standard deviation spread·√(p·(1 − p)). It is normal on the logit's scale.
     */
    float boundedDraw(int unit, float mean, double spread, double normal) {
        if (span[unit] == 0) {
            return mean;
        }
        double p = Math.max(1e-6, Math.min(1 - 1e-6, (mean - low[unit]) / span[unit]));
        // For a probit, the latent correlation sin(π·spread² / 2) gives that variance at p = 1/2.
        double correlation = Math.sin(Math.PI / 2 * Math.min(spread * spread, 0.9));
        double logit =
                (Math.log(p / (1 - p))
                                + Math.sqrt(8 / Math.PI * correlation)
                                        * normal
                                        * Math.signum(span[unit]))
                        / Math.sqrt(1 - correlation);
        return (float) (low[unit] + span[unit] * Logistic.value(logit));
    }

    /** Holds a value within a bounded output's range. */
    float clamp(int unit, float value) {
        return span[unit] != 0
                ? Math.max(
                        Math.min(low[unit], low[unit] + span[unit]),
                        Math.min(Math.max(low[unit], low[unit] + span[unit]), value))
                : value;
    }

    private float[] findUsualScale() {
        int size = span.length;
        float[] fitted = problem.calibration.get(Calibration.Part.NOISE);
        if (fitted.length > 0) {
            return fitted.length == size ? fitted : Vectors.filled(size, fitted[0]);
        }
        Typical signals = Typical.of(problem.network.drawSignals(Typical.DRAWS));
        float[] scale =
                neighbours == null
                        ? signals.spreads()
                        : Vectors.filled(size, (float) signals.spread());
        Vectors.scale(scale, DEFAULT_SPREAD_SHARE, scale, size);
        return scale;
    }
}
