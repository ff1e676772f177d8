package ai.djl.mlvamp.measure;

import java.io.Serializable;

/**
 * A differentiable measurement of your own, from a signal to the noiseless measured values. It need
 * not be linear; if it is, an {@link Operator} is quicker. Several threads may call it at once.
 * Preparing a problem checks the pullback against finite differences.
 */
public interface ForwardModel extends Serializable {

    /** Returns the measured values of a flat signal. Their number must not vary. */
    float[] apply(float[] signal);

    /**
     * Returns the gradient in the signal of Σ weights[i]·apply(signal)[i]: the transposed Jacobian
     * times the weights.
     */
    float[] pullback(float[] signal, float[] weights);
}
