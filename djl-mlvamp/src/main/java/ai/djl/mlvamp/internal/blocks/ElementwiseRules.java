package ai.djl.mlvamp.internal.blocks;

import static java.lang.Double.NEGATIVE_INFINITY;
import static java.lang.Double.POSITIVE_INFINITY;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Operation.Pointwise.Kind;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Arithmetic and activations. */
final class ElementwiseRules {
    private static final double SELU_ALPHA = 1.6732632423543772;
    private static final double SELU_GAIN = 1.0507009873554805;
    private static final Activation ABS = Activations.leakyRelu(-1);

    private ElementwiseRules() {}

    static void addTo(Map<String, Call.Rule> rules) {
        rules.put("add", c -> c.sum(x(c), c.value(0)));
        rules.put("sub", c -> c.sum(x(c), c.scaled(c.value(0), -1)));
        rules.put("mul", ElementwiseRules::product);
        rules.put("div", c -> c.product(x(c), reciprocal(c, c.value(0))));
        rules.put("neg", c -> c.scaled(x(c), -1));
        rules.put("pow", c -> pointwise(c, x(c), Kind.POWER, exponent(c)));
        List.of("add", "sub", "mul", "div", "neg", "pow")
                .forEach(name -> rules.put(name + "i", rules.get(name)));
        rules.put("square", c -> pointwise(c, x(c), Kind.POWER, 2));
        rules.put("sqrt", c -> pointwise(c, x(c), Kind.POWER, 0.5));
        Map.of("exp", Kind.EXP, "log", Kind.LOG, "sin", Kind.SIN, "cos", Kind.COS, "erf", Kind.ERF)
                .forEach((name, kind) -> rules.put(name, c -> pointwise(c, x(c), kind, 0)));
        rules.put("maximum", c -> extreme(c, 1));
        rules.put("minimum", c -> extreme(c, -1));
        rules.put("abs", activation(c -> ABS));
        rules.put("clip", activation(c -> Activations.clip(c.number(0), c.number(1))));
        rules.put("relu", activation(c -> Activations.RELU));
        rules.put("sigmoid", activation(c -> Activations.SIGMOID));
        rules.put("tanh", activation(c -> Activations.TANH));
        rules.put("softPlus", activation(c -> Activations.SOFTPLUS));
        rules.put("gelu", activation(c -> Activations.GELU));
        rules.put("mish", activation(c -> new BinaryMish()));
        rules.put("leakyRelu", activation(c -> Activations.leakyRelu(c.number(0))));
        rules.put("elu", activation(c -> Activations.elu(c.number(0))));
        rules.put("selu", c -> c.scaled(c.activated(x(c), Activations.elu(SELU_ALPHA)), SELU_GAIN));
        rules.put("swish", ElementwiseRules::swish);
        rules.put(
                "softSign",
                c -> c.product(x(c), reciprocal(c, c.sum(c.activated(x(c), ABS), c.constant(1)))));
    }

    private static Value x(Call call) {
        return call.self().value();
    }

    private static Call.Rule activation(Function<Call, Activation> function) {
        return call -> call.activated(x(call), function.apply(call));
    }

    private static Value pointwise(Call call, Value x, Kind kind, double exponent) {
        return call.graph().add(new Operation.Pointwise(kind, exponent), x);
    }

    private static double exponent(Call call) {
        if (call.arguments().get(0) instanceof Operand) {
            throw new IllegalArgumentException("its exponent is an array; give a number");
        }
        return call.number(0);
    }

    private static Value reciprocal(Call call, Value x) {
        if (x.operation() instanceof Operation.Constant fixed) {
            float[] values = new float[x.size()];
            for (int i = 0; i < values.length; i++) {
                values[i] = 1 / fixed.values()[i];
            }
            return call.constant(x.shape(), values);
        }
        return pointwise(call, x, Kind.POWER, -1);
    }

    /** x·sigmoid(x) is kept as one activation, so that a dense chain stays one. */
    private static Value product(Call call) {
        Value a = x(call);
        Value b = call.value(0);
        if (isSigmoidOf(a, b) || isSigmoidOf(b, a)) {
            return call.activated(isSigmoidOf(a, b) ? b : a, Activations.SILU);
        }
        return call.product(a, b);
    }

    private static boolean isSigmoidOf(Value gate, Value x) {
        return gate.operation() instanceof Operation.Activate activate
                && activate.activation().equals(Activations.SIGMOID)
                && gate.input().equals(x);
    }

    /** x·sigmoid(βx) = silu(βx) / β. */
    private static Value swish(Call call) {
        double beta = call.number(0);
        return beta == 0
                ? call.scaled(x(call), 0.5)
                : call.scaled(
                        call.activated(call.scaled(x(call), beta), Activations.SILU), 1 / beta);
    }

    /** The larger of two operands if the sign is 1, and the smaller if it is −1. */
    private static Value extreme(Call call, int sign) {
        Value a = x(call);
        Value b = call.value(0);
        if (b.operation() instanceof Operation.Constant bound && b.size() == 1) {
            double at = bound.values()[0];
            return call.activated(
                    a,
                    sign > 0
                            ? Activations.clip(at, POSITIVE_INFINITY)
                            : Activations.clip(NEGATIVE_INFINITY, at));
        }
        for (List<Value> pair : List.of(List.of(a, b), List.of(b, a))) {
            double leak = factor(pair.get(0), pair.get(1));
            if (sign * (1 - leak) >= 0) {
                return call.activated(pair.get(1), Activations.leakyRelu(leak));
            }
        }
        Value excess = call.scaled(call.sum(a, call.scaled(b, -1)), sign);
        return call.sum(b, call.scaled(call.activated(excess, Activations.RELU), sign));
    }

    /** Returns the number by which x was multiplied to give a value, or NaN. */
    private static double factor(Value value, Value x) {
        return value.operation() instanceof Operation.Product
                        && value.input().equals(x)
                        && value.inputs().get(1).operation() instanceof Operation.Constant fixed
                        && fixed.values().length == 1
                ? fixed.values()[0]
                : Double.NaN;
    }
}
