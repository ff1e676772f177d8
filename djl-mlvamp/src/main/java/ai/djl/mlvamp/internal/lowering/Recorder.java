package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.internal.NDArrayEx;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.training.ParameterStore;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for an array. It passes each call on to the engine, and adds what the call computes to
 * a graph. A call with no rule is refused, so nothing that a lambda does can go unseen.
 */
final class Recorder implements InvocationHandler {
    /** The methods that tell nothing of the values. */
    private static final String BLIND =
            "getShape size getDataType getDevice getManager getName setName getUid getSparseFormat"
                + " hasGradient isReleased attach tempAttach detach returnResource close zerosLike"
                + " onesLike like toString toDebugString";

    /** The default methods that are taken whole. The others are followed into their calls. */
    private static final Set<String> WHOLE = Set.of("get", "split", "duplicate", "swish", "mish");

    final NDArray array;
    private final Algebra algebra;

    /** How the graph computes the array; null if it is constant. */
    private @Nullable Variable source;

    private Recorder(Algebra algebra, NDArray array, @Nullable Variable source) {
        this.algebra = algebra;
        this.array = array;
        this.source = source;
    }

    /** Runs a block on a latent and perhaps its labels, and returns the record of its output. */
    static Recorder run(Block block, NDList given) {
        Algebra algebra = new Algebra(1, false, Budget.ample());
        NDList inputs = new NDList();
        for (NDArray array : given) {
            int size = Math.toIntExact(array.size());
            Operation input =
                    inputs.isEmpty() ? new Operation.Latent(size) : new Operation.Labels(size);
            Variable variable = Variable.of(array.getShape().getShape(), algebra.add(input));
            inputs.add(new Recorder(algebra, array.duplicate(), variable).as(NDArray.class));
        }
        // Parameters are stand-ins too, so that one may be an operator's left operand.
        ParameterStore store =
                new ParameterStore(given.getManager(), false) {
                    @Override
                    public @Nullable NDArray getValue(
                            @Nullable Parameter parameter, Device device, boolean training) {
                        NDArray array = super.getValue(parameter, device, training);
                        return array == null ? null : of(algebra, array).as(NDArray.class);
                    }
                };
        NDList outputs = block.forward(store, inputs, false);
        if (outputs.size() != 1) {
            throw new Refusal("The block gives " + outputs.size() + " outputs");
        }
        return of(algebra, outputs.head());
    }

    static float[] floats(NDArray array) {
        try (NDArray copy = array.toType(DataType.FLOAT32, true)) {
            return copy.toFloatArray();
        }
    }

    /** Returns the dataflow that computes this array. */
    Dataflow dataflow() {
        return new Dataflow(algebra.sample(lowered()), null);
    }

