package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.training.ParameterStore;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/** Seeded random inputs, on which a generator must agree with the block that it was read from. */
final class Probes {
    private static final int ROWS = 8;
    private static final double TOLERANCE = 1e-3;

    /** An output near zero may be a difference of terms as large as the largest output. */
    private static final double CANCELLATION = 1e-5;

    private final Block block;
    private final List<Shape> shapes;
    private final DataType type;
    private final NDManager scope;

    /** For each input, all the rows one after another. */
    private final float[][] inputs;

    Probes(Block block, List<Shape> shapes, DataType type, NDManager scope) {
        this.block = block;
        this.shapes = shapes;
        this.type = type;
        this.scope = scope;
        Random random = new Random(0);
        inputs = new float[shapes.size()][];
        for (int i = 0; i < inputs.length; i++) {
            int size = Budget.size(shapes.get(i).getShape());

            inputs[i] = Vectors.normal(ROWS * size, random);
        }
    }

    NDList row(int row) {
        return rows(row, 1);
    }

    /** Returns the result of the comparison in words, or refuses the block. */
    String check(Generator generator) {
        int size = generator.outputSize();
        IntFunction<float[]> labels =
                r -> generator.conditionSize() == 0 ? new float[0] : values(1, r, 1);
        float[] ours = joined(size, r -> generator.generate(values(0, r, 1), labels.apply(r)));
        Supplier<float[]> singly = () -> joined(size, r -> forward(r, 1));
        float[] theirs = batched().filter(all -> all.length == ours.length).orElseGet(singly);
        OptionalDouble difference = agreement(theirs, ours);
        if (difference.isEmpty()) {
            throw new Refusal("differs from what was recorded of it");
        }
        return String.format(
                Locale.ROOT,
                "matches the block's forward pass on %d random latents, to within %.1e",
                ROWS,
                difference.getAsDouble());
    }

    private static float[] joined(int size, IntFunction<float[]> row) {
        FloatBuffer all = FloatBuffer.allocate(ROWS * size);
        for (int r = 0; r < ROWS; r++) {
            all.put(Arrays.copyOf(row.apply(r), size));
        }
        return all.array();
    }

    private Optional<float[]> batched() {
        try {
            return Optional.of(forward(0, ROWS));
        } catch (RuntimeException e) {
            // A block may be written for one row at a time.
            return Optional.empty();
        }
    }

    /** Returns the largest difference, if each output is within its own tolerance. */
    private static OptionalDouble agreement(float[] expected, float[] actual) {
        double[] largest = new double[expected.length / ROWS];
        for (int i = 0; i < expected.length; i++) {
            int output = i % largest.length;
            largest[output] = Math.max(largest[output], Math.abs(expected[i]));
        }
        double floor = CANCELLATION * Arrays.stream(largest).max().orElseThrow();
        double worst = 0;
        for (int i = 0; i < expected.length; i++) {
            double difference = Math.abs(expected[i] - actual[i]);
            if (!(difference <= TOLERANCE * largest[i % largest.length] + floor)) {
                return OptionalDouble.empty();
            }
            worst = Math.max(worst, difference);
        }
        return OptionalDouble.of(worst);
    }

    private float[] forward(int first, int count) {
        try {
            ParameterStore store = new ParameterStore(scope, false);
            return Operand.floats(block.forward(store, rows(first, count), false).head());
        } catch (UnsupportedOperationException e) {
            // The engine lacks PReLU, which recorders supply; all else still runs on the engine.
            return Operand.floats(new Trace(rows(first, count)).run(block).array());
        }
    }

    private NDList rows(int first, int count) {
        NDList arrays = new NDList();
        for (int i = 0; i < inputs.length; i++) {
            Shape shape = new Shape(count).addAll(shapes.get(i).slice(1));
            arrays.add(scope.create(values(i, first, count), shape).toType(type, false));
        }
        return arrays;
    }

    private float[] values(int input, int first, int count) {
        int size = inputs[input].length / ROWS;
        return Arrays.copyOfRange(inputs[input], first * size, (first + count) * size);
    }
}
