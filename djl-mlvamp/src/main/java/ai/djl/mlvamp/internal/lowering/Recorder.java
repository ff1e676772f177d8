package ai.djl.mlvamp.internal.lowering;

import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.internal.NDArrayEx;
import ai.djl.ndarray.types.Shape;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for an array. It passes each call on to the engine, and adds what the call computes to
 * a graph. A call with no rule is refused, so nothing that a lambda does can go unseen.
 */
final class Recorder implements InvocationHandler {
    private static final Map<String, Call.Rule> RULES = rules();

    /** The methods that tell nothing of the values. */
    private static final Set<String> BLIND =
            Set.of(
                    ("getShape size getDataType getDevice getManager getName setName getUid"
                                    + " getSparseFormat hasGradient isReleased attach tempAttach"
                                    + " detach returnResource close zerosLike onesLike like"
                                    + " toString toDebugString")
                            .split(" "));

    /** The default methods that have rules. The others are followed into the calls they make. */
    private static final Set<String> WHOLE = Set.of("get", "split", "duplicate", "swish", "mish");

    private final Algebra algebra;
    private final Operand operand;

    private Recorder(Algebra algebra, Operand operand) {
        this.algebra = algebra;
        this.operand = operand;
    }

    /** Returns the stand-in for an array, which is constant unless a value computes it. */
    static NDArray wrap(Algebra algebra, NDArray array, @Nullable Object value) {
        return new Recorder(algebra, new Operand(algebra, array, value)).as(NDArray.class);
    }

    /** Returns what is known of an array, be it a stand-in or not. */
    static Operand operand(Algebra algebra, NDArray array) {
        return Proxy.isProxyClass(array.getClass())
                        && Proxy.getInvocationHandler(array) instanceof Recorder recorder
                ? recorder.operand
                : new Operand(algebra, array, null);
    }

    @Override
    public @Nullable Object invoke(Object proxy, Method method, @Nullable Object @Nullable [] given)
            throws Throwable {
        List<@Nullable Object> arguments =
                given == null ? List.of() : Arrays.stream(given).map(this::lifted).toList();
        return switch (method.getName()) {
            case "getNDArrayInternal" -> as(NDArrayEx.class);
            case "getArray" -> as(NDArray.class);
            case "hashCode" -> operand.hashCode();
            case "equals" -> operand.equals(arguments.get(0));
            default ->
                    isFollowed(method, arguments)
                            ? InvocationHandler.invokeDefault(proxy, method, given)
                            : pass(method, arguments);
        };
    }

    private boolean isFollowed(Method method, List<@Nullable Object> arguments) {
        return method.isDefault()
                && !WHOLE.contains(method.getName())
                && matters(method, arguments);
    }

    /** Returns whether a call's result depends on the values of the block's inputs. */
    private boolean matters(Method method, List<@Nullable Object> arguments) {
        return !BLIND.contains(method.getName())
                && (operand.varies() || arguments.stream().anyMatch(Recorder::varies));
    }

    private @Nullable Object pass(Method method, List<@Nullable Object> arguments) {
        if (!matters(method, arguments)) {
            Object result = run(method, operand.array(), arguments);
            return result instanceof NDArray array ? wrap(algebra, array, null) : result;
        }
        Call.Rule rule = RULES.get(method.getName());
        if (rule == null) {
            throw new Refusal("calls " + method.getName() + ", which our kernels lack");
        }
        return record(method, rule, arguments);
    }

    private Object record(Method method, Call.Rule rule, List<@Nullable Object> arguments) {
        Object result = run(method, operand.array(), arguments);
        NDList recorded = new NDList();
        for (NDArray array : arrays(result)) {
            int index = recorded.size();
            Call call =
                    new Call(
                            algebra,
                            operand,
                            arguments,
                            array,
                            other -> arrays(run(method, other, arguments)).get(index));
            Object value;
            try {
                value = rule.apply(call);
            } catch (IllegalArgumentException e) {
                throw new Refusal("calls " + method.getName() + ", but " + e.getMessage());
            }
            if (isOwn(array)) {
                operand.become(value);
            }
            recorded.add(isOwn(array) ? as(NDArray.class) : wrap(algebra, array, value));
        }
        return result instanceof NDList ? recorded : recorded.head();
    }

    @SuppressWarnings("ReferenceEquality") // an operation in place returns its own array
    private boolean isOwn(NDArray array) {
        return array == operand.array();
    }

    private static NDList arrays(@Nullable Object result) {
        return result instanceof NDList list
                ? list
                : new NDList((NDArray) Objects.requireNonNull(result));
    }

    private static @Nullable Object run(
            Method method, NDArray array, List<@Nullable Object> arguments) {
        Object[] real = arguments.stream().map(Recorder::lowered).toArray();
        if (method.getName().equals("prelu")) {
            return new NDList(prelu((NDArray) real[0], (NDArray) real[1]));
        }
        try {
            return method.invoke(
                    method.getDeclaringClass() == NDArrayEx.class
                            ? array.getNDArrayInternal()
                            : array,
                    real);
        } catch (InvocationTargetException e) {
            throw e.getCause() instanceof RuntimeException cause
                    ? cause
                    : new IllegalStateException(e);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    /** The PyTorch engine has no PReLU. Several leaks lie along the channels' axis. */
    private static NDArray prelu(NDArray x, NDArray leaks) {
        long[] shape = new long[Math.max(1, x.getShape().dimension() - 1)];
        Arrays.fill(shape, 1);
        shape[0] = leaks.size();
        return x.maximum(0).add(x.minimum(0).mul(leaks.reshape(new Shape(shape))));
    }

    private @Nullable Object lifted(@Nullable Object argument) {
        if (argument instanceof NDList list) {
            return list.stream().map(array -> operand(algebra, array)).toList();
        }
        return argument instanceof NDArray array ? operand(algebra, array) : argument;
    }

    private static @Nullable Object lowered(@Nullable Object argument) {
        if (argument instanceof List<?> list) {
            return new NDList(list.stream().map(item -> ((Operand) item).array()).toList());
        }
        return argument instanceof Operand known ? known.array() : argument;
    }

    private static boolean varies(@Nullable Object argument) {
        Stream<?> items = argument instanceof List<?> list ? list.stream() : Stream.of(argument);
        return items.anyMatch(item -> item instanceof Operand known && known.varies());
    }

    private <T> T as(Class<T> type) {
        return type.cast(
                Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, this));
    }

    private static Map<String, Call.Rule> rules() {
        Map<String, Call.Rule> rules = new HashMap<>();
        OperatorRules.addTo(rules);
        ProbedRules.addTo(rules);
        return Map.copyOf(rules);
    }
}
