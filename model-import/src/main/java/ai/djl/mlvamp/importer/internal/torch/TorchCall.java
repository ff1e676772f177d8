package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Signature;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/**
 * One call of a PyTorch operator: reads its arguments, and adds nodes to the graph.
 *
 * @param module the path of the submodule that makes the call
 * @param origin what the user knows the call as: a class of module, or a function
 * @param keywords gives an argument by its name, or else None
 */
record TorchCall(
        SourceGraph graph,
        String operator,
        String module,
        String origin,
        List<Object> arguments,
        Function<String, Object> keywords) {
    /** Returns the operator's name without any 1d or 2d. */
    String family() {
        return operator.replaceFirst("[12]d$", "");
    }

    String emit(Signature signature) {
        String[] inputs = signature.inputs(arguments.size(), this::tensor).toArray(String[]::new);
        return emit(signature.operator(), signature.attributes(this::attribute), inputs);
    }

    String emit(String type, String... operands) {
        return emit(type, Map.of(), operands);
    }

    String emit(String type, Map<String, ?> attributes, String... operands) {
        return emit(1, type, attributes, operands).get(0);
    }

    List<String> emit(int results, String type, Map<String, ?> attributes, String... operands) {
        Map<String, Object> all = new HashMap<>(attributes);
        all.put("module", module);
        all.put(Node.ORIGIN, origin);
        return graph.emit(results, type, module.isEmpty() ? "forward" : module, all, operands);
    }

    String scaled(String operand, double factor) {
        return factor == 1 ? operand : emit("Mul", operand, name(factor));
    }

    Object argument(int index, String keyword) {
        return index >= 0 && index < arguments.size()
                ? arguments.get(index)
                : keywords.apply(keyword);
    }

    /** Returns the items of an argument that is a list. */
    List<Object> items(int index, String keyword) {
        return Py.of(argument(index, keyword)).items;
    }

    double number(int index, String keyword, double otherwise) {
        return attribute(index, keyword).orElse(null) instanceof Number number
                ? number.doubleValue()
                : otherwise;
    }

    boolean isSet(int index, String keyword) {
        return number(index, keyword, 0) != 0;
    }

    String text(int index, String keyword, String otherwise) {
        return attribute(index, keyword).orElse(null) instanceof String text ? text : otherwise;
    }

    String[] operands() {
        return arguments.stream().map(this::name).toArray(String[]::new);
    }

    String[] tensors(int index, String keyword) {
        return items(index, keyword).stream().map(this::name).toArray(String[]::new);
    }

    String tensor(int index) {
        return tensor(index, "");
    }

    String tensor(int index, String keyword) {
        return name(argument(index, keyword));
    }

    /** Returns the graph's name for a value, or an empty one if it is no tensor, number or list. */
    String name(Object value) {
        if (value instanceof Py list && list.kind == Py.Kind.SEQUENCE && !list.items.isEmpty()) {
            return emit("Concat", list.items.stream().map(this::asList).toArray(String[]::new));
        }
        if (value instanceof Number number) {
            return graph.constant(
                    () -> Tensor.scalar(number.doubleValue(), number instanceof Long));
        }
        return value instanceof Symbol symbol ? symbol.name() : "";
    }

    private String asList(Object item) {
        return emit("Reshape", Map.of("shape", -1), item instanceof Py ? "" : name(item));
    }

    /** Returns an argument that must be known before the model runs: a number, a text or sizes. */
    private Optional<Object> attribute(int index, String keyword) {
        Object value = argument(index, keyword);
        List<Object> items = Py.of(value).items;
        if (value instanceof Symbol || items.stream().anyMatch(Symbol.class::isInstance)) {
            throw Unsupported.of(
                    "In '%s', the %s of an operator is computed as the model runs; trace the model"
                            + " instead of scripting it",
                    module, keyword);
        } else if (value instanceof Boolean flag) {
            return Optional.of(flag ? 1 : 0);
        } else if (!items.isEmpty()) {
            return Optional.of(Tensor.integers(items.stream().mapToLong(Py::integer).toArray()));
        }
        return Optional.of(value).filter(own -> own instanceof Number || own instanceof String);
    }
}
