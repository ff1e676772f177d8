package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.model.Activation;
import ai.djl.ndarray.NDArray;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * One call of a method of an array, which the engine has already run.
 *
 * @param arguments the call's arguments, with an {@link Operand} for each array
 * @param result what the engine gave; of a method with several results, one of them
 * @param rerun runs the same call on another array
 */
record Call(
        GraphBuilder graph,
        Operand self,
        List<@Nullable Object> arguments,
        NDArray result,
        UnaryOperator<NDArray> rerun) {

    /** Appends to the graph what a call computes. The result's shape need not be the engine's. */
    interface Rule {
        Value apply(Call call);
    }

    <T> T argument(int index, Class<T> type) {
        return type.cast(Objects.requireNonNull(arguments.get(index)));
    }

    Operand operand(int index) {
        return argument(index, Operand.class);
    }

    double number(int index) {
        return argument(index, Number.class).doubleValue();
    }

    int integer(int index) {
        return argument(index, Number.class).intValue();
    }

    /** Returns an argument that may be an array or a number. */
    Value value(int index) {
        return arguments.get(index) instanceof Operand operand
                ? operand.value()
                : constant(number(index));
    }

    int[] resultShape() {
        return Operand.ints(result.getShape());
    }

    Value constant(double number) {
        return constant(new int[] {1}, new float[] {(float) number});
    }

    Value constant(int[] shape, float[] values) {
        return graph.add(new Operation.Constant(shape, values));
    }

    Value sum(Value a, Value b) {
        return graph.add(new Operation.Sum(), a, b);
    }

    Value product(Value a, Value b) {
        return graph.add(new Operation.Product(), a, b);
    }

    Value scaled(Value x, double factor) {
        if (x.operation() instanceof Operation.Constant fixed) {
            float[] values = fixed.values().clone();
            for (int i = 0; i < values.length; i++) {
                values[i] *= (float) factor;
            }
            return constant(x.shape(), values);
        }
        return factor == 1 ? x : product(x, constant(factor));
    }

    Value activated(Value x, Activation activation) {
        return graph.add(new Operation.Activate(activation, 0), x);
    }
}
