package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * Writes PyTorch's operators as nodes of the neutral graph. One that it does not know becomes a
 * node that the lowering refuses, if the generator turns out to need it.
 */
final class TorchOperators {

    /** The operators whose arguments are an ONNX operator's inputs. */
    private static final Map<String, String> SAME =
            Arrays.stream(
                            ("erf:Erf exp:Exp log:Log sqrt:Sqrt abs:Abs neg:Neg sin:Sin cos:Cos"
                                 + " reciprocal:Reciprocal floor:Floor ceil:Ceil round:Round"
                                 + " mul:Mul multiply:Mul true_divide:Div pow:Pow maximum:Max"
                                 + " minimum:Min gt:Greater ge:GreaterOrEqual lt:Less"
                                 + " le:LessOrEqual eq:Equal logical_not:Not where:Where"
                                 + " matmul:MatMul mm:MatMul bmm:MatMul mv:MatMul dot:MatMul"
                                 + " vdot:MatMul numel:Size log1p:Log1p expm1:Expm1 remainder:Mod"
                                 + " logical_and:And logical_or:Or logical_xor:Xor bitwise_not:Not")
                                    .split(" "))
                    .map(pair -> pair.split(":", 2))
                    .collect(Collectors.toMap(pair -> pair[0], pair -> pair[1]));

    /** Each returns its result's name, or an empty string for an operator that is not its own. */
    private static final List<Function<TorchCall, String>> FRESH =
            List.of(
                    TorchOperators::arithmetic,
                    TorchOperators::activation,
                    TorchLayers::emit,
                    TorchRecurrence::emit,
                    TorchAttention::emit,
                    TorchMoves::copy);

    private TorchOperators() {}

    /** Adds a call, and returns its result. */
    static Symbol call(TorchCall call) {
        for (Function<TorchCall, String> family : FRESH) {
            String result = family.apply(call);
            if (!result.isEmpty()) {
                return new Symbol(result);
            }
        }
        String result = TorchMoves.view(call);
        if (result.isEmpty()) {

            result = call.emit("aten::" + call.operator(), call.operands());
        }
        // An operator that we do not know may return a view as well.
        return call.argument(0, "") instanceof Symbol base ? base.view(result) : new Symbol(result);
    }

    private static String arithmetic(TorchCall c) {
        String same = SAME.get(c.operator());
        if (same != null) {
            return c.emit(same, c.operands());
        }
        return switch (c.operator()) {
            case "linear" ->
                    c.emit(
                            "Gemm",
                            Map.of("transB", 1),
                            c.tensor(0),
                            c.tensor(1),
                            c.tensor(2, "bias"));
            case "addmm" ->
                    c.emit(
                            "Gemm",
                            Map.of(
                                    "beta",
                                    c.number(3, "beta", 1),
                                    "alpha",
                                    c.number(4, "alpha", 1)),
                            c.tensor(1),
                            c.tensor(2),
                            c.tensor(0));
            case "add", "sub" ->
                    c.emit(
                            c.operator().equals("add") ? "Add" : "Sub",
                            c.tensor(0),
                            c.scaled(c.tensor(1), c.number(2, "alpha", 1)));
            case "rsub" ->
                    c.emit("Sub", c.tensor(1), c.scaled(c.tensor(0), c.number(2, "alpha", 1)));
            case "div" -> quotient(c, c.text(2, "rounding_mode", ""));
            case "floordiv", "floor_divide" -> quotient(c, "floor");
            case "max", "min" ->
                    c.arguments().size() == 2 && c.argument(1, "") instanceof Symbol
                            ? c.emit(c.operator().equals("max") ? "Max" : "Min", c.operands())
                            : "";
            case "ne" -> c.emit("Not", c.emit("Equal", c.operands()));
            case "fmod" -> c.emit("Mod", Map.of("fmod", 1), c.operands());
            case "cumsum" -> c.emit("CumSum", c.tensor(0), c.tensor(1, "dim"));
            case "triu", "tril" ->
                    c.emit(
                            "Trilu",
                            Map.of("upper", c.operator().equals("triu") ? 1 : 0),
                            c.tensor(0),
                            c.tensor(1, "diagonal"));

            case "einsum" ->
                    c.emit(
                            "Einsum",
                            Map.of("equation", c.text(0, "equation", "")),
                            Py.of(c.argument(1, "tensors")).items.stream()
                                    .map(c::name)
                                    .toArray(String[]::new));
            case "baddbmm" ->
                    c.emit(
                            "Add",
                            c.scaled(
                                    c.emit("MatMul", c.tensor(1), c.tensor(2)),
                                    c.number(4, "alpha", 1)),
                            c.scaled(c.tensor(0), c.number(3, "beta", 1)));
            case "square" -> c.emit("Pow", c.tensor(0), c.name(2.0));
            case "rsqrt" -> c.emit("Pow", c.tensor(0), c.name(-0.5));
            case "masked_fill" -> c.emit("Where", c.tensor(1), c.tensor(2), c.tensor(0));
            case "_weight_norm" -> c.emit("torch.weight_norm", c.tensor(0), c.tensor(1));
            case "one_hot" -> c.emit("OneHot", c.tensor(0), c.tensor(1, "num_classes"));
            case "embedding" -> c.emit("Gather", c.tensor(0), c.tensor(1));
            default -> "";
        };
    }

