package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;

/** Runs the body of one TorchScript function. */
final class Statements {

    /** How a block ended, if not by running out of statements. */
    private enum Exit {
        NONE,
        RETURNED,
        RAISED
    }

    private static final String RESULT = " result";

    private final ScriptTracer tracer;
    private Map<String, Object> variables = new HashMap<>();

    private Statements(ScriptTracer tracer) {
        this.tracer = tracer;
    }

    /** Returns the tokens of each parameter of a {@code def}. */
    static List<List<String>> parameters(ScriptCode.Line function) {
        List<List<String>> parameters = new ArrayList<>(List.of(new ArrayList<>()));
        int depth = 0;
        for (String token :
                function.tokens()
                        .subList(Math.min(3, function.tokens().size()), function.tokens().size())) {
            depth += "([{".contains(token) ? 1 : (")]}".contains(token) ? -1 : 0);
            if (depth < 0) {
                break;
            } else if (depth == 0 && token.equals(",")) {
                parameters.add(new ArrayList<>());
            } else {
                parameters.get(parameters.size() - 1).add(token);
            }
        }
        parameters.removeIf(List::isEmpty);
        return parameters;
    }

    static Object invoke(
            ScriptTracer tracer,
            ScriptCode.Line function,
            List<Object> arguments,
            Map<String, Object> keywords) {
        Statements frame = new Statements(tracer);
        List<List<String>> parameters = parameters(function);
        for (int i = 0; i < parameters.size(); i++) {
            List<String> tokens = parameters.get(i);
            Object given = i < arguments.size() ? arguments.get(i) : keywords.get(tokens.get(0));
            int equals = tokens.indexOf("=");
            frame.variables.put(
                    tokens.get(0),
                    given != null
                            ? given
                            : (equals < 0 ? Py.NONE : frame.evaluate(tokens, equals + 1, 0)));
        }
        if (frame.run(function.body()) == Exit.RAISED) {
            throw new Unsupported(
                    "The model's code raises an exception on the path that it takes; save it in"
                            + " eval mode, with torch.jit.trace");
        }
        return frame.variables.getOrDefault(RESULT, Py.NONE);
    }

    private Exit run(List<ScriptCode.Line> block) {
        tracer.descend();
        Exit exit = Exit.NONE;
        for (int i = 0; i < block.size() && exit == Exit.NONE; i++) {
            ScriptCode.Line line = block.get(i);
            boolean hasElse = i + 1 < block.size() && block.get(i + 1).starts("else");
            exit =
                    line.starts("if")
                            ? branch(line, hasElse ? block.get(i + 1).body() : List.of())
                            : statement(line);
        }
        tracer.ascend();
        return exit;
    }

    private Exit statement(ScriptCode.Line line) {
        List<String> tokens = line.tokens();
        if (line.starts("ops", ".", "prim", ".", "RaiseException")) {
            return Exit.RAISED;
        } else if (line.starts("return")) {
            variables.put(RESULT, evaluate(tokens, 1, 0));
            return Exit.RETURNED;
        } else if (line.starts("for")) {
            return loop(line);
        } else if (line.starts("with")) {
            return run(line.body());
        } else if (line.starts("while")) {
            throw dynamic();
        } else if (!line.starts("pass") && !line.starts("else")) {
            assign(tokens);
        }
        return Exit.NONE;
    }

    private void assign(List<String> tokens) {
        int equals = tokens.indexOf("=");
        if (equals < 0 || tokens.subList(0, equals).contains("(")) {
            evaluate(tokens, 0, 0);
            return;
        }
        List<String> left =
                tokens.subList(
                        0, tokens.subList(0, equals).contains(":") ? tokens.indexOf(":") : equals);
        if (left.contains(".") || left.contains("[") || left.isEmpty()) {
            throw new Unsupported("The model changes a tensor or its own state as it runs");
        }
        Object value = evaluate(tokens, equals + 1, 0);
        List<String> targets = left.stream().filter(token -> !token.equals(",")).toList();
        for (int i = 0; i < targets.size(); i++) {
            variables.put(
                    targets.get(i), left.contains(",") ? tracer.index(value, (long) i) : value);
        }
    }

    private Exit loop(ScriptCode.Line line) {
        if (line.tokens().indexOf("range") != 3
                || !(evaluate(line.tokens(), 4, 1) instanceof Long count)) {
            throw dynamic();
        }
        Exit exit = Exit.NONE;
        for (long i = 0; i < count && exit == Exit.NONE; i++) {
            variables.put(line.tokens().get(1), i);
            exit = run(line.body());
        }
        return exit;
    }

    /**
     * A condition on the data is usually a check of the input's shape, so both sides are run. One
     * that raises is dropped; otherwise, whatever they disagree on becomes unknown.
     */
    private Exit branch(ScriptCode.Line line, List<ScriptCode.Line> otherwise) {
        if (evaluate(line.tokens(), 1, 1) instanceof Boolean known) {
            return run(known ? line.body() : otherwise);
        }
        Map<String, Object> before = variables;
        tracer.spend(before.size());
        variables = new HashMap<>(before);
        Exit first = tracer.uncertainly(() -> run(line.body()));
        Map<String, Object> afterFirst = variables;
        variables = before;
        Exit second =
                first == Exit.RAISED ? run(otherwise) : tracer.uncertainly(() -> run(otherwise));
        if (first == Exit.RAISED || second == Exit.RAISED) {
            variables = first == Exit.RAISED ? variables : afterFirst;
            return first == Exit.RAISED ? second : first;
        }
        if (first != second) {
            throw dynamic();
        }
        BinaryOperator<Object> either =
                (a, b) -> a.equals(b) ? a : tracer.unknown("If", List.of(a, b));
        afterFirst.forEach((name, value) -> variables.merge(name, value, either));
        return first;
    }

    private Object evaluate(List<String> tokens, int skipFirst, int skipLast) {
        tracer.spend(tokens.size());
        return new Expression(
                        tracer,
                        variables,
                        tokens.subList(skipFirst, Math.max(skipFirst, tokens.size() - skipLast)))
                .all();
    }

    private static Refusal dynamic() {
        return new Unsupported("The model's control flow depends on its data");
    }
}
