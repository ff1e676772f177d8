package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.IntUnaryOperator;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/**
 * The few operations that all operators are made of. An operand is a {@link Tensor}, which is
 * computed on at once, or a {@link Variable}, which adds to the dataflow.
 */
public final class Algebra {

    /** The limits on the work of lowering. */
    public final Budget budget;

    /** The batch size that the file fixes, or 1; the lowering itself runs one sample. */
    final long fixedBatch;

    private final boolean batchIsOpen;
    private final GraphBuilder builder = new GraphBuilder();

    /**
     * Starts an empty dataflow.
     *
     * @param batchIsOpen whether the file may fix a batch size that it does not declare
     */
    public Algebra(long fixedBatch, boolean batchIsOpen, Budget budget) {
        this.fixedBatch = fixedBatch;
        this.batchIsOpen = batchIsOpen;
        this.budget = budget;
    }

    /** Returns an operand's shape. */
    public static long[] shapeOf(Object x) {
        return x instanceof Tensor tensor ? tensor.shape() : ((Variable) x).shape();
    }

    /** Adds an operation to the dataflow. */
    public Value add(Operation operation, Value... inputs) {
        return builder.add(operation, inputs);
    }

    /** Returns an operand as a value with no batch axis. */
    public Value sample(Object x) {
        Object one = x instanceof Tensor tensor ? oneRow(tensor) : x;
        return value(one, Shapes.dropped(shapeOf(one), 1));
    }

    /** Returns the same numbers in another shape. */
    public Object reshape(Object x, long... shape) {
        if (x instanceof Tensor tensor) {
            // A new tensor looks through its values, to see if they are all the same.
            budget.work(tensor.values().length / 8);
            return new Tensor(shape, tensor.values(), tensor.isIntegral());
        }
        return ((Variable) x).reshaped(shape);
    }

    /** Puts some axes in place of those from first up to, but not including, end. */
    Object spliced(Object x, int first, int end, long... sizes) {
        return reshape(x, Shapes.spliced(shapeOf(x), first, end, sizes));
    }

    /** Returns some neighbouring positions along an axis. */
    public Object range(Object x, int axis, long start, long length) {
        if (start < 0 || length < 0 || start + length > shapeOf(x)[axis]) {
            throw Misfit.width(shapeOf(x)[axis], start + length);
        }
        return pick(x, axis, length, j -> (int) start + j);
    }

    /** Joins operands along an axis. */
    public Object concat(List<Object> given, int axis) {
        if (given.stream().allMatch(Tensor.class::isInstance)) {
            return joinConstants(given.stream().map(Tensor.class::cast).toList(), axis);
        }
        Variable first = Variable.among(given).get(0);
        requireWithinSample(first, axis);
        List<Object> parts = new ArrayList<>();
        for (Object part : given) {
            if (Budget.size(shapeOf(part)) > 0) {
                parts.add(axis == 0 ? finite(part) : besides(first, finite(part)));
            }
        }
        long[] shape = Shapes.joined(parts.stream().map(Algebra::shapeOf).toList(), axis);
        if (parts.size() == 1) {
            return parts.get(0);
        }
        int dropped = Shapes.dropped(shape, axis);
        List<Value> values = parts.stream().map(part -> value(part, dropped)).toList();
        return Variable.of(shape, builder.add(new Operation.Concat(axis - dropped), values));
    }

    /** Returns an operand as a value, without its first axis if {@code dropped} is 1. */
    Value value(Object x, int dropped) {
        long[] own = shapeOf(x);
        int[] shape =
                own.length == 0
                        ? new int[] {1}
                        : Shapes.toInts(Arrays.copyOfRange(own, dropped, own.length));
        if (x instanceof Tensor tensor) {
            return add(new Operation.Constant(shape, tensor.values()));
        }
        Value value = ((Variable) x).value();
        if (!Arrays.equals(value.shape(), shape)
                && value.operation() instanceof Operation.Reshape) {
            value = value.input();
        }
        return Arrays.equals(value.shape(), shape)
                ? value
                : add(new Operation.Reshape(shape), value);
    }

