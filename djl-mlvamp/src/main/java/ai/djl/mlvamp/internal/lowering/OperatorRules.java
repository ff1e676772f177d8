package ai.djl.mlvamp.internal.lowering;

import ai.djl.ndarray.types.DataType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Spells DJL's calls in ONNX's operators, which are then lowered as a model file's are. */
final class OperatorRules {

    /** The methods whose array and arguments are an operator's inputs. */
    private static final String SAME =
            "add:Add addi:Add sub:Sub subi:Sub mul:Mul muli:Mul div:Div divi:Div neg:Neg negi:Neg"
                + " pow:Pow powi:Pow maximum:Max minimum:Min clip:Clip abs:Abs sqrt:Sqrt exp:Exp"
                + " log:Log sin:Sin cos:Cos erf:Erf relu:Relu sigmoid:Sigmoid tanh:Tanh"
                + " softPlus:Softplus softSign:Softsign gelu:Gelu selu:Selu matMul:MatMul"
                + " dot:MatMul globalAvgPool:GlobalAveragePool";

    private OperatorRules() {}

    static void addTo(Map<String, Call.Rule> rules) {
        addFunctions(rules);
        addMoves(rules);
        addLayers(rules);
    }

    private static void addFunctions(Map<String, Call.Rule> rules) {
        for (String pair : SAME.split(" ", -1)) {
            String[] names = pair.split(":", 2);
            rules.put(
                    names[0],
                    c ->
                            c.apply(
                                    names[1],
                                    Map.of(),
                                    Stream.concat(Stream.of(c.self()), c.arguments().stream())
                                            .toArray()));
        }
        rules.put("leakyRelu", withNumber("LeakyRelu", "alpha"));
        rules.put("elu", withNumber("Elu", "alpha"));
        rules.put("swish", withNumber("Swish", "alpha"));
        rules.put("softmax", withNumber("Softmax", "axis"));
        rules.put("logSoftmax", withNumber("LogSoftmax", "axis"));
        Map.of("sum", "ReduceSum", "mean", "ReduceMean", "max", "ReduceMax", "min", "ReduceMin")
                .forEach(
                        (name, operator) ->
                                rules.put(
                                        name, c -> c.apply(operator, Map.of(), c.self(), axes(c))));
        rules.put("square", c -> c.apply("Pow", Map.of(), c.self(), 2));
    }

    private static void addMoves(Map<String, Call.Rule> rules) {
        List.of("reshape", "flatten", "expandDims", "squeeze")
                .forEach(name -> rules.put(name, c -> c.self().lowered()));
        List.of("duplicate", "stopGradient", "toDevice", "toType")
                .forEach(name -> rules.put(name, OperatorRules::copy));
        rules.put("transpose", c -> c.apply("Transpose", Map.of(), c.self(), axes(c)));
        rules.put("concat", c -> joined(c, false));
        rules.put("stack", c -> joined(c, true));
    }

    /** Apart from pooling, these take the layer's input as their first argument. */
    private static void addLayers(Map<String, Call.Rule> rules) {
        rules.put(
                "maxPool",
                c ->
                        c.apply(
                                "MaxPool",
                                Map.of(
                                        "kernel_shape",
                                        c.integers(0),
                                        "strides",
                                        c.integers(1),
                                        "pads",
                                        c.integers(2),
                                        "ceil_mode",
                                        c.argument(3, Boolean.class) ? 1 : 0),
                                c.self()));

        rules.put("linear", c -> c.apply("Gemm", Map.of("transB", 1), c.operands(0, 1, 2)));
        rules.put(
                "convolution",
                c ->
                        c.apply(
                                "Conv",
                                Map.of(
                                        "strides",
                                        c.integers(3),
                                        "pads",
                                        c.integers(4),
                                        "dilations",
                                        c.integers(5),
                                        "group",
                                        c.number(6)),
                                c.operands(0, 1, 2)));
        rules.put(
                "layerNorm",
                c ->
                        c.apply(
                                "LayerNormalization",
                                Map.of(
                                        "axis",
                                        -c.integers(1).values().length,
                                        "epsilon",
                                        c.number(4)),
                                c.operands(0, 2, 3)));
        rules.put("prelu", c -> c.apply("PRelu", Map.of("channelwise", 1), c.operands(0, 1)));
        rules.put("batchNorm", OperatorRules::batchNorm);
        rules.put("dropout", c -> forInference(c, 2).lowered());
    }

    /** Returns the rule of a method whose one argument is an operator's attribute. */
    private static Call.Rule withNumber(String operator, String attribute) {
        return call -> call.apply(operator, Map.of(attribute, call.number(0)), call.self());
    }

    private static @Nullable Tensor axes(Call call) {
        return call.arguments().isEmpty() ? null : call.integers(0);
    }

    private static Object copy(Call call) {
        DataType type = call.result().getDataType();
        if (type != DataType.FLOAT32 && type != DataType.FLOAT64) {
            throw new IllegalArgumentException(
                    "it rounds to " + type + "; end the block before the cast");
        }
        return call.self().lowered();
    }

    private static Object joined(Call call, boolean newAxis) {
        List<Object> parts = new ArrayList<>(List.of(call.self()));
        parts.addAll((List<?>) call.argument(0, List.class));
        if (newAxis) {
            parts.replaceAll(part -> call.apply("Unsqueeze", Map.of("axes", call.number(1)), part));
        }
        return call.apply("Concat", Map.of("axis", call.number(1)), parts.toArray());
    }

    /** The PyTorch engine takes the axis −1 for the channels' axis, not for the last. */
    private static Object batchNorm(Call call) {
        Map<String, Double> swap =
                Map.of("first", 1.0, "last", call.number(5) == -1 ? 1 : call.number(5));
        @Nullable Object[] operands = call.operands(0, 3, 4, 1, 2);
        operands[0] = call.apply("torch.transpose", swap, forInference(call, 8));
        return call.apply(
                "torch.transpose",
                swap,
                call.apply("BatchNormalization", Map.of("epsilon", call.number(7)), operands));
    }

    private static Operand forInference(Call call, int trainingArgument) {
        if (call.argument(trainingArgument, Boolean.class)) {
            throw new IllegalArgumentException(
                    "it stays in training mode; pass it the block's own training flag");
        }
        return call.argument(0, Operand.class);
    }
}