    private static String quotient(TorchCall c, String rounding) {
        String exact = c.emit("Div", c.tensor(0), c.emit("Cast", c.tensor(1)));
        return rounding.isEmpty()
                ? exact
                : c.emit(
                        "Cast",
                        Map.of("to", 7),
                        rounding.equals("floor") ? c.emit("Floor", exact) : exact);
    }

    private static String activation(TorchCall c) {
        return switch (c.operator()) {
            case "prelu" -> c.emit("PRelu", Map.of("channelwise", 1), c.tensor(0), c.tensor(1));
            case "elu" ->
                    c.number(3, "input_scale", 1) != 1
                            ? ""
                            : c.scaled(tabled(c), c.number(2, "scale", 1));
            case "celu" -> c.emit("Celu", Map.of("alpha", c.number(1, "alpha", 1)), c.tensor(0));
            case "gelu" ->
                    c.emit(
                            "Gelu",
                            Map.of("approximate", c.text(1, "approximate", "")),
                            c.tensor(0));
            // Past a threshold of 10, softplus and its linear stand-in differ by under 5e-5.
            case "softplus" ->
                    c.number(2, "threshold", 20) < 10 ? "" : softplus(c, c.number(1, "beta", 1));
            case "log_sigmoid" -> softplus(c, -1);
            case "softsign" -> c.emit("Softsign", c.tensor(0));
            case "clamp", "clip", "clamp_min" ->
                    c.emit("Clip", c.tensor(0), c.tensor(1, "min"), c.tensor(2, "max"));
            case "clamp_max" -> c.emit("Clip", c.tensor(0), "", c.tensor(1, "max"));
            case "softmax", "log_softmax" ->
                    c.argument(1, "dim") == Py.NONE
                            ? ""
                            : c.emit(
                                    c.operator().equals("softmax") ? "Softmax" : "LogSoftmax",
                                    Map.of("axis", c.number(1, "dim", 0)),
                                    c.tensor(0));
            default -> tabled(c);
        };
    }

    private static String softplus(TorchCall c, double beta) {
        return c.scaled(c.emit("Softplus", c.scaled(c.tensor(0), beta)), 1 / beta);
    }

    private static String tabled(TorchCall c) {
        return ActivationTable.find(kind -> kind.torchFunction().equals(c.operator()))
                .map(
                        kind ->
                                c.emit(
                                        "Activation",
                                        Map.of("spelling", spelling(c, kind)),
                                        c.tensor(0)))
                .orElse("");
    }

    private static String spelling(TorchCall c, ActivationKind kind) {
        StringBuilder spelling = new StringBuilder(kind.name());
        int index = 1;
        for (ActivationKind.Parameter parameter : kind.parameters()) {
            double value =
                    parameter.torchName().isEmpty()
                            ? parameter.standard()
                            : c.number(index++, parameter.torchName(), parameter.standard());
            spelling.append(':').append((double) (float) value);
        }
        return spelling.toString();
    }
}
