package ai.djl.mlvamp.internal.estimate;

import ai.djl.mlvamp.internal.math.Vectors;

/** The result of a scalar estimate of x and f(x). Callers reuse one, so loops allocate nothing. */
public final class Moments {

    /** E x. */
    public double inputMean;

    /** Var x. */
    public double inputVariance;

    /** E f(x). */
    public double outputMean;

    /** Var f(x). */
    public double outputVariance;

    /** E f'(x); set by smoothing only. */
    public double slope;

    /** E f''(x); set by smoothing only. */
    public double bend;

    /** Stores the mean of the output, or else of the input, and returns its variance. */
    public double store(boolean ofOutput, float[] means, int index) {
        means[index] = Vectors.flushed(ofOutput ? outputMean : inputMean);
        return ofOutput ? outputVariance : inputVariance;
    }
}
