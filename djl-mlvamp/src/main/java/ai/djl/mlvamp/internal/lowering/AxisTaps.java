package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.IntPredicate;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/** A sparse linear map along one axis: for each result, the positions it sums and their weights. */
final class AxisTaps {

    /** Receives the terms of one result. */
    interface Row {
        /** Adds a term. */
        void add(long source, double weight);

        /** Adds the positions from one up to another, all with one weight. */
        default void addRange(long from, long to, double weight) {
            for (long source = from; source < to; source++) {
                add(source, weight);
            }
        }
    }

    /** A row's two arrays take about as much room as this many values. */
    private static final int ROW_COST = 128;

    final int[][] sources;
    final float[][] weights;

    /** Collects the terms of each result, of which there are at most {@code width}. */
    AxisTaps(long length, long width, Budget budget, BiConsumer<Integer, Row> terms) {
        budget.work(ROW_COST * length + 16L * Budget.size(new long[] {length, width}));
        sources = new int[(int) length][];
        weights = new float[(int) length][];
        for (int j = 0; j < length; j++) {
            Map<Integer, Double> row = new TreeMap<>();
            terms.accept(j, (source, weight) -> row.merge((int) source, weight, Double::sum));
            row.values().removeIf(weight -> weight == 0);
            sources[j] = row.keySet().stream().mapToInt(Integer::intValue).toArray();
            weights[j] =
                    Vectors.toFloats(
                            row.values().stream().mapToDouble(Double::doubleValue).toArray());
        }
    }

    /** Returns the map that copies one position for each result, or gives zero for one below 0. */
    static AxisTaps picking(long length, Budget budget, IntUnaryOperator source) {
        return new AxisTaps(
                length,
                1,
                budget,
                (j, row) -> row.add(source.applyAsInt(j), source.applyAsInt(j) < 0 ? 0 : 1));
    }

    boolean isIdentity(long length) {
        IntPredicate copies =
                j -> sources[j].length == 1 && sources[j][0] == j && weights[j][0] == 1;
        return sources.length == length && IntStream.range(0, sources.length).allMatch(copies);
    }

    Tensor apply(Tensor tensor, int axis, Budget budget) {
        long[] old = tensor.shape();
        long[] shape = Shapes.with(old, axis, sources.length);
        float[] values = budget.floats(shape);
        int inner = (int) Shapes.product(old, axis + 1, old.length);
        for (int i = 0; i < values.length; i++) {
            int j = i / inner % sources.length;
            int start = i / inner / sources.length * (int) old[axis] * inner + i % inner;
            budget.work(sources[j].length);
            double sum = 0;
            for (int n = 0; n < sources[j].length; n++) {
                sum += (double) weights[j][n] * tensor.values()[start + sources[j][n] * inner];
            }
            values[i] = (float) sum;
        }
        return new Tensor(shape, values, tensor.isIntegral());
    }
}
