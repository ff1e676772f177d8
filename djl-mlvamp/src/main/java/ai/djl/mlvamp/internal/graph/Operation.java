package ai.djl.mlvamp.internal.graph;

import static ai.djl.mlvamp.internal.graph.ShapeRules.along;
import static ai.djl.mlvamp.internal.graph.ShapeRules.broadcast;
import static ai.djl.mlvamp.internal.graph.ShapeRules.count;
import static ai.djl.mlvamp.internal.graph.ShapeRules.longs;
import static ai.djl.mlvamp.internal.graph.ShapeRules.only;
import static ai.djl.mlvamp.internal.graph.ShapeRules.require;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.apache.commons.numbers.gamma.Erf;

/**
 * An operation on tensors that have no batch axis. Arrays are in row-major order, and are taken
 * over, not copied.
 */
@SuppressWarnings("ArrayRecordComponent") // weights are large, and operations are never compared
public sealed interface Operation {

    /**
     * Checks the operands, and returns the result's shape, in longs since the sizes are not yet
     * known to be sane.
     *
     * @throws IllegalArgumentException if they do not fit the operation
     */
    default long[] resultShape(List<Value> inputs) {
        return only(inputs);
    }

    /** Returns the number of multiply-adds that give a result. */
    default double work(Value result) {
        return 0;
    }

    /** Returns whether each value of the result is a plain copy of one of the only operand's. */
    default boolean onlyMoves() {
        return false;
    }

    /** Returns where each value of a move's result lay in an operand of some shape. */
    default int[] origins(int[] from) {
        throw new IllegalStateException(describe() + " does more than move values");
    }

    /** Returns what the operation does, in a few words. */
    default String describe() {
        return getClass().getSimpleName().toLowerCase(Locale.ROOT);
    }

    /** An elementwise function of two tensors, which broadcast as in NumPy. */
    sealed interface Binary extends Operation {
        @Override
        default long[] resultShape(List<Value> inputs) {

            return broadcast(longs(inputs.get(0).shape()), longs(inputs.get(1).shape()));
        }
    }

