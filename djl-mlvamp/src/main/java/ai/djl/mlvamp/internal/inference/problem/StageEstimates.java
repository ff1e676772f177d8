package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.List;

/** The means of the hidden stages, and the output's moments before its final scale and shift. */
public final class StageEstimates {
    public final List<float[]> hidden;
    public final float[] outputMean;
    public final float[] outputVariance;

    /** Vectors b for which Σ b·bᵀ is the part of the output's covariance that is known. */
    public final List<float[]> factors;

    /** Takes over the arrays, with no covariance known. */
    public StageEstimates(List<float[]> hidden, float[] outputMean, float[] outputVariance) {
        this(hidden, outputMean, outputVariance, List.of());
    }

    /** Takes over the arrays. */
    public StageEstimates(
            List<float[]> hidden,
            float[] outputMean,
            float[] outputVariance,
            List<float[]> factors) {
        this.factors = factors;
        this.hidden = hidden;
        this.outputMean = outputMean;
        this.outputVariance = outputVariance;
    }

    /** Returns the output's mean in the generator's own units. */
    public float[] signal(Network network) {
        float[] signal = network.outputShift.clone();
        Vectors.addProducts(signal, outputMean, network.outputScale, signal.length);
        return signal;
    }

    /** Returns its variance in those units. */
    public float[] signalVariance(Network network) {
        float[] variance = new float[outputVariance.length];
        Vectors.multiply(variance, outputVariance, network.outputScale, variance.length);
        Vectors.multiply(variance, variance, network.outputScale, variance.length);
        return variance;
    }
}
