package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import org.jspecify.annotations.Nullable;

/**
 * The model data = expected signal + scale·w. The standardised residual w has one variance, its
 * level, and is correlated between an image's neighbours or a calibrated table's columns.
 * Immutable.
 */
public final class Residual {
    /** Keeps a saturated pixel's scale above zero. */
    private static final double LEAST_BERNOULLI_VARIANCE = 1e-3;

    final Problem problem;
    final @Nullable Neighbours neighbours;

    /** Whether the scale is √(p·(1 − p)), as suits a sigmoid or tanh output. */
    final boolean logistic;

    /** The level that is expected before a row is seen. */
    final double level;

    private final float[] low;
    private final float[] span;

    /** Takes what the model's calibration says, or else the defaults. */
    public Residual(Problem problem) {
        this.problem = problem;
        Network network = problem.network;
        double gain = LogisticSmoothing.gain(network.generator.outputActivation());
        logistic =
                gain > 0
                        && (!problem.isDirect()
                                || problem.likelihood.kind() == Likelihood.Kind.BERNOULLI);
        float[] fitted = problem.calibration.get(Calibration.Part.NEIGHBOURS);
        neighbours =
                problem.output instanceof TableOutput
                        ? null
                        : network.image.map(shape -> new Neighbours(shape, fitted)).orElse(null);
        level = !logistic ? 1 : fitted.length > 0 ? fitted[0] : Neighbours.DEFAULT_LEVEL;
        span = new float[network.outputScale.length];
        low = network.outputShift.clone();
        Vectors.addScaled(span, (float) gain, network.outputScale, span.length);
        Vectors.addScaled(low, (float) (1 - gain), network.outputScale, low.length);
    }

    /** Returns the mean of the data, given a signal. */
    float[] expected(Noise noise, float[] signal) {
        float[] mean = new float[signal.length];
        for (int i = 0; i < mean.length; i++) {
            mean[i] = (float) problem.output.expected(noise, i, signal[i]);
        }
        return mean;
    }

    /**
     * Returns the scale at each value, given the data's mean. It is zero where there is no
     * residual.
     */
    float[] scale(Noise noise, float[] mean) {
        float[] scale = new float[mean.length];
        float[] fitted = problem.calibration.get(Calibration.Part.NOISE);
        for (int i = 0; i < scale.length; i++) {
            if (logistic) {
                float above = mean[i] - low[i];
                scale[i] =
                        (float)
                                Math.sqrt(
                                        Math.max(above * (span[i] - above), 0)
                                                + LEAST_BERNOULLI_VARIANCE * span[i] * span[i]);
            } else if (problem.isDirect()) {
                scale[i] = (float) problem.output.noiseStd(noise, i);
            } else if (fitted.length > 0) {
                scale[i] = fitted[i % fitted.length];
            }
        }
        return scale;
    }

    /** Holds a value within a bounded output's range. */
    float clamp(int unit, float value) {
        return span[unit] != 0
                ? Math.max(
                        Math.min(low[unit], low[unit] + span[unit]),
                        Math.min(Math.max(low[unit], low[unit] + span[unit]), value))
                : value;
    }
}
