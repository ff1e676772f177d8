package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Budget;
import java.util.List;
import java.util.Optional;
import java.util.function.DoubleFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Computes TorchScript's operators on values that are known: flags, numbers, None and lists. */
final class Scalars {

    private Scalars() {}

    /**
     * Returns the result, or nothing if it depends on a tensor or the operator is not one of these.
     */
    static Optional<Object> fold(String function, List<Object> arguments) {
        Object a = arguments.isEmpty() ? Py.NONE : arguments.get(0);
        Object b = arguments.size() < 2 ? Py.NONE : arguments.get(1);
        if (function.matches("torch\\.__is(not)?__") && (a == Py.NONE || b == Py.NONE)) {
            return Optional.of(a.equals(b) == function.equals("torch.__is__"));
        }
        if (a instanceof Number x && b instanceof Number y) {
            return Optional.ofNullable(binary(function, x, y));
        }
        if (a instanceof Py first && first.kind == Py.Kind.SEQUENCE) {
            if (function.equals("torch.add")
                    && b instanceof Py second
                    && first.items.size() + second.items.size() <= Budget.MAX_RANK) {
                return Optional.of(
                        Py.sequence(
                                Stream.concat(first.items.stream(), second.items.stream())
                                        .toList()));
            }
            return function.equals("torch.len")
                    ? Optional.of((long) first.items.size())
                    : Optional.empty();
        }
        if (a instanceof Boolean flag && function.matches("bool|torch\\.__not__")) {
            return Optional.of(flag == function.equals("bool"));
        }
        if (a instanceof Number x && function.matches("int|float")) {
            return Optional.of(
                    function.equals("int") ? (Object) x.longValue() : (Object) x.doubleValue());
        }
        if (a instanceof String && b instanceof String && function.matches("torch\\.(eq|ne)")) {
            return Optional.of(a.equals(b) == function.equals("torch.eq"));
        }
        return Optional.empty();
    }

    private static @Nullable Object binary(String function, Number a, Number b) {
        double x = a.doubleValue();
        double y = b.doubleValue();
        DoubleFunction<Object> typed =
                value ->
                        a instanceof Long && b instanceof Long
                                ? (Object) (long) value
                                : (Object) value;
        return switch (function) {
            case "torch.add" -> typed.apply(x + y);
            case "torch.sub" -> typed.apply(x - y);
            case "torch.mul" -> typed.apply(x * y);
            case "torch.floordiv" -> typed.apply(Math.floor(x / y));
            case "torch.div" -> (Object) (x / y);
            case "torch.eq" -> (Object) (x == y);
            case "torch.ne" -> (Object) (x != y);
            case "torch.lt" -> (Object) (x < y);
            case "torch.le" -> (Object) (x <= y);
            case "torch.gt" -> (Object) (x > y);
            case "torch.ge" -> (Object) (x >= y);
            default -> null;
        };
    }
}
