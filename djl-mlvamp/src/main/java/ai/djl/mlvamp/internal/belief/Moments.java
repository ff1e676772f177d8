package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Vectors;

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

    /** E f'(x), after smoothing. */
    public double slope;

    /** E f''(x), after smoothing. */
    public double bend;

    /** Sets the moments of x. */
    public void setInput(double mean, double variance) {
        inputMean = mean;
        inputVariance = variance;
    }

    /** Stores the mean of the output, or else of the input, and returns its variance. */
    public double store(boolean ofOutput, float[] means, int index) {
        means[index] = Vectors.flushed(ofOutput ? outputMean : inputMean);
        return ofOutput ? outputVariance : inputVariance;
    }
}
