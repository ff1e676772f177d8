package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/**
 * Calls that are known to be linear, and whose matrices are read off by running them. The engine's
 * own conventions for indices, corners and borders so carry over.
 */
final class ProbedRules {
    /** The source of a value that is padding. */
    private static final int NONE = -1;

    private ProbedRules() {}

    static void addTo(Map<String, Call.Rule> rules) {
        List.of("get", "take", "gather", "split", "flip", "rotate90")
                .forEach(name -> rules.put(name, ProbedRules::moved));
        List.of("repeat", "tile", "broadcast", "pad")
                .forEach(name -> rules.put(name, ProbedRules::moved));
        rules.put("interpolation", c -> resampled(c, 2, c.self().shape().length));
        rules.put("avgPool", c -> resampled(c, 2, c.self().shape().length));
        rules.put(
                "resize",
                c -> resampled(c, c.self().shape().length - 3, c.self().shape().length - 1));
    }

    /** Each result is a copy of one value, or a constant. */
    private static Value moved(Call call) {
        if (call.arguments().stream().anyMatch(a -> a instanceof Operand o && o.varies())) {
            throw new IllegalArgumentException("its indices depend on the latent");
        }
        float[] padding = run(call, i -> 0);
        float[] numbered = run(call, i -> i + 1);
        int[] sources =
                IntStream.range(0, padding.length)
                        .map(i -> numbered[i] == padding[i] ? NONE : (int) numbered[i] - 1)
                        .toArray();
        Value moved =
                byAxis(call, sources)
                        .orElseGet(
                                () -> {
                                    int size = call.self().anyShape().size();
                                    return picked(call, call.self().as(size), 0, sources);
                                });
        return Arrays.equals(padding, new float[padding.length])
                ? moved
                : call.sum(moved, call.constant(moved.shape(), padding));
    }

    /** Returns a move as one along each axis in turn, if it is that. */
    private static Optional<Value> byAxis(Call call, int[] sources) {
        int[] from = Operand.withoutBatch(call.self().shape());
        int[] to = Operand.withoutBatch(call.resultShape());
        if (from.length != to.length) {
            return Optional.empty();
        }
        Value moved = call.self().value();
        int[] rebuilt = new int[sources.length];
        for (int axis = 0; axis < to.length; axis++) {
            int stride = Indexing.strides(from)[axis];
            int[] places = Indexing.along(to, axis);
            int[] picks = new int[to[axis]];
            Arrays.fill(picks, NONE);
            for (int i = 0; i < sources.length; i++) {
                if (sources[i] != NONE) {
                    picks[places[i]] = sources[i] / stride % from[axis];
                }
            }
            for (int i = 0; i < sources.length; i++) {
                int pick = picks[places[i]];
                rebuilt[i] = pick == NONE || rebuilt[i] == NONE ? NONE : rebuilt[i] + pick * stride;
            }
            moved = picked(call, moved, axis, picks);
        }
        return Optional.of(moved).filter(value -> Arrays.equals(rebuilt, sources));
    }

    private static Value picked(Call call, Value x, int axis, int[] picks) {
        if (Arrays.equals(picks, IntStream.range(0, x.shape()[axis]).toArray())) {
            return x;
        }
        int[][] sources =
                Arrays.stream(picks)
                        .mapToObj(pick -> pick == NONE ? new int[0] : new int[] {pick})
                        .toArray(int[][]::new);
        float[][] weights =
                Arrays.stream(sources)
                        .map(row -> Vectors.filled(row.length, 1))
                        .toArray(float[][]::new);
        return call.graph().add(new Operation.Resample(axis, sources, weights), x);
    }

    /**
     * The call is a product of one matrix for each of some axes. Ones at index i of an axis bring
     * out column i of its matrix, times the row sums of the others, which are divided out.
     */
    private static Value resampled(Call call, int firstAxis, int endAxis) {
        int[] from = call.self().shape();
        int[] to = call.resultShape();
        float[] gains = run(call, i -> 1);
        int anchor =
                IntStream.range(0, gains.length)
                        .boxed()
                        .max(Comparator.comparing(i -> gains[i]))
                        .orElseThrow();
        Value x = call.self().value();
        for (int axis = firstAxis; axis < endAxis; axis++) {
            int[] places = Indexing.along(from, axis);
            int stride = Indexing.strides(to)[axis];
            int start = anchor - anchor / stride % to[axis] * stride;
            float gain = axis == firstAxis ? 1 : gains[anchor];
            float[][] matrix = new float[to[axis]][from[axis]];
            for (int i = 0; i < from[axis]; i++) {
                int column = i;
                float[] response = run(call, at -> places[at] == column ? 1 : 0);
                for (int j = 0; j < matrix.length; j++) {
                    matrix[j][i] = response[start + j * stride] / gain;
                }
            }
            x = call.graph().add(sparse(call.self().axis(axis), matrix), x);
        }
        return x;
    }

    private static Operation sparse(int axis, float[][] matrix) {
        int[][] sources = new int[matrix.length][];
        float[][] weights = new float[matrix.length][];
        for (int j = 0; j < matrix.length; j++) {
            float[] row = matrix[j];
            sources[j] = IntStream.range(0, row.length).filter(i -> row[i] != 0).toArray();
            weights[j] = Vectors.picked(row, sources[j]);
        }
        return new Operation.Resample(axis, sources, weights);
    }

    /** Floats hold the index of any value that a graph's tensor may have. */
    private static float[] run(Call call, IntUnaryOperator valueAt) {
        Shape shape = new Shape(Arrays.stream(call.self().shape()).asLongStream().toArray());
        float[] values = new float[Math.toIntExact(shape.size())];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) valueAt.applyAsInt(i);
        }
        try (NDManager scope = call.result().getManager().newSubManager()) {
            return Operand.floats(call.rerun().apply(scope.create(values, shape)));
        }
    }
}
