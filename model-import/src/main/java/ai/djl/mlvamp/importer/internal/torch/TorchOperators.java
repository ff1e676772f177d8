package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Writes PyTorch's operators as nodes of the neutral graph. One that it does not know becomes a
 * node that the lowering refuses, if the generator turns out to need it.
 */
final class TorchOperators {

    private static final Map<String, String> SAME = new HashMap<>();

    static {
        String pairs =
                "relu:Relu sigmoid:Sigmoid tanh:Tanh silu:Swish selu:Selu erf:Erf exp:Exp log:Log"
                    + " sqrt:Sqrt abs:Abs neg:Neg reciprocal:Reciprocal mul:Mul pow:Pow maximum:Max"
                    + " minimum:Min gt:Greater lt:Less where:Where matmul:MatMul mm:MatMul"
                    + " t:Transpose permute:Transpose view:Reshape reshape:Reshape numel:Size"
                    + " layer_norm:LayerNormalization LayerNorm:LayerNormalization"
                    + " _convolution:Conv conv1d:Conv conv2d:Conv conv_transpose1d:ConvTranspose"
                    + " conv_transpose2d:ConvTranspose";
        Arrays.stream(pairs.split(" "))
                .map(pair -> pair.split(":", 2))
                .forEach(pair -> SAME.put(pair[0], pair[1]));
    }

    /** ScalarType's codes for half, float, double and bfloat16. */
    private static final Set<Long> FLOAT_TYPES = Set.of(5L, 6L, 7L, 15L);

    private final Graph graph;
    private String module = "";
    private List<Object> arguments = List.of();
    private Map<String, Object> keywords = Map.of();

    TorchOperators(Graph graph) {
        this.graph = graph;
    }

    /** Adds a call, made inside a submodule, and returns its result. */
    Symbol call(String operator, String path, List<Object> positional, Map<String, Object> named) {
        module = path;
        arguments = positional;
        keywords = named;
        String same = SAME.get(operator);
        String result = same != null ? emit(same, Map.of(), operands()) : arithmetic(operator);
        result = result.isEmpty() ? activation(operator) : result;
        result = result.isEmpty() ? movement(operator) : result;
        return new Symbol(
                result.isEmpty()
                        ? emit(
                                (operator.matches("[a-z_]\\w*") ? "aten::" : "module ") + operator,
                                Map.of(),
                                operands())
                        : result);
    }

    private String arithmetic(String operator) {
        return switch (operator) {
            case "linear" -> emit("Gemm", Map.of("transB", 1), tensor(0), tensor(1), tensor(2));
            case "addmm" ->
                    emit(
                            "Gemm",
                            Map.of("beta", number(3, "beta", 1), "alpha", number(4, "alpha", 1)),
                            tensor(1),
                            tensor(2),
                            tensor(0));
            case "add", "sub" ->
                    emit(
                            operator.equals("add") ? "Add" : "Sub",
                            Map.of(),
                            tensor(0),
                            scaled(tensor(1), number(2, "alpha", 1)));
            case "rsub" ->
                    emit("Sub", Map.of(), tensor(1), scaled(tensor(0), number(2, "alpha", 1)));
            case "div" ->
                    argument(2, "rounding_mode") == Py.NONE
                            ? emit("Div", Map.of(), tensor(0), emit("Cast", Map.of(), tensor(1)))
                            : "";
            case "floordiv", "floor_divide" ->
                    emit("Cast", Map.of("to", 7), emit("Div", Map.of(), tensor(0), tensor(1)));
            case "batch_norm" ->
                    emit(
                            "BatchNormalization",
                            Map.of(
                                    "training_mode",
                                    number(5, "training", 0),
                                    "epsilon",
                                    number(7, "eps", 1e-5)),
                            tensor(0),
                            tensor(1),
                            tensor(2),
                            tensor(3),
                            tensor(4));
            case "dropout", "feature_dropout", "alpha_dropout" ->
                    emit(
                            "Dropout",
                            Map.of("training", number(1, "p", 0) * number(2, "train", 0)),
                            tensor(0));
            case "mv", "dot" -> emit("MatMul", Map.of(), tensor(0), tensor(1));
            case "_weight_norm" -> emit("torch.weight_norm", Map.of(), tensor(0), tensor(1));
            case "one_hot" -> emit("OneHot", Map.of(), tensor(0), tensor(1));
            case "embedding" -> emit("Gather", Map.of(), tensor(0), tensor(1));
            default -> "";
        };
    }

    private String activation(String operator) {
        return switch (operator) {
            case "leaky_relu" ->
                    emit(
                            "LeakyRelu",
                            Map.of("alpha", number(1, "negative_slope", 0.01)),
                            tensor(0));
            case "prelu" -> emit("PRelu", Map.of("channelwise", 1), tensor(0), tensor(1));
            case "elu" ->
                    scaled(
                            emit("Elu", Map.of("alpha", number(1, "alpha", 1)), tensor(0)),
                            number(2, "scale", 1));
            case "celu" -> emit("Celu", Map.of("alpha", number(1, "alpha", 1)), tensor(0));
            case "gelu" ->
                    emit(
                            "Gelu",
                            Map.of("approximate", String.valueOf(argument(1, "approximate"))),
                            tensor(0));
            // Past a threshold of 10, softplus and its linear stand-in differ by under 5e-5.
            case "softplus" ->
                    number(2, "threshold", 20) < 10
                            ? ""
                            : scaled(
                                    emit(
                                            "Softplus",
                                            Map.of(),
                                            scaled(tensor(0), number(1, "beta", 1))),
                                    1 / number(1, "beta", 1));
            case "hardsigmoid" -> emit("HardSigmoid", Map.of("alpha", 1.0 / 6), tensor(0));
            case "relu6" -> emit("Clip", Map.of("min", 0, "max", 6), tensor(0));
            case "hardtanh" ->
                    emit(
                            "Clip",
                            Map.of("min", number(1, "min_val", -1), "max", number(2, "max_val", 1)),
                            tensor(0));
            case "clamp", "clip", "clamp_min" ->
                    emit("Clip", Map.of(), tensor(0), tensor(1), tensor(2));
            case "clamp_max" -> emit("Clip", Map.of(), tensor(0), "", tensor(1));
            default -> "";
        };
    }

