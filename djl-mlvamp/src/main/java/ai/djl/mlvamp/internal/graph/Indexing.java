package ai.djl.mlvamp.internal.graph;

import java.util.Arrays;
import java.util.stream.IntStream;

/** Arithmetic on row-major shapes. */
public final class Indexing {
    private Indexing() {}

    /** Returns the product of the sizes of some axes. */
    public static int size(int[] shape, int from, int to) {
        return Arrays.stream(shape, from, to).reduce(1, (a, b) -> a * b);
    }

    /** Returns the row-major stride of each axis. */
    public static int[] strides(int[] shape) {
        return IntStream.range(0, shape.length)
                .map(a -> size(shape, a + 1, shape.length))
                .toArray();
    }

    /** Returns Σ index[a]·strides[a] for each index of a shape, in row-major order. */
    public static int[] offsets(int[] shape, int[] strides) {
        int[] offsets = new int[size(shape, 0, shape.length)];
        int filled = 1;
        for (int a = shape.length - 1; a >= 0; a--) {
            for (int i = filled; i < filled * shape[a]; i++) {
                offsets[i] = offsets[i - filled] + strides[a];
            }
            filled *= shape[a];
        }
        return offsets;
    }

    /** Returns where each value of a transposed tensor lay before. */
    public static int[] transposed(int[] shape, int[] order) {
        return offsets(pick(shape, order), pick(strides(shape), order));
    }

    /** Returns where each value of a broadcast tensor lay before. */
    public static int[] broadcast(int[] from, int[] to) {
        int[] own = strides(from);
        int[] strides = new int[to.length];
        for (int a = 0; a < from.length; a++) {
            strides[to.length - from.length + a] = from[a] == 1 ? 0 : own[a];
        }
        return offsets(to, strides);
    }

    /** Returns each value's index along one axis. */
    public static int[] along(int[] shape, int axis) {
        int[] strides = new int[shape.length];
        strides[axis] = 1;
        return offsets(shape, strides);
    }

    /** Returns a number for each value that is shared by those which differ only along an axis. */
    public static int[] across(int[] shape, int axis) {
        int[] others = shape.clone();
        others[axis] = 1;
        return broadcast(others, shape);
    }

    /** Returns values[indices]. */
    public static int[] pick(int[] values, int[] indices) {
        return Arrays.stream(indices).map(i -> values[i]).toArray();
    }

    /** Returns the inverse of a permutation. */
    public static int[] inverse(int[] permutation) {
        int[] inverse = new int[permutation.length];
        for (int i = 0; i < inverse.length; i++) {
            inverse[permutation[i]] = i;
        }
        return inverse;
    }
}
