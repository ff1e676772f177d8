package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.DoubleBinaryOperator;
import java.util.function.DoubleUnaryOperator;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.numbers.gamma.Erf;
import org.jspecify.annotations.Nullable;

/** Arithmetic and activations. */
final class ElementwiseOperators {

    private static final double SELU_ALPHA = 1.6732632423543772;
    private static final double SELU_GAIN = 1.0507009873554805;

    private ElementwiseOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        BiConsumer<String, DoubleUnaryOperator> unary =
                (name, f) ->
                        table.put(
                                name,
                                in ->
                                        combine(
                                                in,
                                                List.of(in.get(0)),
                                                x -> f.applyAsDouble(x[0]),
                                                null));
        unary.accept("Erf", Erf::value);
        unary.accept("Exp", Math::exp);
        unary.accept("Log", Math::log);
        unary.accept("Sqrt", Math::sqrt);
        unary.accept("Abs", Math::abs);
        unary.accept("Reciprocal", x -> 1 / x);
        table.put("Neg", in -> arithmetic(in, "Mul", in.get(0), Tensor.scalar(-1, true)));
        table.put(
                "Where",
                in ->
                        combine(
                                in,
                                List.of(in.get(0), in.get(1), in.get(2)),
                                x -> x[0] != 0 ? x[1] : x[2],
                                null));
        for (String name :
                List.of(
                        "Add", "Sub", "Mul", "Div", "Pow", "Max", "Min", "Greater", "Less",
                        "Equal")) {
            table.put(
                    name,
                    in ->
                            in.all().stream()
                                    .reduce((a, b) -> arithmetic(in, name, a, aligned(in, a, b)))
                                    .orElseThrow());
        }

