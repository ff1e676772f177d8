package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * One call of a PyTorch operator: reads its arguments, and adds nodes to the graph.
 *
 * @param module the path of the submodule that makes the call
 * @param origin what the user knows the call as: a class of module, or a function
 */
record TorchCall(
        SourceGraph graph,
        String operator,
        String module,
        String origin,
        List<Object> arguments,
        Map<String, Object> keywords) {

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
                : keywords.getOrDefault(keyword, Py.NONE);
    }

    double number(int index, String keyword, double otherwise) {
        Object value = known(argument(index, keyword), keyword);
        if (value instanceof Boolean flag) {
            return flag ? 1 : 0;
        }
        return value instanceof Number number ? number.doubleValue() : otherwise;
    }

    String text(int index, String keyword, String otherwise) {
        return known(argument(index, keyword), keyword) instanceof String text ? text : otherwise;
    }

    /** Returns an argument that is a whole number or a list of them, or else an empty list. */
    Tensor integers(int index, String keyword) {
        Object value = known(argument(index, keyword), keyword);
        List<Object> items = value instanceof Long ? List.of(value) : Py.of(value).items;
        return Tensor.integers(
                items.stream().mapToLong(item -> Py.integer(known(item, keyword))).toArray());
    }

    String[] operands() {
        return IntStream.range(0, arguments.size()).mapToObj(this::tensor).toArray(String[]::new);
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
            return emit(
                    "Concat",
                    list.items.stream()
                            .map(item -> asList(item instanceof Py ? "" : name(item)))
                            .toArray(String[]::new));
        }
        if (value instanceof Number number) {
            return graph.constant(
                    () -> Tensor.scalar(number.doubleValue(), number instanceof Long));
        }
        return value instanceof Symbol symbol ? symbol.name() : "";
    }

    private String asList(String tensor) {
        return emit("Reshape", Map.of("shape", Tensor.integers(-1)), tensor);
    }

    private Object known(Object value, String keyword) {
        if (value instanceof Symbol) {
            throw new Unsupported(
                    ("In '%s', the %s of an operator is computed as the model runs; trace the"
                                    + " model instead of scripting it")
                            .formatted(module, keyword));
        }
        return value;
    }
}
