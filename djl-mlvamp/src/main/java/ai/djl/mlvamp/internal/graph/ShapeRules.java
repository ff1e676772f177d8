package ai.djl.mlvamp.internal.graph;

import java.util.Arrays;
import java.util.List;

/** The checks of shapes that several operations share. */
final class ShapeRules {
    private ShapeRules() {}

    /** Returns the shape of the first operand. */
    static long[] only(List<Value> inputs) {

        return longs(inputs.get(0).shape());
    }

    /** Returns the shape of the first operand, which must have an axis. */
    static long[] along(int axis, List<Value> inputs) {
        long[] shape = only(inputs);
        require(
                axis >= 0 && axis < shape.length,
                "it works across samples, or on an axis that is not there");
        return shape;
    }

    /** Returns the number of values, in a double so that it cannot wrap around. */
    static double count(long[] shape) {
        return Arrays.stream(shape).asDoubleStream().reduce(1, (a, b) -> a * b);
    }

    static long[] broadcast(long[] a, long[] b) {
        long[] shape = (a.length >= b.length ? a : b).clone();
        long[] other = a.length >= b.length ? b : a;
        for (int i = 0; i < other.length; i++) {
            int axis = shape.length - other.length + i;
            require(
                    shape[axis] == other[i] || shape[axis] == 1 || other[i] == 1,
                    "the shapes "
                            + Arrays.toString(a)
                            + " and "
                            + Arrays.toString(b)
                            + " do not broadcast");
            shape[axis] = Math.max(shape[axis], other[i]);
        }
        return shape;
    }

    static long[] longs(int[] shape) {
        return Arrays.stream(shape).asLongStream().toArray();
    }

    static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new IllegalArgumentException(otherwise);
        }
    }
}