    /** Adds an operation on an axis, which it is given as the dataflow counts it. */
    Variable along(Object x, int axis, long[] result, IntFunction<Operation> operation) {
        requireWithinSample(x, axis);
        int dropped = Shapes.dropped(shapeOf(x), axis);

        return Variable.of(result, add(operation.apply(axis - dropped), value(finite(x), dropped)));
    }

    /** Copies one position of an axis for each result, or gives zero for one below 0. */
    Object pick(Object x, int axis, long length, IntUnaryOperator source) {
        return resample(x, axis, AxisTaps.picking(length, budget, source));
    }

    /** Applies a sparse map along an axis. */
    Object resample(Object x, int axis, AxisTaps taps) {
        long[] old = shapeOf(x);
        if (taps.isIdentity(old[axis])) {
            return x;
        }
        long[] shape = Shapes.with(old, axis, taps.sources.length);
        if (x instanceof Tensor tensor) {
            return taps.apply(tensor, axis, budget);
        } else if (Budget.size(shape) == 0) {
            return new Tensor(shape, new float[0], false);
        }
        return along(
                x, axis, shape, own -> new Operation.Resample(own, taps.sources, taps.weights));
    }

    /** Axis a of the result is axis order[a] of the operand. */
    Object transpose(Object x, long... order) {
        long[] old = shapeOf(x);
        int[] axes =
                Arrays.stream(order)
                        .mapToInt(axis -> Shapes.axis((double) axis, old.length))
                        .toArray();
        if (axes.length != old.length) {
            throw Misfit.rank(old.length, axes.length, 0);
        } else if (Arrays.stream(axes).distinct().count() != old.length) {
            throw new Refusal("its order " + Arrays.toString(order) + " names an axis twice");
        }
        long[] shape = Arrays.stream(axes).mapToLong(axis -> old[axis]).toArray();
        int[] moving = Arrays.stream(axes).filter(axis -> old[axis] != 1).toArray();
        if (IntStream.range(1, moving.length).allMatch(i -> moving[i - 1] < moving[i])) {
            return reshape(x, shape);
        }
        if (x instanceof Tensor tensor) {
            return picked(tensor, shape, () -> Indexing.transposed(Shapes.toInts(old), axes));
        }
        int dropped = Shapes.dropped(old, 1);
        int[] own =
                Arrays.stream(axes).map(axis -> axis - dropped).filter(axis -> axis >= 0).toArray();
        return Variable.of(shape, add(new Operation.Transpose(own), value(x, dropped)));
    }

    Object swap(Object x, int first, int second) {
        long[] order = LongStream.range(0, shapeOf(x).length).toArray();
        order[Shapes.axis(first, order.length)] = second;
        order[Shapes.axis(second, order.length)] = first;
        return transpose(x, order);
    }

    /** Repeats an operand until it has a shape that it broadcasts to. */
    Object expand(Object x, long[] shape) {
        long[] old = Shapes.padded(shapeOf(x), shape.length);
        Object result = reshape(x, old);
        if (result instanceof Tensor tensor && !Arrays.equals(old, shape)) {
            return picked(
                    tensor,
                    shape,
                    () -> Indexing.broadcast(Shapes.toInts(old), Shapes.toInts(shape)));
        }
        for (int axis = 0; axis < shape.length; axis++) {
            if (old[axis] != shape[axis]) {
                result = pick(result, axis, shape[axis], j -> 0);
            }
        }
        return result;
    }

