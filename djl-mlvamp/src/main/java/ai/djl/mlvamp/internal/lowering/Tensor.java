package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;

/** A constant in C order. Its arrays are shared, and never changed. */
public final class Tensor {

    private final long[] shape;
    private final float[] values;
    private final boolean integral;
    private final boolean uniform;

    /** Wraps values; integral ones divide as whole numbers. */
    public Tensor(long[] shape, float[] values, boolean integral) {
        if (Budget.size(shape) != values.length) {
            throw Refusal.damaged(
                    "a tensor of shape %s has %s values"
                            .formatted(Arrays.toString(shape), values.length));
        }
        this.shape = shape;
        this.values = values;
        this.integral = integral;
        uniform =
                values.length > 0
                        && Arrays.equals(values, 1, values.length, values, 0, values.length - 1);
    }

    /** Returns a number with no axes. */
    public static Tensor scalar(double value, boolean integral) {
        return new Tensor(new long[0], new float[] {(float) value}, integral);
    }

    /** Returns a list of whole numbers. */
    public static Tensor integers(long... numbers) {
        return new Tensor(
                new long[] {numbers.length},
                Vectors.toFloats(Arrays.stream(numbers).asDoubleStream().toArray()),
                true);
    }

    /** Decodes a C-ordered tensor that fills a buffer. */
    public static Tensor decode(ByteBuffer data, ElementType type, long[] shape, Budget budget) {
        if (data.limit() != (long) Budget.size(shape) * type.bytes()) {
            throw Refusal.damaged(
                    "a tensor of shape %s has %s bytes"
                            .formatted(Arrays.toString(shape), data.limit()));
        }
        return decode(data, type, shape, 0, strides(shape), budget);
    }

    /** Decodes a view of a buffer, with the offset and strides counted in elements. */
    public static Tensor decode(
            ByteBuffer data,
            ElementType type,
            long[] shape,
            long offset,
            long[] strides,
            Budget budget) {
        double last = (double) offset;
        boolean valid = offset >= 0 && strides.length == shape.length;
        for (int axis = 0; valid && axis < shape.length; axis++) {
            valid = strides[axis] >= 0;
            last += (double) (shape[axis] - 1) * (double) strides[axis];
        }
        if (!valid || (Budget.size(shape) > 0 && (last + 1) * type.bytes() > data.limit())) {
            throw Refusal.damaged("a tensor reaches outside its storage");
        }
        float[] values = budget.floats(shape);
        // Most tensors lie in order, and need no list of places as large as themselves.
        boolean inOrder = values.length == 0 || Arrays.equals(strides, strides(shape));
        int[] places =
                inOrder
                        ? new int[0]
                        : Indexing.offsets(
                                Shapes.toInts(shape),
                                Arrays.stream(strides).mapToInt(stride -> (int) stride).toArray());
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) type.read(data, (int) offset + (inOrder ? i : places[i]));
        }
        return new Tensor(shape, values, !type.isFloating());
    }

    /** Returns the strides of C order. */
    public static long[] strides(long[] shape) {
        long[] strides = new long[shape.length];
        long stride = 1;
        for (int axis = shape.length - 1; axis >= 0; axis--) {
            strides[axis] = stride;
            stride *= shape[axis];
        }
        return strides;
    }

    /** Returns the size of each axis. */
    public long[] shape() {
        return shape;
    }

    /** Returns the values. */
    public float[] values() {
        return values;
    }

    /** Returns whether the values are whole numbers by type. */
    public boolean isIntegral() {
        return integral;
    }

    /** Returns whether there are values, and they are all the same. */
    public boolean isUniform() {
        return uniform;
    }

    /** Returns the values of a list of sizes or axes. */
    long[] toLongs() {
        if (values.length > Budget.MAX_RANK) {
            throw Refusal.damaged("a list of axes has " + values.length + " entries");
        }
        return IntStream.range(0, values.length).mapToLong(i -> (long) values[i]).toArray();
    }

    /** Returns the only value. */
    double toScalar() {
        if (values.length != 1) {
            throw new Refusal(
                    "expected one number, but found a tensor of shape " + Arrays.toString(shape));
        }
        return values[0];
    }
}
