package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.spatial.Window;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import org.apache.commons.numbers.gamma.Erf;

/**
 * An operation on tensors that have no batch axis. Arrays are in row-major order, and are taken
 * over, not copied. {@link ShapeRules} says what shapes each operation takes and gives.
 */
@SuppressWarnings("ArrayRecordComponent") // weights are large, and operations are never compared
public sealed interface Operation {
    /** The latent, which is flat. */
    record Latent(int size) implements Operation {}

    /** The label inputs, which are flat. */
    record Labels(int size) implements Operation {}

    /** Fixed values. */
    record Constant(int[] shape, float[] values) implements Operation {}

    /** W·x + b along the last axis, for W of outputs × inputs. */
    record Dense(float[] weights, float[] bias) implements Operation {}

    /**
     * A convolution of channels × height × width, with one bias for each output channel. Weights
     * are outputs × inputs / groups × kernel or, if it is transposed, inputs × outputs / groups ×
     * kernel.
     */
    record Convolve(
            float[] weights,
            float[] bias,
            Window down,
            Window across,
            int groups,
            boolean transposed)
            implements Operation {}

    /**
     * y[j] = Σ weights[j][n]·x[sources[j][n]] along one axis. Resizing, padding, average pooling,
     * slicing, tiling and means all have this form.
     */
    record Resample(int axis, int[][] sources, float[][] weights) implements Operation {
        /** Returns whether each result is a plain copy of one value. */
        public boolean onlyPicks() {
            return Arrays.stream(weights).allMatch(row -> row.length == 1 && row[0] == 1);
        }
    }

    /** The same values in another shape. */
    record Reshape(int[] shape) implements Operation {}

    /** Axis a of the result is axis order[a] of the operand. */
    record Transpose(int[] order) implements Operation {}

    /** The sum of two tensors, which broadcast as in NumPy. */
    record Sum() implements Operation {}

    /** The elementwise product of two tensors, which broadcast as in NumPy. */
    record Product() implements Operation {}

    /** The elementwise maximum of two tensors, which broadcast as in NumPy. */
    record Maximum() implements Operation {}

    /** Any number of tensors, joined along an axis. */
    record Concat(int axis) implements Operation {}

    /** An activation. The axis is that of its units, which matters to a PReLU alone. */
    record Activate(Activation activation, int axis) implements Operation {}

    /** An elementwise function that is no activation, as it never straightens. */
    record Pointwise(Kind kind, double exponent) implements Operation {
        /** The functions. Only a power reads the exponent. */
        public enum Kind {
            EXP,
            EXPM1,
            LOG,
            LOG1P,
            POWER,
            SIN,
            COS,
            ERF
        }

        /** Returns the function's value. */
        public double value(double x) {
            return switch (kind) {
                case EXP -> Math.exp(x);
                case EXPM1 -> Math.expm1(x);
                case LOG -> Math.log(x);
                case LOG1P -> Math.log1p(x);
                case POWER -> exponent == 2 ? x * x : Math.pow(x, exponent);
                case SIN -> Math.sin(x);
                case COS -> Math.cos(x);
                case ERF -> Erf.value(x);
            };
        }

        /** Returns its slope, which is taken to be zero where a root's is infinite. */
        public double slope(double x) {
            return switch (kind) {
                case EXP, EXPM1 -> Math.exp(x);
                case LOG -> 1 / x;
                case LOG1P -> 1 / (1 + x);
                case POWER ->
                        x == 0 && exponent < 1
                                ? 0
                                : exponent * (exponent == 2 ? x : Math.pow(x, exponent - 1));
                case SIN -> Math.cos(x);
                case COS -> -Math.sin(x);
                case ERF -> 2 / Math.sqrt(Math.PI) * Math.exp(-x * x);
            };
        }
    }

    /**
     * (x − mean) / √(variance + ε) over all the axes from one on. If it is not centred, the mean is
     * taken to be zero. Instance, group, layer and root-mean-square norms all have this form.
     */
    record Normalise(int firstAxis, float epsilon, boolean centred) implements Operation {}

    /** eˣ / Σ eˣ along an axis. */
    record Softmax(int axis) implements Operation {}

    /** x − log Σ eˣ along an axis, which stays exact where the softmax itself underflows. */
    record LogSoftmax(int axis) implements Operation {}
}
