package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;

/**
 * Appends operations, and checks each as it comes. It allocates nothing for them, so a small file
 * that asks for too much is refused at once.
 */
public final class GraphBuilder {
    /** The most values in one sample's tensor. */
    public static final int MAX_TENSOR = 1 << 26;

    /** The most values in all of one sample's tensors together. */
    public static final int MAX_VALUES = 1 << 30;

    /** The most multiply-adds in one forward pass. */
    public static final long MAX_WORK = 1_000_000_000_000L;

    private static final int MAX_OPERATIONS = 10_000;
    private static final int MAX_AXES = 8;

    /** Compiling and one forward pass hold about this much for each value. */
    private static final int BYTES_PER_VALUE = 24;

    private int order;
    private int operations;
    private double values;
    private double work;

    /**
     * Returns the result of an operation on earlier values.
     *
     * @throws IllegalArgumentException if they do not fit it, or a limit is passed
     */
    public Value add(Operation operation, List<Value> inputs) {
        long[] shape = operation.resultShape(inputs);
        if (shape.length == 0
                || shape.length > MAX_AXES
                || Arrays.stream(shape).anyMatch(size -> size < 1)) {
            throw Faults.of(
                    "its result has the shape %s, which is empty or has over %s axes",
                    Arrays.toString(shape), MAX_AXES);
        }
        limit(ShapeRules.count(shape), MAX_TENSOR, "values in one feature map");
        order = 1 + inputs.stream().mapToInt(Value::order).reduce(order, Math::max);
        Value value =
                new Value(
                        operation,
                        List.copyOf(inputs),
                        Arrays.stream(shape).mapToInt(size -> (int) size).toArray(),
                        order);
        values += operation instanceof Operation.Reshape ? 0 : value.size();
        work += operation.work(value);
        limit(++operations, MAX_OPERATIONS, "operations");
        limit(values, MAX_VALUES, "values in all its feature maps");
        limit(work, MAX_WORK, "multiply-adds for one sample");
        if (operation instanceof Operation.Convolve convolve) {
            int[] grid = (convolve.transposed() ? value.input() : value).shape();
            limit(
                    (double) grid[2] * convolve.weights().length / grid[0],
                    MAX_TENSOR,
                    "values in one line of a convolution's patches");
        }
        if (values * BYTES_PER_VALUE > Runtime.getRuntime().maxMemory()) {
            throw new IllegalArgumentException(
                    "the model's feature maps do not fit the Java heap; raise -Xmx, or use a"
                            + " smaller model");
        }
        return value;
    }

    /** Returns the result of an operation on earlier values. */
    public Value add(Operation operation, Value... inputs) {
        return add(operation, List.of(inputs));
    }

    private static void limit(double amount, long most, String what) {
        if (amount > most) {
            throw new IllegalArgumentException(
                    String.format(
                            Locale.ROOT,
                            "the model is past the limit of %,d %s; use a smaller model",
                            most,
                            what));
        }
    }
}
