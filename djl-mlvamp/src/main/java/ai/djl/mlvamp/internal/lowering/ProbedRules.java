package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Indexing;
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
    private static Object moved(Call call) {
        if (call.arguments().stream().anyMatch(a -> a instanceof Operand o && o.varies())) {
            throw new IllegalArgumentException("its indices depend on the latent");
        }
        float[] padding = run(call, i -> 0);
        float[] numbered = run(call, i -> i + 1);
        int[] sources =
                IntStream.range(0, padding.length)
                        .map(i -> numbered[i] == padding[i] ? NONE : (int) numbered[i] - 1)
                        .toArray();
        Object flat = call.algebra().reshape(call.self().lowered(), 1, call.self().array().size());
        Object moved = byAxis(call, sources).orElseGet(() -> picked(call, flat, 1, sources));
        return call.apply(
                "Add", Map.of(), moved, new Tensor(Algebra.shapeOf(moved), padding, false));
    }

    /** Returns a move as one along each axis in turn, if it is that. */
    private static Optional<Object> byAxis(Call call, int[] sources) {
        int[] from = Shapes.toInts(call.self().shape());
        int[] to = Shapes.toInts(call.result().getShape().getShape());
        if (from.length != to.length) {
            return Optional.empty();
        }
        Object moved = call.self().lowered();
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

    private static Object picked(Call call, Object x, int axis, int[] picks) {
        return call.algebra()
                .resample(
                        x,
                        axis,
                        AxisTaps.picking(picks.length, call.algebra().budget, j -> picks[j]));
    }

    /**
     * The call is a product of one matrix for each of some axes. Ones at index i of an axis bring
     * out column i of its matrix, times the row sums of the others, which are divided out.
     */
    private static Object resampled(Call call, int firstAxis, int endAxis) {
        int[] from = Shapes.toInts(call.self().shape());
        int[] to = Shapes.toInts(call.result().getShape().getShape());
        float[] gains = run(call, i -> 1);
        int anchor =
                IntStream.range(0, gains.length)
                        .boxed()
                        .max(Comparator.comparing(i -> gains[i]))
                        .orElseThrow();
        Object x = call.self().lowered();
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
            AxisTaps taps =
                    new AxisTaps(
                            to[axis],
                            from[axis],
                            call.algebra().budget,
                            (j, row) ->
                                    IntStream.range(0, matrix[j].length)
                                            .forEach(i -> row.add(i, matrix[j][i])));
            x = call.algebra().resample(x, axis, taps);
        }
        return x;
    }

    /** Floats hold the index of any value that a graph's tensor may have. */
    private static float[] run(Call call, IntUnaryOperator valueAt) {
        Shape shape = new Shape(call.self().shape());
        float[] values = new float[Math.toIntExact(shape.size())];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) valueAt.applyAsInt(i);
        }
        try (NDManager scope = call.result().getManager().newSubManager()) {
            return Operand.floats(call.rerun().apply(scope.create(values, shape)));
        }
    }
}
