package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * A tensor that depends on an input, in the file's own shape for a batch of one. Its value in the
 * dataflow has the same numbers in the same order, and is reshaped only when an operation needs it.
 */
public final class Variable {

    /**
     * How a variable follows elementwise from others of its shape.
     *
     * @param operands each a variable or a {@link Double}
     * @param levels the values of the first operand at which the function bends
     * @param compares whether the function may jump
     */
    record Step(
            List<Object> operands,
            ToDoubleFunction<double[]> function,
            List<Double> levels,
            boolean compares) {
        /** Creates a step that neither bends nor jumps. */
        Step(List<Object> operands, ToDoubleFunction<double[]> function) {
            this(operands, function, List.of(), false);
        }
    }

    private static final String INDEX =
            "it uses the class index as a number, and not only to look up an embedding";

    final @Nullable Step step;

    /** The number of steps on the longest way back. */
    final int depth;

    private final long[] shape;
    private final @Nullable Value value;
    private final boolean index;

    /** Why there is no value, if there is none. */
    private final String obstacle;

    private Variable(
            long[] shape,
            @Nullable Value value,
            boolean index,
            @Nullable Step step,
            String obstacle) {
        this.shape = shape;
        this.value = value;
        this.index = index;
        this.step = step;
        this.obstacle = obstacle;
        List<Variable> earlier = step == null ? List.of() : among(step.operands());
        depth = earlier.stream().mapToInt(variable -> variable.depth + 1).max().orElse(0);
    }

    /** Returns the variable that a value is, in a shape of its size. */
    public static Variable of(long[] shape, Value value) {
        return new Variable(shape, value, false, null, "");
    }

    /** Returns a class index, which the dataflow takes one-hot. */
    public static Variable classIndex(long[] shape, Value oneHot) {
        return new Variable(shape, oneHot, true, null, INDEX);
    }

    /** Returns a variable that is of use only if it later proves to be a part of an activation. */
    static Variable unresolved(long[] shape, Node origin) {
        String obstacle =
                "the elementwise function that ends at %s jumps or is none of our activations (%s)"
                        .formatted(origin, Activations.spellings());
        return new Variable(shape, null, false, null, obstacle);
    }

    static List<Variable> among(List<Object> operands) {
        return operands.stream()
                .filter(Variable.class::isInstance)
                .map(Variable.class::cast)
                .toList();
    }

    /** Returns the size of each axis. */
    public long[] shape() {
        return shape;
    }

    /** Returns whether the dataflow can compute this. */
    public boolean isResolved() {
        return value != null && !index;
    }

    /** Returns whether this depends on the latent, as opposed to the labels alone. */
    public boolean varies() {
        return value == null || value.varies();
    }

    Value value() {
        if (value == null || index) {
            throw index ? new Refusal(obstacle) : new Unsupported(obstacle);
        }
        return value;
    }

    /** Returns the one-hot label, if this is a class index. */
    Optional<Value> oneHot() {
        return index ? Optional.ofNullable(value) : Optional.empty();
    }

    Variable reshaped(long[] newShape) {
        return Arrays.equals(shape, newShape)
                ? this
                : new Variable(newShape, value, index, null, obstacle);
    }

    Variable derivedBy(Step how) {
        return new Variable(shape, value, index, how, obstacle);
    }
}
