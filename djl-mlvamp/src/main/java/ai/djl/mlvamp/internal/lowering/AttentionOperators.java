package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.model.Activations;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;

/** Attention, as two matrix products and a softmax, and what its masks are made with. */
final class AttentionOperators {

    private static final int MASK = 3;

    private AttentionOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("Attention", AttentionOperators::attention);
        table.put("IsNaN", AttentionOperators::isNaN);
        table.put(
                "Trilu",
                in -> {
                    long offset = in.has(1) ? (long) in.constant(1).toScalar() : 0;
                    Tensor kept =
                            triangle(in, in.shape(0), offset, in.node.number("upper", 1) != 0);
                    return ElementwiseOperators.masked(in, in.get(0), kept);
                });
    }

    private static Object attention(Operands in) {
        if (IntStream.rangeClosed(MASK + 1, MASK + 3).anyMatch(in::has)
                || in.node.isSet("dropout")) {
            throw new Refusal("it has a cache of keys, or dropout; export it without them");
        }
        boolean packed = in.shape(0).length == 3 && in.node.has("q_num_heads");
        Object query = packed ? heads(in, 0, "q_num_heads") : in.get(0);
        Object keys = shared(in, packed ? heads(in, 1, "kv_num_heads") : in.get(1), query);
        Object values = shared(in, packed ? heads(in, 2, "kv_num_heads") : in.get(2), query);
        long[] shape = Algebra.shapeOf(query);
        double scale = 1 / Math.sqrt((double) shape[Shapes.axis(-1, shape.length)]);
        Object scores =
                LinearOperators.timesRows(
                        in, in.apply("Mul", query, in.node.number("scale", scale)), keys);
        double cap = in.node.number("softcap", 0);
        if (cap > 0) {
            if (in.has(MASK) || in.node.isSet("is_causal")) {
                throw new Refusal(
                        "runtimes apply a soft cap and a mask in different orders; export it for"
                                + " opset 22 or earlier");
            }
            scores =
                    in.apply(
                            "Mul",
                            in.activate(in.apply("Div", scores, cap), Activations.TANH),
                            cap);
        }
        shape = Algebra.shapeOf(scores);
        Object bias = in.has(MASK) ? bias(in, in.constant(MASK)) : Tensor.scalar(0, false);
        if (in.node.isSet("is_causal")) {
            bias = in.apply("Add", bias, bias(in, triangle(in, shape, 0, false)));
        }
        requireOpenRows(Shapes.toInts(Algebra.shapeOf(bias)), ((Tensor) bias).values());
        scores = in.apply("Add", scores, bias);
        shape = Algebra.shapeOf(scores);
        Object weights = in.algebra.along(scores, shape.length - 1, shape, Operation.Softmax::new);
        Object result = LinearOperators.product(in, weights, values);
        if (!packed) {
            return result;
        }
        shape = Shapes.reshape(Algebra.shapeOf(result), 0, in.shape(0)[1], -1);
        return in.algebra.reshape(in.algebra.swap(result, 1, 2), shape);
    }

    /** Takes the heads out of an input's last axis, and puts them before its steps. */
    private static Object heads(Operands in, int index, String count) {
        long[] shape = Shapes.reshape(in.shape(index), 0, 0, (long) in.node.number(count, 1), -1);
        return in.algebra.swap(in.algebra.reshape(in.get(index), shape), 1, 2);
    }

    /** Repeats each head of the keys or values for the queries' heads that share it. */
    private static Object shared(Operands in, Object x, Object query) {
        long[] own = Algebra.shapeOf(x);
        long[] wanted = Algebra.shapeOf(query);
        int axis = own.length - 3;
        if (axis < 1
                || own.length != wanted.length
                || own[axis] < 2
                || wanted[axis] % own[axis] != 0) {
            return x;
        }
        int group = (int) (wanted[axis] / own[axis]);
        return in.algebra.pick(x, axis, wanted[axis], j -> j / group);
    }

    /** A mask of truth values hides where it is false, and any other is added to the scores. */
    private static Object bias(Operands in, Tensor mask) {
        float[] values = mask.values();
        if (IntStream.range(0, values.length).anyMatch(i -> values[i] != 0 && values[i] != 1)) {
            return mask;
        }
        if (mask.isIntegral()) {
            return ElementwiseOperators.masked(
                    in, Tensor.scalar(Double.NEGATIVE_INFINITY, false), in.apply("Equal", mask, 0));
        }
        if (!mask.isUniform()) {
            throw new Refusal("its mask has zeros and ones as floats; give it the type bool");
        }
        return mask;
    }

    /** Exporters test an attention's weights, which are NaN only where a whole row is masked. */
    private static Object isNaN(Operands in) {
        if (in.get(0) instanceof Tensor tensor) {
            return in.apply("Equal", in.apply("Equal", tensor, tensor), 0);
        }
        Value weights = in.variable(0).value();
        if (!(weights.operation() instanceof Operation.Softmax softmax)
                || softmax.axis() != weights.shape().length - 1) {
            throw new Refusal("it is supported only on constants and on an attention's weights");
        }
        for (Value term : weights.input().inputs()) {
            if (term.operation() instanceof Operation.Constant mask) {
                in.budget.work(mask.values().length);
                requireOpenRows(mask.shape(), mask.values());
            }
        }
        return Tensor.scalar(0, true);
    }

    /** Runtimes disagree on a query that may see no key. */
    private static void requireOpenRows(int[] shape, float[] bias) {
        int width = shape.length == 0 ? 1 : shape[shape.length - 1];
        for (int row = 0; row < bias.length; row += width) {
            if (IntStream.range(row, row + width).allMatch(i -> bias[i] <= -Float.MAX_VALUE)) {
                throw new Refusal("its mask hides every key from a query; leave each query one");
            }
        }
    }

    /** Returns ones on a diagonal of a shape's last two axes, and on one side of it. */
    private static Tensor triangle(Operands in, long[] shape, long offset, boolean upper) {
        long rows = shape[Shapes.axis(-2, shape.length)];
        long columns = shape[shape.length - 1];
        float[] values = in.budget.floats(rows, columns);
        for (int i = 0; i < values.length; i++) {
            long diagonal = i % columns - i / columns;
            values[i] = (upper ? diagonal >= offset : diagonal <= offset) ? 1 : 0;
        }
        return new Tensor(new long[] {rows, columns}, values, true);
    }
}
