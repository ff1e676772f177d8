package ai.djl.mlvamp.importer.internal.operators;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import java.util.Arrays;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * Finds a sparse map that is spelt as a Gather of each result's terms, a Mul by their weights and a
 * ReduceSum. Converted files write resizing and pooling so, and should run as fast as the original.
 */
final class WeightedGather {

    private WeightedGather() {}

    /** Returns the sum of some terms along an axis as one operation, if they have that form. */
    static Optional<Object> summed(Algebra algebra, Variable terms, int axis) {
        long[] shape = terms.shape();
        Value product = terms.value();
        if (axis < 2
                || shape[0] != 1
                || !(product.operation() instanceof Operation.Product)
                || !(product.inputs().get(1).operation() instanceof Operation.Constant weights)) {
            return Optional.empty();
        }
        Value gathered =
                product.input().operation() instanceof Operation.Reshape
                        ? product.input().input()
                        : product.input();
        int[] own = Shapes.toInts(Arrays.copyOfRange(shape, 1, shape.length));
        int[] plane =
                IntStream.range(0, own.length)
                        .map(a -> a == axis - 1 || a == axis - 2 ? own[a] : 1)
                        .toArray();
        long[] flat = Shapes.spliced(shape, axis - 1, axis + 1, shape[axis - 1] * shape[axis]);
        boolean uniform = weights.values().length == 1;
        if (!(gathered.operation() instanceof Operation.Resample picks)
                || !picks.onlyPicks()
                || picks.axis() != axis - 2
                || !Arrays.equals(
                        gathered.shape(), Shapes.toInts(Arrays.copyOfRange(flat, 1, flat.length)))
                || !(uniform || Arrays.equals(weights.shape(), plane))) {
            return Optional.empty();
        }
        int width = (int) shape[axis];
        Taps taps =
                new Taps(
                        shape[axis - 1],
                        width,
                        algebra.budget,
                        (j, row) ->
                                IntStream.range(j * width, (j + 1) * width)
                                        .forEach(
                                                n ->
                                                        row.add(
                                                                picks.sources()[n][0],
                                                                weights.values()[
                                                                        uniform ? 0 : n])));
        return Optional.of(
                Variable.of(
                        Shapes.with(shape, axis, 1),
                        algebra.add(
                                new Operation.Resample(picks.axis(), taps.sources, taps.weights),
                                gathered.input())));
    }
}
