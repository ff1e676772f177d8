package ai.djl.mlvamp.importer.internal.torch;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/**
 * The original call behind each traced tensor. PyTorch can run only a module's methods, so a cut is
 * checked by a new method that repeats the calls between its ends.
 */
final class Replay {

    private record Statement(String text, Set<String> needs) {}

    private final Map<String, Statement> statements = new LinkedHashMap<>();

    void define(Symbol symbol, String source) {
        statements.put(symbol.name(), new Statement(source, Set.of()));
    }

    void record(
            Symbol result, String function, List<Object> arguments, Map<String, Object> keywords) {
        Set<String> needs = new HashSet<>();
        StringJoiner call = new StringJoiner(", ", function + "(", ")");
        arguments.forEach(argument -> call.add(text(argument, needs, true)));
        keywords.forEach((keyword, value) -> call.add(keyword + "=" + text(value, needs, true)));
        statements.put(result.name(), new Statement(call.toString(), needs));
    }

    /** Returns the source of the method that the check calls. */
    static String method(String className, List<String> inputs, List<String> body) {
        String parameters =
                inputs.stream()
                        .map(input -> ", " + input + ": Tensor")
                        .collect(Collectors.joining());
        return "  def "
                + ScriptProbe.METHOD
                + "(self: "
                + className
                + parameters
                + "):\n    "
                + String.join("\n    ", body)
                + "\n";
    }

    /** Returns the statements that lead from some tensors to another. */
    List<String> between(List<String> inputs, String output) {
        Set<String> needed = new HashSet<>(Set.of(output));
        Deque<String> lines = new ArrayDeque<>(List.of("return " + output));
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
        return value instanceof String word && word.length() < 32 && word.matches("\\w*")
                ? '"' + word + '"'
                : "None";
    }
}
