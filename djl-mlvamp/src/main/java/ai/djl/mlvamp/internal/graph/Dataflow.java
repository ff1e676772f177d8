package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Checks;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The values that a generator's output needs, each after its operands. Immutable. */
public final class Dataflow {
    private final Value output;
    private final @Nullable Value logVariance;
    private final List<Value> values;

    /**
     * Collects what some outputs depend on.
     *
     * @param logVariance the log variance of each output's noise, if the model gives it
     */
    public Dataflow(Value output, @Nullable Value logVariance) {
        if (!output.varies()) {
            throw new IllegalArgumentException("The output does not depend on the latent");
        }
        this.output = output;
        this.logVariance = logVariance;
        Set<Value> found = new LinkedHashSet<>();
        Deque<Value> open = new ArrayDeque<>(List.of(output));
        if (logVariance != null) {
            Checks.length("log variance", logVariance.size(), output.size());
            open.add(logVariance);
        }
        while (!open.isEmpty()) {
            Value value = open.pop();
            if (found.add(value)) {
                open.addAll(value.inputs());
            }
        }
        values = found.stream().sorted(Comparator.comparingInt(Value::order)).toList();
    }

    /** Returns the output. */
    public Value output() {
        return output;
    }

    /** Returns the log variance of each output's noise, if the model gives it. */
    public Optional<Value> logVariance() {
        return Optional.ofNullable(logVariance);
    }

    /** Returns all the values, each after its operands. */
    public List<Value> values() {
        return values;
    }

    /** Returns the number of values in a latent. */
    public int latentSize() {
        return sizeOf(Operation.Latent.class);
    }

    /** Returns the number of label inputs, or 0 if the outputs need none. */
    public int conditionSize() {
        return sizeOf(Operation.Labels.class);
    }

    /** Returns the number of multiply-adds in a forward pass. */
    public long multiplyAdds() {
        return (long) values.stream().mapToDouble(value -> value.operation().work(value)).sum();
    }

    private int sizeOf(Class<? extends Operation> input) {
        return values.stream()
                .filter(value -> input.isInstance(value.operation()))
                .mapToInt(Value::size)
                .max()
                .orElse(0);
    }
}
