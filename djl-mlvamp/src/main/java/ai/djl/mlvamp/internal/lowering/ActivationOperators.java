package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.function.ToDoubleFunction;

/** The activations: those of the {@link ActivationTable}, and the ones that are made of them. */
final class ActivationOperators {

    static final Activation ABS = Activations.leakyRelu(-1);

    private ActivationOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        for (ActivationKind kind : ActivationTable.ALL) {
            if (!kind.onnxOperator().isEmpty()) {
                table.put(kind.onnxOperator(), in -> in.activate(in.get(0), tabled(in, kind)));
            }
        }
        table.put("Gelu", ActivationOperators::gelu);
        table.put("Abs", in -> in.activate(in.get(0), ABS));
        table.put("Activation", in -> in.activate(in.get(0), parse(in.node.text("spelling"))));
        table.put("Clip", ActivationOperators::clip);
        table.put("PRelu", ActivationOperators::prelu);
        table.put("Swish", in -> stretched(in, Activations.SILU, in.node.number("alpha", 1)));
        table.put("Celu", in -> stretched(in, Activations.elu(1), 1 / in.node.number("alpha", 1)));
        table.put("Softsign", in -> softsign(in, in.get(0)));
        table.put("Softmax", in -> softmax(in, Operation.Softmax::new));
        table.put("LogSoftmax", in -> softmax(in, Operation.LogSoftmax::new));
    }

    static Object softsign(Operands in, Object x) {
        return in.apply("Div", x, in.apply("Add", in.activate(x, ABS), 1));
    }

    private static Object gelu(Operands in) {
        boolean tanh = in.node.text("approximate").equals("tanh");
        return in.activate(in.get(0), tanh ? Activations.GELU_TANH : Activations.GELU);
    }

    /** Returns an activation of the table, given the value of each of its parameters in turn. */
    static Activation tabled(
            ActivationKind kind, ToDoubleFunction<ActivationKind.Parameter> value) {
        StringBuilder spelling = new StringBuilder(kind.name());
        kind.parameters()
                .forEach(parameter -> spelling.append(':').append(value.applyAsDouble(parameter)));
        return parse(spelling.toString());
    }

    private static Activation tabled(Operands in, ActivationKind kind) {
        return tabled(
                kind, parameter -> in.node.number(parameter.name(), parameter.onnxStandard()));
    }

    private static Activation parse(String spelling) {
        return Activations.parse(spelling).orElseThrow(() -> new Refusal("it names no activation"));
    }

    /** Returns f(factor·x) / factor, or its limit for a factor of zero. */
    private static Object stretched(Operands in, Activation f, double factor) {
        if (factor == 0) {
            return in.apply("Mul", in.get(0), f.slope(0));
        }
        return in.apply("Mul", in.activate(in.apply("Mul", in.get(0), factor), f), 1 / factor);
    }

    private static Object clip(Operands in) {
        IntPredicate varies =
                i -> in.has(i) && !(in.get(i) instanceof Tensor bound && bound.isUniform());
        if (varies.test(1) || varies.test(2)) {
            Object raised = in.has(1) ? in.apply("Max", in.get(0), in.get(1)) : in.get(0);
            return in.has(2) ? in.apply("Min", raised, in.get(2)) : raised;
        }
        double low = bound(in, "min", 1, Double.NEGATIVE_INFINITY);
        double high = bound(in, "max", 2, Double.POSITIVE_INFINITY);
        return in.activate(in.get(0), Activations.clip(low, high));
    }

    /** Exporters write the largest float for a side that is open. */
    private static double bound(Operands in, String attribute, int index, double open) {
        double value = in.uniform(attribute, index, open);
        return Math.abs(value) >= Float.MAX_VALUE
                ? Math.signum(value) * Double.POSITIVE_INFINITY
                : value;
    }

    private static Object prelu(Operands in) {
        Tensor leaks = in.constant(1);
        long[] shape = in.shape(0);
        if (in.node.isSet("channelwise") || in.isBefore(7)) {
            leaks = NormOperators.alongChannels(leaks, shape.length);
        }
        long[] common = Shapes.common(shape, leaks.shape());
        if (Budget.size(common) != Budget.size(shape)) {
            throw Misfit.width(Budget.size(shape), Budget.size(common));
        }
        if (leaks.isUniform()) {
            return in.activate(in.get(0), Activations.leakyRelu(leaks.values()[0]));
        }
        long[] own = Shapes.padded(leaks.shape(), common.length);
        int axis = Arrays.stream(own).boxed().toList().indexOf((long) leaks.values().length);
        // Slopes that differ along several axes are listed for every value.
        Tensor slopes = axis < 0 ? (Tensor) in.algebra.expand(leaks, common) : leaks;
        Object x =
                in.algebra.reshape(
                        in.variable(0), axis < 0 ? new long[] {1, slopes.values().length} : common);
        in.budget.work(32L * slopes.values().length);
        Activation f = Activations.prelu(Vectors.toDoubles(slopes.values()));
        return in.algebra.along(
                x, axis < 0 ? 1 : axis, common, units -> new Operation.Activate(f, units));
    }

    /** Before opset 13, a softmax spanned all the axes from its own on. */
    private static Object softmax(Operands in, IntFunction<Operation> operation) {
        Object x = in.get(0) instanceof Tensor scores ? in.algebra.oneRow(scores) : in.get(0);
        long[] shape = Algebra.shapeOf(x);
        int axis = in.axis("axis", in.isBefore(13) ? 1 : -1);
        Object spanned =
                in.isBefore(13)
                        ? in.algebra.reshape(x, Shapes.splice(shape, axis, shape.length, -1))
                        : x;
        return in.algebra.along(spanned, axis, shape, operation);
    }
}