    @Override
    public @Nullable Object invoke(Object proxy, Method method, @Nullable Object @Nullable [] given)
            throws Throwable {
        List<@Nullable Object> arguments = given == null ? List.of() : Arrays.asList(given);
        return switch (method.getName()) {
            case "getNDArrayInternal" -> as(NDArrayEx.class);
            case "getArray" -> as(NDArray.class);
            case "hashCode" -> hashCode();
            case "equals" ->
                    arguments.get(0) instanceof NDArray other && equals(of(algebra, other));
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
        return !List.of(BLIND.split(" ")).contains(method.getName())
                && (source != null || arguments.stream().anyMatch(this::varies));
    }

    private @Nullable Object pass(Method method, List<@Nullable Object> arguments) {
        if (!matters(method, arguments)) {
            Object result = run(method, array, arguments);
            return result instanceof NDArray own ? of(algebra, own).as(NDArray.class) : result;
        }
        try {
            return record(method, arguments);
        } catch (IllegalArgumentException e) {
            throw new Refusal("The block calls " + method.getName() + ", but " + e.getMessage());
        }
    }

    @SuppressWarnings("ReferenceEquality") // an operation in place returns its own array
    private Object record(Method method, List<@Nullable Object> arguments) {
        List<Optional<Object>> operands = new ArrayList<>(List.of(Optional.of(lowered())));
        arguments.forEach(argument -> operands.add(Optional.ofNullable(lowered(argument))));
        Object result = run(method, array, arguments);
        NDList recorded = new NDList();
        for (NDArray part : arrays(result)) {
            int index = recorded.size();
            UnaryOperator<float[]> rerun =
                    values -> {
                        try (NDManager scope = part.getManager().newSubManager()) {
                            NDArray other = scope.create(values, array.getShape());
                            return floats(arrays(run(method, other, arguments)).get(index));
                        }
                    };
            Shape shape = part.getShape();
            Object value = new Call(method.getName(), algebra, operands, shape, rerun).lower();
            DataType type = part.getDataType();
            if (type != DataType.FLOAT32
                    && type != DataType.FLOAT64
                    && type != array.getDataType()) {
                throw new Refusal("it rounds to " + type + "; end the block before the cast");
            }
            Recorder target = part == array ? this : of(algebra, part);
            target.source = value instanceof Variable x ? x.reshaped(shape.getShape()) : null;
            recorded.add(target.as(NDArray.class));
        }
        return result instanceof NDList ? recorded : recorded.head();
    }

    private static NDList arrays(@Nullable Object result) {
        if (result instanceof NDArray array) {
            return new NDList(array);
        } else if (result instanceof NDList list) {
            return list;
        }
        throw new Refusal("that reads or sets its values");
    }

    private @Nullable Object run(Method method, NDArray target, List<@Nullable Object> arguments) {
        Object[] real = arguments.stream().map(this::real).toArray();
        if (method.getName().equals("prelu")) {
            return new NDList(prelu((NDArray) real[0], (NDArray) real[1]));
        }
        boolean internal = method.getDeclaringClass() == NDArrayEx.class;
        try {
            return method.invoke(internal ? target.getNDArrayInternal() : target, real);
        } catch (ReflectiveOperationException e) {
            throw e.getCause() instanceof RuntimeException cause
                    ? cause
                    : new IllegalStateException(e);
        }
    }

    /** The PyTorch engine has no PReLU. Several leaks lie along the channels' axis. */
    private static NDArray prelu(NDArray x, NDArray leaks) {
        Shape shape = new Shape(Shapes.alongChannels(leaks.size(), x.getShape().dimension()));
        return x.maximum(0).add(x.minimum(0).mul(leaks.reshape(shape)));
    }

    /** Returns an argument as the engine takes it. */
    private @Nullable Object real(@Nullable Object argument) {
        if (argument instanceof NDList list) {
            return new NDList(list.stream().map(item -> of(algebra, item).array).toList());
        }
        return argument instanceof NDArray given ? of(algebra, given).array : argument;
    }

    /** Returns an argument as the lowering takes it, or null if it is of no use there. */
    private @Nullable Object lowered(@Nullable Object argument) {
        if (argument instanceof NDList list) {
            return list.stream().map(item -> of(algebra, item).lowered()).toList();
        } else if (argument instanceof NDArray given) {
            return of(algebra, given).lowered();
        } else if (argument instanceof int[] axes) {
            return Tensor.integers(Arrays.stream(axes).asLongStream().toArray());
        } else if (argument instanceof Shape shape) {
            return Tensor.integers(shape.getShape());
        } else if (argument instanceof long[] sizes) {
            return Tensor.integers(sizes);
        } else if (argument instanceof Boolean flag) {
            return Tensor.scalar(flag ? 1 : 0, true);
        }
        return argument instanceof Number number
                ? Tensor.scalar(number.doubleValue(), false)
                : null;
    }

    private Object lowered() {
        return source == null
                ? new Tensor(array.getShape().getShape(), floats(array), false)
                : source;
    }

    private boolean varies(@Nullable Object argument) {
        if (argument instanceof NDList list) {
            return list.stream().anyMatch(this::varies);
        }
        return argument instanceof NDArray given && of(algebra, given).source != null;
    }

    /** Returns the recorder behind a stand-in, or a new one for any other array. */
    private static Recorder of(Algebra algebra, NDArray array) {
        boolean proxy = Proxy.isProxyClass(array.getClass());
        return proxy && Proxy.getInvocationHandler(array) instanceof Recorder own
                ? own
                : new Recorder(algebra, array, null);
    }

    private <T> T as(Class<T> type) {
        return type.cast(
                Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, this));
    }
}