    /** The latent, which is flat. */
    record Latent(int size) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            return new long[] {size};
        }
    }

    /** The label inputs, which are flat. */
    record Labels(int size) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            return new long[] {size};
        }
    }

    /** Fixed values. */
    record Constant(int[] shape, float[] values) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            require(
                    count(longs(shape)) == Checks.finite("constant", values).length,
                    "its values do not fill its shape");
            return longs(shape);
        }
    }

    /** W·x + b along the last axis, for W of outputs × inputs. */
    record Dense(float[] weights, float[] bias) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            long[] shape = only(inputs);
            long width = shape[shape.length - 1];
            require(
                    width * Checks.finite("bias", bias).length
                            == Checks.finite("weights", weights).length,
                    "its weights do not take " + width + " inputs");
            shape[shape.length - 1] = bias.length;
            return shape;
        }

        @Override
        public double work(Value result) {
            return (double) result.size() * weights.length / bias.length;
        }
    }

    /**
     * A convolution of channels × height × width, with one bias for each output channel. Weights
     * are outputs × inputs / groups × kernel or, if it is transposed, inputs × outputs / groups ×
     * kernel.
     */
    record Convolve(
            float[] weights,
            float[] bias,
            Footprint down,
            Footprint across,
            int groups,
            boolean transposed)
            implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            long[] shape = only(inputs);
            require(
                    shape.length == 3,
                    "a convolution takes channels x height x width, not " + Arrays.toString(shape));
            int channels = Checks.finite("bias", bias).length;
            require(
                    groups > 0 && channels % groups == 0 && shape[0] % groups == 0,
                    groups + " groups do not divide its channels");
            long[] kernel = {channels, shape[0] / groups, down.kernel(), across.kernel()};
            require(
                    count(kernel) == Checks.finite("weights", weights).length,
                    "its weights do not take " + shape[0] + " channels");
            return new long[] {
                channels,
                down.resultLength(shape[1], transposed),
                across.resultLength(shape[2], transposed)
            };
        }

        @Override
        public double work(Value result) {
            int[] grid = (transposed ? result.input() : result).shape();
            return (double) grid[1] * grid[2] * weights.length;
        }

        @Override
        public String describe() {
            return String.format(
                    Locale.ROOT,
                    "%s %dx%d, stride %dx%d",
                    transposed ? "conv_transpose" : "conv",
                    down.kernel(),
                    across.kernel(),
                    down.stride(),
                    across.stride());
        }
    }

    /**
     * y[j] = Σ weights[j][n]·x[sources[j][n]] along one axis. Resizing, padding, average pooling,
     * slicing, tiling and means all have this form.
     */
    record Resample(int axis, int[][] sources, float[][] weights) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            long[] shape = along(axis, inputs);
            long length = shape[axis];
            for (int j = 0; j < sources.length; j++) {
                require(
                        Arrays.stream(sources[j]).allMatch(i -> i >= 0 && i < length),
                        "it reads beyond an axis of " + length);
                Checks.length(
                        "list of weights",
                        Checks.finite("weights", weights[j]).length,
                        sources[j].length);
            }
            shape[axis] = sources.length;
            return shape;
        }

        @Override
        public double work(Value result) {
            return (double) result.size()
                    / sources.length
                    * Arrays.stream(sources).mapToLong(row -> row.length).sum();
        }

        @Override
        public boolean onlyMoves() {
            return Arrays.stream(weights).allMatch(row -> row.length == 1 && row[0] == 1);
        }

        @Override
        public int[] origins(int[] from) {
            int inner = Indexing.strides(from)[axis];
            int[] origins = new int[Indexing.size(from, 0, axis) * sources.length * inner];
            for (int i = 0; i < origins.length; i++) {
                int line = i / inner;
                origins[i] =
                        (line / sources.length * from[axis] + sources[line % sources.length][0])
                                        * inner
                                + i % inner;
            }
            return origins;
        }
    }

    /** The same values in another shape. */
    record Reshape(int[] shape) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            long[] from = only(inputs);
            require(
                    count(longs(shape)) == count(from),
                    Arrays.toString(from) + " does not fill " + Arrays.toString(shape));
            return longs(shape);
        }

        @Override
        public boolean onlyMoves() {
            return true;
        }

        @Override
        public int[] origins(int[] from) {
            return IntStream.range(0, Indexing.size(from, 0, from.length)).toArray();
        }
    }

    /** Axis a of the result is axis order[a] of the operand. */
    record Transpose(int[] order) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            long[] shape = only(inputs);

            return Arrays.stream(order).mapToLong(a -> shape[a]).toArray();
        }

        @Override
        public boolean onlyMoves() {
            return true;
        }

        @Override
        public int[] origins(int[] from) {
            return Indexing.transposed(from, order);
        }
    }

    /** A whole module that an engine runs, on the latent and then any labels. */
    record External(DifferentiableMap map, int[] shape) implements Operation {

        /** An engine does not tell its work, so each output is taken to cost a layer this wide. */
        private static final int WIDTH = 256;

        @Override
        public long[] resultShape(List<Value> inputs) {
            return longs(shape);
        }

        @Override
        public double work(Value result) {
            return (double) WIDTH * result.size();
        }

        @Override
        public String describe() {
            return "module";
        }
    }

    /** The sum of two tensors. */
    record Sum() implements Binary {}

    /** The elementwise product of two tensors. */
    record Product() implements Binary {}

    /** The elementwise maximum of two tensors. */
    record Maximum() implements Binary {}

    /** Any number of tensors, joined along an axis. */
    record Concat(int axis) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {

            long[] shape = along(axis, inputs);
            shape[axis] = inputs.stream().mapToLong(input -> input.shape()[axis]).sum();
            return shape;
        }
    }

    /** An activation. The axis is that of its units, which matters to a PReLU alone. */
    record Activate(Activation activation, int axis) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            require(
                    activation.forUnit(0).equals(activation)
                            || activation.parameters().size() == along(axis, inputs)[axis],
                    "it does not have one slope for each unit");
            return only(inputs);
        }

        @Override
        public String describe() {
            return activation.name();
        }
    }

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

        @Override
        public String describe() {
            return kind.name().toLowerCase(Locale.ROOT);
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
    record Normalise(int firstAxis, float epsilon, boolean centred) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            Checks.nonNegative("A norm's epsilon", epsilon);
            return along(firstAxis, inputs);
        }
    }

    /** eˣ / Σ eˣ along an axis. */
    record Softmax(int axis) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            return along(axis, inputs);
        }
    }

    /** x − log Σ eˣ along an axis, which stays exact where the softmax itself underflows. */
    record LogSoftmax(int axis) implements Operation {
        @Override
        public long[] resultShape(List<Value> inputs) {
            return along(axis, inputs);
        }
    }
}
