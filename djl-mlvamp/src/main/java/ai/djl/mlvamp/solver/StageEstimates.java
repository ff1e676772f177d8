package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import java.util.List;

/** The means of the hidden stages, and the output's moments before its final scale and shift. */
final class StageEstimates {

    final List<float[]> hidden;
    final float[] outputMean;
    final float[] outputVariance;

    StageEstimates(List<float[]> hidden, float[] outputMean, float[] outputVariance) {
        this.hidden = hidden;
        this.outputMean = outputMean;
        this.outputVariance = outputVariance;
    }

    /** Returns the output's mean in the generator's own units. */
    float[] signal(Chain chain) {
        float[] signal = chain.outputShift.clone();
        Vectors.addProducts(signal, outputMean, chain.outputScale, signal.length);
        return signal;
    }

    float[] signalVariance(Chain chain) {
        float[] variance = new float[outputVariance.length];
        Vectors.multiply(variance, outputVariance, chain.outputScale, variance.length);
        Vectors.multiply(variance, variance, chain.outputScale, variance.length);
        return variance;
    }
}
