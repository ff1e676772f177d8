package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.DoubleBinaryOperator;
import java.util.function.DoubleUnaryOperator;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Arithmetic, comparisons and other functions of single values. */
final class ElementwiseOperators {

    private static final Map<String, DoubleBinaryOperator> ARITHMETIC =
            Map.of(
                    "Add", Double::sum,
                    "Sub", (x, y) -> x - y,
                    "Mul", (x, y) -> x * y,
                    "Div", (x, y) -> x / y,
                    "Pow", Math::pow,
                    "Max", Math::max,
                    "Min", Math::min);

    private static final Map<String, DoubleBinaryOperator> TESTS =
            Map.of(
                    "Greater", (x, y) -> x > y ? 1 : 0,
                    "GreaterOrEqual", (x, y) -> x >= y ? 1 : 0,
                    "Less", (x, y) -> x < y ? 1 : 0,
                    "LessOrEqual", (x, y) -> x <= y ? 1 : 0,
                    "Equal", (x, y) -> x == y ? 1 : 0,
                    "And", (x, y) -> x != 0 && y != 0 ? 1 : 0,
                    "Or", (x, y) -> x != 0 || y != 0 ? 1 : 0,
                    "Xor", (x, y) -> (x != 0) != (y != 0) ? 1 : 0);

    private static final List<String> POINTWISE =
            List.of("Exp", "Expm1", "Log", "Log1p", "Sin", "Cos", "Erf");

    /** The functions that jump, and so serve only on constants or inside an activation. */
    private static final Map<String, DoubleUnaryOperator> STEPS =
            Map.of(
                    "Floor", Math::floor,
                    "Ceil", Math::ceil,
                    "Round", Math::rint,
                    "Sign", Math::signum);

