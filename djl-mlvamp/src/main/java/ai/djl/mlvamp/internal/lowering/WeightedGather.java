package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.BiConsumer;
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
        int[] own = Shapes.toInts(Arrays.copyOfRange(shape, 1, shape.length));
        int[] plane =
                IntStream.range(0, own.length)
                        .map(a -> a == axis - 1 || a == axis - 2 ? own[a] : 1)
                        .toArray();
        boolean uniform = weights.values().length == 1;
        if (product.input().size() != product.size()
                || !(uniform
                        || (Arrays.equals(weights.shape(), plane)
                                && Arrays.equals(product.shape(), own)))) {
            return Optional.empty();
        }
        long[] flat = Shapes.spliced(shape, axis - 1, axis + 1, shape[axis - 1] * shape[axis]);
        Value gathered =
                product.input().operation() instanceof Operation.Reshape
                        ? product.input().input()
                        : product.input();
        // Windows that tile the axis need no Gather.
        Optional<int[][]> picks =
                gathered.operation() instanceof Operation.Resample gather
                                && gather.onlyMoves()
                                && gather.axis() == axis - 2
                                && Arrays.equals(
                                        gathered.shape(),
                                        Shapes.toInts(Arrays.copyOfRange(flat, 1, flat.length)))
                        ? Optional.of(gather.sources())
                        : Optional.empty();
        Variable source =
                picks.isPresent()
                        ? Variable.of(
                                Shapes.with(flat, axis - 1, gathered.input().shape()[axis - 2]),
                                gathered.input())
                        : Variable.of(flat, gathered);
        int width = (int) shape[axis];
        BiConsumer<Integer, AxisTaps.Row> rows =
                (j, row) -> {
                    for (int n = j * width; n < (j + 1) * width; n++) {
                        row.add(
                                picks.isPresent() ? picks.get()[n][0] : n,
                                weights.values()[uniform ? 0 : n]);
                    }
                };
        AxisTaps taps = new AxisTaps(shape[axis - 1], width, algebra.budget, rows);
        return Optional.of(
                algebra.reshape(
                        algebra.resample(source, axis - 1, taps), Shapes.with(shape, axis, 1)));
    }
}
