package ai.djl.mlvamp.internal.lowering;

import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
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
        Algebra algebra,
        Operand self,
        List<@Nullable Object> arguments,
        NDArray result,
        UnaryOperator<NDArray> rerun) {

    /** Lowers what a call computes. The result's shape need not be the engine's. */
    interface Rule {
        Object apply(Call call);
    }

    <T> T argument(int index, Class<T> type) {
        return type.cast(Objects.requireNonNull(arguments.get(index)));
    }

    double number(int index) {
        return argument(index, Number.class).doubleValue();
    }

    /** Returns an argument that lists sizes or axes. */
    Tensor integers(int index) {
        return Tensor.integers(
                arguments.get(index) instanceof int[] list
                        ? Arrays.stream(list).asLongStream().toArray()
                        : argument(index, Shape.class).getShape());
    }

    /** Returns some arguments, of which any may be null. */
    @Nullable Object[] operands(int... indices) {
        return Arrays.stream(indices).mapToObj(arguments::get).toArray();
    }

    /** Applies one of ONNX's operators to arrays, numbers or earlier results; null is absent. */
    Object apply(String operator, Map<String, ?> attributes, @Nullable Object... operands) {
        Node node =
                new Node(operator, operator, List.of(), List.of(), Node.attributesOf(attributes));
        return Operators.apply(
                        new Operands(
                                node, Arrays.stream(operands).map(Call::lowered).toList(), algebra))
                .get(0);
    }

    private static Optional<Object> lowered(@Nullable Object operand) {
        if (operand instanceof Number number) {
            return Optional.of(Tensor.scalar(number.doubleValue(), false));
        }
        return Optional.ofNullable(operand instanceof Operand array ? array.lowered() : operand);
    }
}