    private String movement(String operator) {
        return switch (operator) {
            case "contiguous",
                    "clone",
                    "detach",
                    "type_as",
                    "cpu",
                    "int",
                    "Int",
                    "NumToTensor",
                    "ScalarImplicit" ->
                    emit("Identity", Map.of(), tensor(0));
            case "to" -> emit("Cast", Map.of("to", convertsToWholeNumbers() ? 7 : 1), tensor(0));
            case "size" ->
                    arguments.size() > 1
                            ? emit(
                                    "Gather",
                                    Map.of(),
                                    emit("Shape", Map.of(), tensor(0)),
                                    tensor(1))
                            : emit("Shape", Map.of(), tensor(0));
            case "__getitem__" -> emit("Gather", Map.of(), tensor(0), tensor(1));
            case "select" ->
                    emit("Gather", Map.of("axis", number(1, "dim", 0)), tensor(0), tensor(2));
            case "view_as", "reshape_as" ->
                    emit("Reshape", Map.of(), tensor(0), emit("Shape", Map.of(), tensor(1)));
            case "flatten" ->
                    emit(
                            "torch.flatten",
                            Map.of(
                                    "first",
                                    number(1, "start_dim", 0),
                                    "last",
                                    number(2, "end_dim", -1)),
                            tensor(0));
            case "unflatten" ->
                    emit(
                            "torch.unflatten",
                            Map.of("axis", number(1, "dim", 0)),
                            tensor(0),
                            tensor(2));
            case "transpose" ->
                    emit(
                            "torch.transpose",
                            Map.of("first", number(1, "dim0", 0), "last", number(2, "dim1", 1)),
                            tensor(0));
            case "squeeze" -> emit("Squeeze", Map.of(), tensor(0), tensor(1));
            case "unsqueeze" -> emit("Unsqueeze", Map.of(), tensor(0), tensor(1));
            case "cat", "concat" ->
                    emit(
                            "Concat",
                            Map.of("axis", number(1, "dim", 0)),
                            Py.of(argument(0, "tensors")).items.stream()
                                    .map(this::name)
                                    .toArray(String[]::new));
            case "slice" ->
                    emit(
                            "Slice",
                            Map.of(
                                    "starts",
                                    0,
                                    "ends",
                                    Budget.MAX_TENSOR_VALUES,
                                    "axes",
                                    number(1, "dim", 0)),
                            tensor(0),
                            tensor(2),
                            tensor(3),
                            "",
                            tensor(4));
            default -> "";
        };
    }

    /** The type is the first whole number among the arguments, whichever overload this is. */
    private boolean convertsToWholeNumbers() {
        return Stream.concat(Stream.of(argument(-1, "dtype")), arguments.stream())
                .filter(Long.class::isInstance)
                .findFirst()
                .map(type -> !FLOAT_TYPES.contains(type))
                .orElse(false);
    }

    private String emit(String operator, Map<String, ?> attributes, String... operands) {
        Map<String, Object> all = new HashMap<>(attributes);
        all.put("module", module);
        return graph.emit(operator, module.isEmpty() ? "forward" : module, all, operands);
    }

    private String scaled(String operand, double factor) {
        return factor == 1 ? operand : emit("Mul", Map.of(), operand, name(factor));
    }

    private Object argument(int index, String keyword) {
        return index >= 0 && index < arguments.size()
                ? arguments.get(index)
                : keywords.getOrDefault(keyword, Py.NONE);
    }

    private double number(int index, String keyword, double otherwise) {
        Object value = argument(index, keyword);
        if (value instanceof Symbol) {
            throw new Refusal(
                    "In '"
                            + module
                            + "', the "
                            + keyword
                            + " of an operator is computed as the model runs; trace the model"
                            + " instead of scripting it");
        }
        if (value instanceof Boolean flag) {
            return flag ? 1 : 0;
        }
        return value instanceof Number number ? number.doubleValue() : otherwise;
    }

    private String[] operands() {
        return IntStream.range(0, arguments.size()).mapToObj(this::tensor).toArray(String[]::new);
    }

    private String tensor(int index) {
        return name(argument(index, ""));
    }

    /** Returns the graph's name for a value, or an empty one if it is no tensor, number or list. */
    private String name(Object value) {
        if (value instanceof Py list && list.kind == Py.Kind.SEQUENCE && !list.items.isEmpty()) {
            return emit(
                    "Concat",
                    Map.of(),
                    list.items.stream()
                            .map(
                                    item ->
                                            emit(
                                                    "Reshape",
                                                    Map.of("shape", Tensor.integers(-1)),
                                                    item instanceof Py ? "" : name(item)))
                            .toArray(String[]::new));
        }
        if (value instanceof Number number) {
            return graph.constant(
                    () -> Tensor.scalar(number.doubleValue(), number instanceof Long));
        }
        return value instanceof Symbol symbol ? symbol.name() : "";
    }
}