    private ElementwiseOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        Stream.concat(ARITHMETIC.keySet().stream(), TESTS.keySet().stream())
                .forEach(name -> table.put(name, in -> fold(in, name)));
        for (String name : POINTWISE) {
            Operation.Pointwise.Kind kind =
                    Operation.Pointwise.Kind.valueOf(name.toUpperCase(Locale.ROOT));
            table.put(name, in -> pointwise(in, kind, in.get(0)));
        }
        STEPS.forEach(
                (name, f) ->
                        table.put(
                                name,
                                in -> jumping(in, List.of(in.get(0)), x -> f.applyAsDouble(x[0]))));
        table.put("Not", in -> in.apply("Equal", in.get(0), 0));
        table.put("Mod", ElementwiseOperators::remainder);
        table.put("Sum", in -> fold(in, "Add"));
        table.put("Mean", in -> in.apply("Div", fold(in, "Add"), in.all().size()));
        table.put("Neg", in -> in.apply("Mul", in.get(0), Tensor.scalar(-1, true)));
        table.put("Sqrt", in -> in.apply("Pow", in.get(0), 0.5));
        table.put("Reciprocal", in -> in.apply("Pow", in.get(0), -1));
        table.put("Where", ElementwiseOperators::where);
    }

    /** Applies a binary operator, with broadcasting. */
    static Object arithmetic(Operands in, String operator, Object left, Object right) {
        Object a = right instanceof Variable variable ? in.algebra.besides(variable, left) : left;
        Object b = left instanceof Variable variable ? in.algebra.besides(variable, right) : right;
        DoubleBinaryOperator test = TESTS.get(operator);
        if (test != null) {
            Optional<Object> oneHot =
                    operator.equals("Equal")
                            ? LinearOperators.matchClasses(in, a, b)
                                    .or(() -> LinearOperators.matchClasses(in, b, a))
                            : Optional.empty();
            Object truth =
                    oneHot.orElseGet(
                            () -> jumping(in, List.of(a, b), x -> test.applyAsDouble(x[0], x[1])));
            return truth instanceof Tensor t ? new Tensor(t.shape(), t.values(), true) : truth;
        }
        DoubleBinaryOperator f = Objects.requireNonNull(ARITHMETIC.get(operator));
        if (a instanceof Tensor x && b instanceof Tensor y) {
            boolean whole = x.isIntegral() && y.isIntegral() && operator.equals("Div");
            return constant(
                    in,
                    List.of(a, b),
                    v -> whole ? (double) (long) (v[0] / v[1]) : f.applyAsDouble(v[0], v[1]));
        }
        boolean plain =
                b instanceof Tensor
                        ? !operator.equals("Pow")
                        : a instanceof Tensor && !operator.matches("Div|Pow");
        Variable.Step step = new Variable.Step(List.of(a, b), x -> f.applyAsDouble(x[0], x[1]));
        return derive(in, step, plain, () -> directly(in, operator, a, b));
    }

    static Object activate(Operands in, Object value, Activation f) {
        Variable.Step step =
                new Variable.Step(List.of(value), x -> f.value(x[0]), f.kinks(), false);
        return derive(in, step, true, () -> bend(in, (Variable) value, f));
    }

    /** The result has the divisor's sign, or with {@code fmod} the dividend's. */
    private static Object remainder(Operands in) {
        boolean truncates = in.node.isSet("fmod");
        return constant(
                in,
                List.of(in.constant(0), in.constant(1)),
                x -> x[0] % x[1] + (!truncates && (x[0] % x[1]) * x[1] < 0 ? x[1] : 0));
    }

    private static Object pointwise(Operands in, Operation.Pointwise.Kind kind, Object value) {
        Operation.Pointwise f = new Operation.Pointwise(kind, 1);
        Variable.Step step = new Variable.Step(List.of(value), x -> f.value(x[0]));
        return derive(in, step, false, () -> unary(in, (Variable) value, f));
    }

    private static Object jumping(
            Operands in, List<Object> operands, ToDoubleFunction<double[]> f) {
        return derive(in, new Variable.Step(operands, f, List.of(), true), false, null);
    }

    /**
     * Returns the result of a step.
     *
     * @param plain whether the step is affine or an activation, so that none needs recognising
     * @param direct gives the result as operations of its own, if it has such a form
     */
    private static Object derive(
            Operands in, Variable.Step step, boolean plain, @Nullable Supplier<Variable> direct) {
        List<Variable> variables = Variable.among(step.operands());
        if (variables.isEmpty()) {
            return constant(in, step.operands(), step.function());
        }
        // The latent's operand goes first, as a mismatch then tells what its size should be.
        List<Object> ordered = new ArrayList<>(step.operands());
        ordered.sort(Comparator.comparing(x -> !(x instanceof Variable v && v.varies())));
        long[] shape = commonShape(ordered);
        variables.stream().filter(v -> v.oneHot().isPresent()).forEach(Variable::value);
        Variable unresolved = Variable.unresolved(shape, in.node);
        List<Object> scalars = new ArrayList<>();
        for (Object x : step.operands()) {
            if (x instanceof Tensor tensor
                    ? !tensor.isUniform()
                    : !Arrays.equals(Algebra.shapeOf(x), shape)) {
                return direct == null ? unresolved : direct.get();
            }
            scalars.add(x instanceof Tensor tensor ? (Object) (double) tensor.values()[0] : x);
        }
        Variable.Step scalar =
                new Variable.Step(scalars, step.function(), step.levels(), step.compares());
        boolean resolved = variables.stream().allMatch(Variable::isResolved);
        Recognition.Match match =
                plain && resolved
                        ? null
                        : Recognition.of(unresolved.derivedBy(scalar), in.budget).orElse(null);
        if (match != null) {
            Variable bent = bend(in, match.input(), match.function());
            return affine(in, bent, match.gain(), match.offset()).derivedBy(scalar);
        }
        return (resolved && direct != null ? direct.get() : unresolved).derivedBy(scalar);
    }

    private static long[] commonShape(List<Object> operands) {
        return operands.stream().map(Algebra::shapeOf).reduce(Shapes::common).orElseThrow();
    }

    /** At least one of the operands is a variable. */
    private static Variable directly(Operands in, String operator, Object a, Object b) {
        return switch (operator) {
            case "Add" -> commuting(in, new Operation.Sum(), a, b);
            case "Mul" -> commuting(in, new Operation.Product(), a, b);
            case "Sub" -> directly(in, "Add", a, negated(in, b));
            case "Div" -> directly(in, "Mul", a, reciprocal(in, b));
            case "Pow" -> raised(in, a, b);
            default ->
                    a instanceof Variable
                            ? extreme(in, operator.equals("Max"), a, b)
                            : directly(in, operator, b, a);
        };
    }

    private static Object reciprocal(Operands in, Object x) {
        return x instanceof Variable v ? power(in, v, -1) : in.apply("Pow", x, -1);
    }

    private static Variable raised(Operands in, Object base, Object exponent) {
        if (base instanceof Variable x && exponent instanceof Tensor fixed && fixed.isUniform()) {
            return power(in, x, fixed.values()[0]);
        } else if (base instanceof Variable) {
            throw new Refusal("its exponent is not one fixed number");
        }
        Variable product =
                directly(in, "Mul", exponent, pointwise(in, Operation.Pointwise.Kind.LOG, base));
        return unary(in, product, new Operation.Pointwise(Operation.Pointwise.Kind.EXP, 1));
    }

    /** A single number as the bound makes an activation. Otherwise min(a, b) = −max(−a, −b). */
    private static Variable extreme(Operands in, boolean max, Object a, Object b) {
        if (b instanceof Tensor bound && bound.isUniform()) {
            Object x = in.algebra.expand(a, Shapes.common(Algebra.shapeOf(a), bound.shape()));
            double at = bound.values()[0];
            double open = Double.POSITIVE_INFINITY;
            return bend(in, (Variable) x, Activations.clip(max ? at : -open, max ? open : at));
        }
        return max
                ? commuting(in, new Operation.Maximum(), a, b)
                : affine(in, extreme(in, true, negated(in, a), negated(in, b)), -1, 0);
    }

    private static Object negated(Operands in, Object x) {
        return x instanceof Variable v ? affine(in, v, -1, 0) : in.apply("Mul", x, -1);
    }

    private static Variable commuting(Operands in, Operation operation, Object a, Object b) {
        return a instanceof Variable first
                ? in.algebra.binary(operation, first, b)
                : in.algebra.binary(operation, (Variable) b, a);
    }

    private static Variable affine(Operands in, Variable x, double gain, double offset) {
        return directly(
                in,
                "Add",
                directly(in, "Mul", x, Tensor.scalar(gain, false)),
                Tensor.scalar(offset, false));
    }

    private static Variable power(Operands in, Variable x, double exponent) {
        return unary(in, x, new Operation.Pointwise(Operation.Pointwise.Kind.POWER, exponent));
    }

    private static Variable bend(Operands in, Variable x, Activation f) {
        return f.equals(Activations.IDENTITY) ? x : unary(in, x, new Operation.Activate(f, 0));
    }

    private static Variable unary(Operands in, Variable x, Operation operation) {
        return Variable.of(x.shape(), in.algebra.add(operation, x.value()));
    }

    private static Tensor constant(
            Operands in, List<Object> operands, ToDoubleFunction<double[]> f) {
        long[] shape = commonShape(operands);
        float[][] columns = new float[operands.size()][];
        for (int k = 0; k < columns.length; k++) {
            Tensor operand = (Tensor) operands.get(k);
            columns[k] =
                    (operand.values().length == 1
                                    ? operand
                                    : (Tensor) in.algebra.expand(operand, shape))
                            .values();
        }
        float[] values = in.budget.floats(shape);
        double[] x = new double[columns.length];
        boolean integral = operands.stream().allMatch(operand -> ((Tensor) operand).isIntegral());
        for (int i = 0; i < values.length; i++) {
            for (int k = 0; k < x.length; k++) {
                x[k] = columns[k][columns[k].length == 1 ? 0 : i];
            }
            values[i] = (float) f.applyAsDouble(x);
        }
        return new Tensor(shape, values, integral);
    }

    private static Object where(Operands in) {
        List<Object> operands = List.of(in.get(0), in.get(1), in.get(2));
        List<Variable> variables = Variable.among(operands);
        ToDoubleFunction<double[]> choice = x -> x[0] != 0 ? x[1] : x[2];
        if (variables.isEmpty()) {
            Tensor chosen = constant(in, operands, choice);
            boolean integral = in.constant(1).isIntegral() && in.constant(2).isIntegral();
            return new Tensor(chosen.shape(), chosen.values(), integral);
        }
        if (in.get(0) instanceof Tensor mask) {
            Object others = masked(in, in.get(2), in.apply("Equal", mask, 0));
            return in.apply("Add", masked(in, in.get(1), mask), others);
        }
        List<Object> rows =
                operands.stream().map(x -> in.algebra.besides(variables.get(0), x)).toList();
        return jumping(in, rows, choice);
    }

    /** Returns x where a mask is 1, and zero elsewhere, even if x is an infinite constant. */
    static Object masked(Operands in, Object x, Object mask) {
        return x instanceof Tensor
                ? constant(in, List.of(x, mask), v -> v[1] == 0 ? 0 : v[0])
                : in.apply("Mul", x, mask);
    }

    private static Object fold(Operands in, String operator) {
        return in.all().stream()
                .reduce((a, b) -> in.apply(operator, a, aligned(in, a, b)))
                .orElseThrow();
    }

    /** Before opset 7, an attribute gave the axis at which the second operand starts. */
    private static Object aligned(Operands in, Object a, Object b) {
        if (in.node.tensor("axis").isEmpty()) {
            return b;
        }
        int rank = Algebra.shapeOf(a).length;
        long[] own = Algebra.shapeOf(b);
        int later = rank - Shapes.axis(in.node.number("axis", 0), rank) - own.length;
        return in.algebra.reshape(
                b, Shapes.spliced(own, own.length, own.length, Shapes.padded(new long[0], later)));
    }
}