        registerActivations(table);
    }

    private static void registerActivations(Map<String, Function<Operands, Object>> table) {
        BiConsumer<String, Function<Operands, Activation>> activation =
                (name, f) -> table.put(name, in -> activate(in, in.get(0), f.apply(in)));
        activation.accept("Relu", in -> Activations.RELU);
        activation.accept("Sigmoid", in -> Activations.SIGMOID);
        activation.accept("Tanh", in -> Activations.TANH);
        activation.accept("Softplus", in -> Activations.SOFTPLUS);
        activation.accept("LeakyRelu", in -> Activations.leakyRelu(in.node.number("alpha", 0.01f)));
        activation.accept("Elu", in -> Activations.elu(in.node.number("alpha", 1)));
        activation.accept(
                "HardSigmoid",
                in ->
                        Activations.hardSigmoid(
                                in.node.number("alpha", 0.2f), in.node.number("beta", 0.5)));
        activation.accept(
                "Gelu",
                in ->
                        in.node.text("approximate").equals("tanh")
                                ? Activations.GELU_TANH
                                : Activations.GELU);
        activation.accept(
                "Clip",
                in ->
                        Activations.clip(
                                bound(in, "min", 1, Double.NEGATIVE_INFINITY),
                                bound(in, "max", 2, Double.POSITIVE_INFINITY)));
        activation.accept(
                "Activation",
                in ->
                        Activations.parse(in.node.text("spelling"))
                                .orElseThrow(() -> new Refusal("it names no activation")));
        table.put("PRelu", ElementwiseOperators::prelu);
        table.put(
                "Swish",
                in ->
                        stretched(
                                in,
                                Activations.SILU,
                                in.node.number("alpha", 1),
                                1 / in.node.number("alpha", 1)));
        table.put(
                "Celu",
                in ->
                        stretched(
                                in,
                                Activations.elu(1),
                                1 / in.node.number("alpha", 1),
                                in.node.number("alpha", 1)));
        table.put(
                "Selu",
                in ->
                        stretched(
                                in,
                                Activations.elu(in.node.number("alpha", SELU_ALPHA)),
                                1,
                                in.node.number("gamma", SELU_GAIN)));
    }

    /** Applies a binary operator, with broadcasting. */
    static Object arithmetic(Operands in, String operator, Object a, Object b) {
        boolean integral =
                a instanceof Tensor left
                        && b instanceof Tensor right
                        && left.isIntegral()
                        && right.isIntegral();
        DoubleBinaryOperator f =
                switch (operator) {
                    case "Add" -> Double::sum;
                    case "Sub" -> (x, y) -> x - y;
                    case "Mul" -> (x, y) -> x * y;
                    case "Div" -> (x, y) -> integral ? (double) (long) (x / y) : x / y;
                    case "Pow" -> Math::pow;
                    case "Max" -> Math::max;
                    case "Min" -> Math::min;
                    case "Greater" -> (x, y) -> x > y ? 1 : 0;
                    case "Less" -> (x, y) -> x < y ? 1 : 0;
                    default -> (x, y) -> x == y ? 1 : 0;
                };
        return combine(
                in,
                List.of(a, b),
                x -> f.applyAsDouble(x[0], x[1]),
                plainly(in, operator, f, a, b));
    }

    /** Returns the result as a flow, if the operation is affine or a one-sided clip. */
    private static @Nullable Flow plainly(
            Operands in, String operator, DoubleBinaryOperator f, Object a, Object b) {
        List<Variable> variables =
                Stream.of(a, b)
                        .filter(Variable.class::isInstance)
                        .map(Variable.class::cast)
                        .toList();
        if (variables.isEmpty() || !variables.stream().allMatch(Variable::isResolved)) {
            return null;
        }
        long[] shape =
                a instanceof Variable
                        ? Rearrangement.common(Operands.shapeOf(a), Operands.shapeOf(b))
                        : Rearrangement.common(Operands.shapeOf(b), Operands.shapeOf(a));
        List<Flow> flows =
                variables.stream()
                        .map(
                                v ->
                                        v.flow()
                                                .rearranged(
                                                        Rearrangement.broadcast(
                                                                v.shape(), shape, in.budget),
                                                        in.budget))
                        .toList();
        Flow flow = flows.get(0);
        if (flows.size() == 2) {
            Flow other = flows.get(1);
            boolean sameTrunk =
                    flow.isLabelsOnly() || other.isLabelsOnly() || flow.layers.equals(other.layers);
            return !sameTrunk || !operator.matches("Add|Sub")
                    ? null
                    : Flow.trunk(flows)
                            .with(
                                    shape,
                                    flow.map.plus(
                                            other.map.rescaled(
                                                    i -> f.applyAsDouble(0, 1), i -> 0, in.budget),
                                            in.budget));
        }
        Tensor constant = (Tensor) (a instanceof Tensor ? a : b);
        float[] c =
                Rearrangement.broadcast(constant.shape(), shape, in.budget)
                        .apply(constant.values(), in.budget);
        if (operator.matches("Max|Min") && isUniform(constant)) {
            boolean max = operator.equals("Max");
            return flow.activated(
                    Activations.clip(
                            max ? constant.values()[0] : Double.NEGATIVE_INFINITY,
                            max ? Double.POSITIVE_INFINITY : constant.values()[0]),
                    in.budget);
        }
        if (operator.equals("Mul") || (operator.equals("Div") && a instanceof Variable)) {
            return flow.with(
                    shape, flow.map.rescaled(i -> f.applyAsDouble(1, c[i]), i -> 0, in.budget));
        }
        if (operator.matches("Add|Sub")) {
            double sign = operator.equals("Sub") ? -1 : 1;
            return flow.with(
                    shape,
                    flow.map.rescaled(
                            i -> a instanceof Variable ? 1 : sign,
                            i -> a instanceof Variable ? sign * c[i] : c[i],
                            in.budget));
        }
        return null;
    }

    private static Object combine(
            Operands in,
            List<Object> operands,
            ToDoubleFunction<double[]> f,
            @Nullable Flow known) {
        if (operands.stream().allMatch(Tensor.class::isInstance)) {
            return fold(in, operands.stream().map(Tensor.class::cast).toList(), f);
        }
        long[] shape =
                operands.stream()
                        .map(Operands::shapeOf)
                        .reduce(Rearrangement::common)
                        .orElseThrow();
        if (operands.stream()
                .allMatch(
                        operand ->
                                operand instanceof Tensor tensor
                                        ? isUniform(tensor)
                                        : Arrays.equals(Operands.shapeOf(operand), shape))) {
            List<Object> scalars =
                    operands.stream()
                            .map(
                                    operand ->
                                            operand instanceof Tensor tensor
                                                    ? (Object) (double) tensor.values()[0]
                                                    : operand)
                            .toList();
            Optional<Variable> derived = Variable.derive(scalars, f, known, in.node, in.budget);
            if (derived.isPresent()) {
                return derived.get();
            }
        }
        if (known != null) {
            return new Variable(known);
        }
        Flow.trunk(
                operands.stream()
                        .filter(Variable.class::isInstance)
                        .map(operand -> ((Variable) operand).flow())
                        .toList());
        throw new Refusal(
                "it multiplies or compares two tensors that both vary, as a gate or a VAE's"
                        + " sampling step does; only a chain of dense layers and activations can be"
                        + " inverted");
    }

    private static Tensor fold(Operands in, List<Tensor> operands, ToDoubleFunction<double[]> f) {
        long[] shape =
                operands.stream().map(Tensor::shape).reduce(Rearrangement::common).orElseThrow();
        List<float[]> columns =
                operands.stream()
                        .map(
                                t ->
                                        Rearrangement.broadcast(t.shape(), shape, in.budget)
                                                .apply(t.values(), in.budget))
                        .toList();
        float[] values = in.budget.floats(shape);
        double[] x = new double[columns.size()];
        for (int i = 0; i < values.length; i++) {
            for (int k = 0; k < x.length; k++) {
                x[k] = columns.get(k)[i];
            }
            values[i] = (float) f.applyAsDouble(x);
        }
        return new Tensor(shape, values, operands.stream().allMatch(Tensor::isIntegral));
    }

    private static boolean isUniform(Tensor tensor) {
        float[] values = tensor.values();
        return values.length > 0
                && IntStream.range(1, values.length).allMatch(i -> values[i] == values[0]);
    }

    private static Object activate(Operands in, Object value, Activation f) {
        Flow known =
                value instanceof Variable variable && variable.isResolved()
                        ? variable.flow().activated(f, in.budget)
                        : null;
        return combine(in, List.of(value), x -> f.value(x[0]), known);
    }

    /** Returns after·f(before·x). */
    private static Object stretched(Operands in, Activation f, double before, double after) {
        Object inner =
                activate(in, arithmetic(in, "Mul", in.get(0), Tensor.scalar(before, false)), f);
        return arithmetic(in, "Mul", inner, Tensor.scalar(after, false));
    }

    private static Object prelu(Operands in) {
        Tensor leaks = in.constant(1);
        long[] shape = in.shape(0);
        if (in.node.number("channelwise", 0) != 0) {
            leaks = LinearOperators.alongChannels(leaks, shape.length);
        }
        long[] common = Rearrangement.common(shape, leaks.shape());
        if (Budget.size(common) != Budget.size(shape)) {
            throw new WidthMismatch(Budget.size(shape), Budget.size(common));
        }
        Activation f =
                Activations.prelu(
                        Vectors.toDoubles(
                                Rearrangement.broadcast(leaks.shape(), common, in.budget)
                                        .apply(leaks.values(), in.budget)));
        return new Variable(in.flow(0).activated(f, in.budget));
    }

    /** Exporters write the largest float for a side that is open. */
    private static double bound(Operands in, String attribute, int index, double open) {
        double value = in.setting(attribute, index).map(Tensor::toScalar).orElse(open);
        return Math.abs(value) >= Float.MAX_VALUE
                ? Math.signum(value) * Double.POSITIVE_INFINITY
                : value;
    }

    /** Before opset 7, an attribute gave the axis at which the second operand starts. */
    private static Object aligned(Operands in, Object a, Object b) {
        if (in.node.tensor("axis").isEmpty()) {
            return b;
        }
        int rank = Operands.shapeOf(a).length;
        long[] own = Operands.shapeOf(b);
        long[] padded =
                Arrays.copyOf(
                        own,
                        Math.max(
                                own.length,
                                rank - Rearrangement.axis(in.node.number("axis", 0), rank)));
        Arrays.fill(padded, own.length, padded.length, 1);
        return in.move(b, new Rearrangement(padded, null));
    }
}
