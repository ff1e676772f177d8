package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.Comparator;
import java.util.stream.IntStream;

/**
 * Where a tensor's values lie in a slot. Reshapes and transpositions only change this, so values
 * move just when a kernel needs them in another order.
 *
 * @param places the place in the slot of each value, in row-major order: a permutation
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Placed(int slot, int[] places) {

    static int[] inOrder(int size) {
        return IntStream.range(0, size).toArray();
    }

    /** Returns the places of a tensor that is stored with its axes in an order, slowest first. */
    static int[] withAxes(int[] shape, int[] order) {
        return Indexing.inverse(Indexing.transposed(shape, order));
    }

    /** Returns the order in which the axes are stored, or the usual one if it is not so simple. */
    int[] axes(int[] shape) {
        int[] strides = Indexing.strides(shape);
        Comparator<Integer> slowestFirst =
                Comparator.comparingInt(
                        a -> shape[a] == 1 ? Integer.MIN_VALUE : -places[strides[a]]);
        int[] order =
                IntStream.range(0, shape.length)
                        .boxed()
                        .sorted(slowestFirst)
                        .mapToInt(Integer::intValue)
                        .toArray();
        return Arrays.equals(places, withAxes(shape, order)) ? order : inOrder(shape.length);
    }

    /** Rearranges one number for each value, from row-major order to the slot's. */
    int[] stored(int[] numbers) {
        return Indexing.pick(numbers, Indexing.inverse(places));
    }

    float[] stored(float[] numbers) {
        return Vectors.picked(numbers, Indexing.inverse(places));
    }

    Placed in(int otherSlot) {
        return new Placed(otherSlot, places);
    }
}
