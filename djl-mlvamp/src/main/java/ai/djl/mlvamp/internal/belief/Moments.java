package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Vectors;

/** The result of a scalar estimate of x and f(x). Callers reuse one, so loops allocate nothing. */
public final class Moments {

    double inputMean;
    double inputVariance;
    double outputMean;
    double outputVariance;
    double slope;
    double bend;

    /** Returns E x. */
    public double inputMean() {
        return inputMean;
    }

    /** Returns Var x. */
    public double inputVariance() {
        return inputVariance;
    }

    /** Returns E f(x). */
    public double outputMean() {
        return outputMean;
    }

    /** Returns Var f(x). */
    public double outputVariance() {
        return outputVariance;
    }

    /** Returns E f'(x), after smoothing. */
    public double slope() {
        return slope;
    }

    /** Returns E f''(x), after smoothing. */
    public double bend() {
        return bend;
    }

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
