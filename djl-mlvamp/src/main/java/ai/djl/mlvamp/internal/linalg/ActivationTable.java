package ai.djl.mlvamp.internal.linalg;

import java.util.List;
import java.util.Optional;
import java.util.function.DoubleUnaryOperator;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.commons.numbers.gamma.Erfc;

/**
 * The built-in activations. A row is all that parsing, the solvers, the importers and the ONNX
 * writer need of one. PReLU, which differs by unit, is made of leaky ReLUs.
 */
public final class ActivationTable {

    private static final Formula X = new Formula.Input();
    private static final double GELU_GAIN = Math.sqrt(2 / Math.PI);
    private static final double GELU_CUBIC = 0.044715;
    private static final double SELU_ALPHA = 1.6732632423543772;
    private static final double SELU_GAIN = 1.0507009873554805;
    private static final ScalarFunction HARD_GATE = ScalarFunction.ramp(1.0 / 6, 0.5, 0, 1);

    private static final DoubleUnaryOperator LOGISTIC = ActivationTable::logistic;
    private static final DoubleUnaryOperator LOGISTIC_SLOPE = ActivationTable::logisticSlope;
    private static final Formula GELU_LOGIT =
            X.then("Pow", 3).then("Mul", GELU_CUBIC).then("Add", X).then("Mul", GELU_GAIN);

    /** The rows. */
    public static final List<ActivationKind> ALL =
            List.of(
                    row("identity", p -> ScalarFunction.hinge(1)).writtenAs(p -> X),
                    row("relu", p -> ScalarFunction.hinge(0)).onnx("Relu").torch("relu", "ReLU"),
                    row("relu6", p -> ScalarFunction.ramp(1, 0, 0, 6))
                            .torch("relu6", "ReLU6")
                            .writtenAs(p -> X.then("Clip", 0, 6)),
                    row("leaky_relu leakyrelu", p -> ScalarFunction.hinge(p[0]))
                            .parameter("alpha", "negative_slope", 0.01, 0.01f)
                            .onnx("LeakyRelu")
                            .torch("leaky_relu", "LeakyReLU"),
                    row("clip hardtanh", p -> ScalarFunction.ramp(1, 0, p[0], p[1]))
                            .parameter("min", "min_val", -1, Double.NEGATIVE_INFINITY)
                            .parameter("max", "max_val", 1, Double.POSITIVE_INFINITY)
                            .onnx("Clip")
                            .torch("hardtanh", "Hardtanh")
                            .writtenAs(p -> X.then("Clip", p)),
                    row("hard_sigmoid hardsigmoid", p -> ScalarFunction.ramp(p[0], p[1], 0, 1))
                            .parameter("alpha", "", 1.0 / 6, 0.2f)
                            .parameter("beta", "", 0.5, 0.5)
                            .onnx("HardSigmoid")
                            .torch("hardsigmoid", "Hardsigmoid"),
                    row("sigmoid", p -> ScalarFunction.bent(LOGISTIC, LOGISTIC_SLOPE))
                            .onnx("Sigmoid")
                            .torch("sigmoid", "Sigmoid"),
                    row("tanh", p -> ScalarFunction.bent(Math::tanh, x -> tanhSlope(x)))
                            .onnx("Tanh")
                            .torch("tanh", "Tanh"),
                    row("elu", p -> ScalarFunction.exponential(p[0], 1))
                            .parameter("alpha", "alpha", 1, 1)
                            .onnx("Elu")
                            .torch("elu", "ELU"),
                    row("selu", p -> ScalarFunction.exponential(p[0], p[1]))
                            .parameter("alpha", "", SELU_ALPHA, SELU_ALPHA)
                            .parameter("gamma", "", SELU_GAIN, SELU_GAIN)
                            .onnx("Selu")
                            .torch("selu", "SELU"),
                    row("softplus", p -> ScalarFunction.bent(x -> softplus(x), x -> logistic(x)))
                            .onnx("Softplus")
                            .torch("softplus", "Softplus"),
                    row("gelu", p -> ScalarFunction.gated(x -> normalCdf(x), x -> normalDensity(x)))
                            .onnx("Gelu")
                            .torch("gelu", "GELU")
                            .writtenAs(p -> signGate(X.then("Mul", Math.sqrt(0.5)).then("Erf"))),
                    row("gelu_tanh", p -> geluTanh())
                            .writtenAs(p -> signGate(GELU_LOGIT.then("Tanh"))),
                    row("silu swish", p -> ScalarFunction.gated(LOGISTIC, LOGISTIC_SLOPE))
                            .torch("silu", "SiLU")
                            .writtenAs(p -> X.then("Mul", X.then("Sigmoid"))),
                    row("mish", p -> mish())
                            .onnx("Mish")
                            .torch("mish", "Mish")
                            .writtenAs(p -> X.then("Mul", X.then("Softplus").then("Tanh"))),
                    row("hard_swish hardswish", p -> hardSwish())
                            .onnx("HardSwish")
                            .torch("hardswish", "Hardswish")
                            .writtenAs(p -> signGate(X.then("Div", 3).then("Clip", -1, 1))));

    private ActivationTable() {}

    /** Returns the row that has a name. */
    public static Optional<ActivationKind> named(String name) {
        return find(kind -> kind.names().contains(name));
    }

    /** Returns the first row that passes a test. */
    public static Optional<ActivationKind> find(Predicate<ActivationKind> test) {
        return ALL.stream().filter(test).findFirst();
    }

    private static ActivationKind row(String names, Function<double[], ScalarFunction> curve) {
        return new ActivationKind(names, curve);
    }

    /** Returns x·(1 + sign) / 2. */
    private static Formula signGate(Formula sign) {
        return X.then("Mul", sign.then("Add", 1).then("Mul", 0.5));
    }

    private static ScalarFunction geluTanh() {
        return ScalarFunction.gated(
                x -> logistic(geluLogit(x)),
                x -> logisticSlope(geluLogit(x)) * 2 * GELU_GAIN * (1 + 3 * GELU_CUBIC * x * x));
    }

    private static ScalarFunction mish() {
        return ScalarFunction.gated(
                x -> Math.tanh(softplus(x)), x -> tanhSlope(softplus(x)) * logistic(x));
    }

    private static ScalarFunction hardSwish() {
        return ScalarFunction.gated(HARD_GATE.value(), HARD_GATE.slope(), -3.0, 3.0);
    }

    private static double geluLogit(double x) {
        return 2 * GELU_GAIN * x * (1 + GELU_CUBIC * x * x);
    }

    private static double logistic(double x) {
        return 1 / (1 + Math.exp(-x));
    }

    private static double logisticSlope(double x) {
        double e = Math.exp(-Math.abs(x));
        return e / ((1 + e) * (1 + e));
    }

    private static double tanhSlope(double x) {
        return 4 * logisticSlope(2 * x);
    }

    private static double softplus(double x) {
        return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
    }

    private static double normalCdf(double x) {
        return Erfc.value(-x / Math.sqrt(2)) / 2;
    }

    private static double normalDensity(double x) {
        return Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI);
    }
}
