package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/**
 * The original calls behind the traced tensors, from which the check's method is written. It calls
 * the model's own method where one spans the cut, and otherwise repeats the operators in between.
 */
final class Replay {

    /** The source of an expression, and the tensors that it reads. */
    record Statement(String text, Set<String> needs) {}

    private record MethodCall(Statement call, Map<Object, String> results) {}

    private final Map<String, Statement> statements = new LinkedHashMap<>();

    /** The latest to return comes first, so a module comes before those inside it. */
    private final Deque<MethodCall> methods = new ArrayDeque<>();

    static Statement call(String function, List<Object> arguments, Map<String, Object> keywords) {
        Set<String> needs = new HashSet<>();
        StringJoiner call = new StringJoiner(", ", function + "(", ")");
        arguments.forEach(argument -> call.add(text(argument, needs, true)));
        keywords.forEach((keyword, value) -> call.add(keyword + "=" + text(value, needs, true)));
        return new Statement(call.toString(), needs);
    }

    void record(Symbol result, Statement statement) {
        statements.put(result.name(), statement);
    }

    void recordMethod(Statement call, Map<Object, String> results) {
        if (methods.size() < Budget.MAX_NODES) {
            methods.addFirst(new MethodCall(call, new LinkedHashMap<>(results)));
        }
    }

    /** Returns statements that call a method of the model, if one leads from inputs to outputs. */
    Optional<List<String>> original(List<String> inputs, List<String> outputs) {
        for (MethodCall method : methods) {
            if (inputs.containsAll(method.call().needs())
                    && method.results().values().containsAll(outputs)) {
                List<String> lines =
                        new ArrayList<>(List.of("mlvamp_result = " + method.call().text()));
                for (Map.Entry<Object, String> result : method.results().entrySet()) {
                    if (outputs.contains(result.getValue())) {
                        String key = text(result.getKey(), new HashSet<>(), false);
                        String index = result.getKey().equals("") ? "" : "[" + key + "]";
                        lines.add(result.getValue() + " = mlvamp_result" + index);
                    }
                }
                lines.add(returned(outputs));
                return Optional.of(lines);
            }
        }
        return Optional.empty();
    }

    private static String returned(List<String> outputs) {
        return "return [" + String.join(", ", outputs) + "]";
    }

    /** Returns the source of the method that the check calls. */
    static String method(String className, List<String> inputs, List<String> body) {
        StringJoiner parameters = new StringJoiner(", ").add("self: " + className);
        inputs.forEach(input -> parameters.add(input + ": Tensor"));
        String head = "  def " + EngineImport.METHOD + "(" + parameters + "):";
        return head + "\n    " + String.join("\n    ", body) + "\n";
    }

    /** Returns the operators that lead from some tensors to others. */
    List<String> between(List<String> inputs, List<String> outputs) {
        Set<String> needed = new HashSet<>(outputs);
        Deque<String> lines = new ArrayDeque<>(List.of(returned(outputs)));
        List<Map.Entry<String, Statement>> all = new ArrayList<>(statements.entrySet());
        Collections.reverse(all);
        for (Map.Entry<String, Statement> entry : all) {
            if (needed.contains(entry.getKey()) && !inputs.contains(entry.getKey())) {
                needed.addAll(entry.getValue().needs());
                lines.addFirst(entry.getKey() + " = " + entry.getValue().text());
            }
        }
        return List.copyOf(lines);
    }

    private static String text(Object value, Set<String> needs, boolean outermost) {
        if (value instanceof Symbol symbol) {
            needs.add(symbol.name());
            return symbol.name();
        }
        if (value instanceof Py list && list.kind == Py.Kind.SEQUENCE && outermost) {
            return list.items.stream()
                    .map(item -> text(item, needs, false))
                    .collect(Collectors.joining(", ", "[", "]"));
        }
        if (value instanceof Boolean flag) {
            return flag ? "True" : "False";
        }
        if (value instanceof Number) {
            return value.toString().replace("Infinity", "float(\"inf\")");
        }
        return value instanceof String word && word.length() < 32 && word.matches("[\\w-]*")
                ? '"' + word + '"'
                : "None";
    }
}