    /** Returns the sum, product or maximum of a variable and another operand, which broadcast. */
    Variable binary(Operation operation, Variable a, Object other) {
        Object b = operation instanceof Operation.Product ? other : finite(other);
        long[] shape = Shapes.common(a.shape(), shapeOf(b));
        if (operation instanceof Operation.Sum
                && b instanceof Tensor bias
                && a.value().operation() instanceof Operation.Dense dense
                && Vectors.dot(dense.bias(), dense.bias()) == 0
                && IntStream.of(Budget.size(shape), a.value().size(), bias.values().length)
                        .allMatch(size -> size == dense.bias().length)) {
            return Variable.of(
                    shape,
                    add(new Operation.Dense(dense.weights(), bias.values()), a.value().input()));
        }
        if (b instanceof Tensor constant
                && constant.isUniform()
                && !(operation instanceof Operation.Maximum)
                && Budget.size(shape) == a.value().size()) {
            float number = constant.values()[0];
            return Variable.of(
                    shape,
                    number == (operation instanceof Operation.Sum ? 0 : 1)
                            ? a.value()
                            : add(operation, a.value(), value(Tensor.scalar(number, false), 0)));
        }
        Function<Object, Value> operand =
                x ->
                        value(
                                reshape(x, Shapes.padded(shapeOf(x), shape.length)),
                                Shapes.dropped(shape, 1));
        return Variable.of(shape, add(operation, operand.apply(a), operand.apply(b)));
    }

    /**
     * Returns an operand that meets a variable, without the batch axis that a constant may have.
     */
    Object besides(Variable variable, Object other) {
        long[] shape = variable.shape();
        if (!(other instanceof Tensor constant)
                || shape.length < 2
                || shape[0] != 1
                || constant.shape().length != shape.length) {
            return other;
        }
        if (batchIsOpen && fixedBatch == 1 && constant.shape()[0] > 1 && hasEqualRows(constant)) {
            throw Misfit.batch(constant.shape()[0]);
        }
        return oneRow(constant);
    }

    /** Returns a constant's row for one sample, if it has one for each of a fixed batch. */
    Tensor oneRow(Tensor constant) {
        if (fixedBatch == 1 || constant.shape().length < 2 || constant.shape()[0] != fixedBatch) {
            return constant;
        }
        if (!hasEqualRows(constant)) {
            throw mixesSamples();
        }
        return (Tensor) range(constant, 0, 0, 1);
    }

    void requireWithinSample(Object x, int axis) {
        if (fixedBatch > 1
                && x instanceof Variable
                && axis == 0
                && Shapes.dropped(shapeOf(x), 1) == 1) {
            throw mixesSamples();
        }
    }

    /** A mask's infinity becomes the largest float, which gives a maximum or a softmax the same. */
    private Object finite(Object x) {
        if (!(x instanceof Tensor mask)) {
            return x;
        }
        float[] values = budget.floats(mask.shape());
        for (int i = 0; i < values.length; i++) {
            values[i] = Math.max(-Float.MAX_VALUE, Math.min(Float.MAX_VALUE, mask.values()[i]));
        }
        return new Tensor(mask.shape(), values, false);
    }

    private Refusal mixesSamples() {
        return new Refusal(
                "it mixes the samples of its batch of "
                        + fixedBatch
                        + ", or treats them unequally; export the model for a batch of 1");
    }

    private boolean hasEqualRows(Tensor constant) {
        float[] values = constant.values();
        int row = values.length / (int) constant.shape()[0];
        budget.work(values.length);
        return Arrays.equals(values, row, values.length, values, 0, values.length - row);
    }

    /** The sources are listed only once the budget has allowed a result of their number. */
    private Tensor picked(Tensor tensor, long[] shape, Supplier<int[]> sources) {
        float[] values = budget.floats(shape);
        int[] picks = values.length == 0 ? new int[0] : sources.get();
        for (int i = 0; i < values.length; i++) {
            values[i] = tensor.values()[picks[i]];
        }
        return new Tensor(shape, values, tensor.isIntegral());
    }

    private Tensor joinConstants(List<Tensor> parts, int axis) {
        long[] shape = Shapes.joined(parts.stream().map(Tensor::shape).toList(), axis);
        FloatBuffer joined = FloatBuffer.wrap(budget.floats(shape));
        long rows = joined.hasRemaining() ? Shapes.product(shape, 0, axis) : 0;
        budget.work(rows * parts.size());
        for (int row = 0; row < rows; row++) {
            for (Tensor part : parts) {
                int width = (int) (part.values().length / rows);
                joined.put(part.values(), row * width, width);
            }
        }
        return new Tensor(shape, joined.array(), parts.stream().allMatch(Tensor::isIntegral));
    }
}
