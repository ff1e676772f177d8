package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Svd;
import java.nio.FloatBuffer;
import java.util.Arrays;

/**
 * The map x ↦ W·x + C·condition + b + noise. Immutable.
 *
 * <p>W is outputs × inputs and C is outputs × condition size, both row by row. Only conditional
 * generators have a C. The noise is independent and Gaussian, and zero unless set.
 */
public final class LinearStage {

    private final int inputs;
    private final float[] weights;
    private final float[] bias;
    private final float[] conditionWeights;
    private final double noiseStd;

    private LinearStage(
            int inputs, float[] weights, float[] bias, float[] conditionWeights, double noiseStd) {
        this.inputs = inputs;
        this.weights = weights;
        this.bias = bias;
        this.conditionWeights = conditionWeights;
        this.noiseStd = noiseStd;
    }

    /**
     * Creates a stage from copies of the arrays.
     *
     * @param weights W row by row, as PyTorch's {@code Linear} keeps it
     * @param bias b, whose length is the number of outputs
     * @throws IllegalArgumentException if the sizes do not fit or a value is not finite
     */
    public static LinearStage of(float[] weights, float[] bias) {
        int inputs = columns("weights", weights, bias.length);
        return new LinearStage(
                inputs,
                Checks.finite("weights", weights.clone()),
                Checks.finite("bias", bias.clone()),
                new float[0],
                0);
    }

    /** Returns this stage with C, given row by row. */
    public LinearStage withConditionWeights(float[] matrix) {
        columns("condition weights", matrix, outputs());
        return new LinearStage(
                inputs,
                weights,
                bias,
                Checks.finite("condition weights", matrix.clone()),
                noiseStd);
    }

    /** Returns this stage with Gaussian noise added to each output. */
    public LinearStage withNoiseStd(double std) {
        return new LinearStage(
                inputs,
                weights,
                bias,
                conditionWeights,
                Checks.nonNegative("A linear stage's noise", std));
    }

    /** Returns the number of inputs. */
    public int inputs() {
        return inputs;
    }

    /** Returns the number of outputs. */
    public int outputs() {
        return bias.length;
    }

    /** Returns the number of columns of C, or 0 if there is none. */
    public int conditionSize() {
        return conditionWeights.length / bias.length;
    }

    /** Returns a read-only view of W, row by row. */
    public FloatBuffer weights() {
        return FloatBuffer.wrap(weights).asReadOnlyBuffer();
    }

    /**
     * Returns the singular values of W that are not zero, largest first.
     *
     * @throws IllegalArgumentException if there are over 4096 inputs and over 4096 outputs
     */
    public double[] singularValues() {
        float[][] rows = new float[outputs()][inputs];
        Arrays.stream(rows).forEach(weights()::get);
        return Svd.singularValues(rows);
    }

    /** Returns a copy of b. */
    public float[] bias() {
        return bias.clone();
    }

    /** Returns a copy of C, row by row; empty if there is none. */
    public float[] conditionWeights() {
        return conditionWeights.clone();
    }

    /** Returns the standard deviation of the noise. */
    public double noiseStd() {
        return noiseStd;
    }

    /** Returns the noiseless output, summed in double precision. */
    double[] apply(double[] x, float[] condition) {
        double[] y = new double[outputs()];
        int labels = conditionSize();
        for (int i = 0; i < y.length; i++) {
            double sum = bias[i] + dot(i * inputs, x);
            for (int j = 0; j < labels; j++) {
                sum += (double) conditionWeights[i * labels + j] * condition[j];
            }
            y[i] = sum;
        }
        return y;
    }

    /** Four running sums, since one would wait on each addition. */
    private double dot(int start, double[] x) {
        double a = 0;
        double b = 0;
        double c = 0;
        double d = 0;
        int j = 0;
        for (; j + 4 <= inputs; j += 4) {
            a += weights[start + j] * x[j];
            b += weights[start + j + 1] * x[j + 1];
            c += weights[start + j + 2] * x[j + 2];
            d += weights[start + j + 3] * x[j + 3];
        }
        for (; j < inputs; j++) {
            a += weights[start + j] * x[j];
        }
        return (a + b) + (c + d);
    }

    private static int columns(String name, float[] matrix, int rows) {
        if (rows == 0 || matrix.length == 0 || matrix.length % rows != 0) {
            throw Faults.of(
                    "%s %s do not fill %s rows, one for each bias value",
                    matrix.length, name, rows);
        }
        return matrix.length / rows;
    }
}
