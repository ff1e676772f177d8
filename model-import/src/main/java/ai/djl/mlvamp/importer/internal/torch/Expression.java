package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Evaluates TorchScript expressions as it parses them. The printed code has no infix operators. */
final class Expression {

    /** A dotted name that is no variable: an operator, a function or a type. */
    record Name(String dotted) {}

    private final ScriptTracer tracer;
    private final Map<String, Object> variables;
    private final List<String> tokens;
    private int at;

    Expression(ScriptTracer tracer, Map<String, Object> variables, List<String> tokens) {
        this.tracer = tracer;
        this.variables = variables;
        this.tokens = tokens;
    }

    /** Evaluates all the tokens; commas make a tuple. */
    Object all() {
        Object value = list("", false);
        if (at < tokens.size()) {
            throw unreadable();
        }
        return value;
    }

    private Object list(String close, boolean always) {
        List<Object> items = new ArrayList<>();
        boolean several = always;
        while (!peek().equals(close)) {
            items.add(value());
            if (!accept(",") && !accept(":")) {
                break;
            }
            several = true;
        }
        if (!close.isEmpty()) {
            expect(close);
        }
        return several || items.isEmpty() ? Py.sequence(items) : items.get(0);
    }

    private Object value() {
        tracer.descend();
        Object value = atom();
        while (true) {
            if (accept(".")) {
                value = tracer.attribute(value, next());
            } else if (accept("[")) {
                value = tracer.index(value, list("]", false));
            } else if (accept("(")) {
                value = call(value);
            } else {
                tracer.ascend();
                return value;
            }
        }
    }

    private Object call(Object function) {
        List<Object> arguments = new ArrayList<>();
        Map<String, Object> keywords = new LinkedHashMap<>();
        while (!accept(")")) {
            if (at + 1 < tokens.size() && tokens.get(at + 1).equals("=")) {
                String keyword = next();
                next();
                keywords.put(keyword, value());
            } else {
                arguments.add(value());
            }
            if (!peek().equals(")")) {
                expect(",");
            }
        }
        return tracer.call(function, arguments, keywords);
    }

    private Object atom() {
        String token = next();
        char first = token.charAt(0);
        if (first == '-' || (first >= '0' && first <= '9')) {
            String number = first == '-' ? "-" + next() : token;
            try {
                return number.matches("-?\\d+")
                        ? (Object) Long.valueOf(number)
                        : (Object) Double.valueOf(number.replace("inf", "Infinity"));
            } catch (NumberFormatException e) {
                throw unreadable();
            }
        }
        return switch (token) {
            case "(" -> list(")", false);
            case "[" -> list("]", true);
            case "{" -> {
                Py dict = new Py(Py.Kind.DICT, "");
                dict.items.addAll(Py.of(list("}", true)).items);
                yield dict;
            }
            case "True", "False" -> Boolean.valueOf(token);
            case "None" -> Py.NONE;
            case "inf" -> Double.POSITIVE_INFINITY;
            default ->
                    first == '"' && token.length() > 1
                            ? token.substring(1, token.length() - 1)
                            : variables.getOrDefault(token, new Name(token));
        };
    }

    private String peek() {
        return at < tokens.size() ? tokens.get(at) : "";
    }

    private String next() {
        if (at >= tokens.size()) {
            throw unreadable();
        }
        return tokens.get(at++);
    }

    private boolean accept(String token) {
        boolean found = peek().equals(token);
        at += found ? 1 : 0;
        return found;
    }

    private void expect(String token) {
        if (!accept(token)) {
            throw unreadable();
        }
    }

    private Refusal unreadable() {
        return new Unsupported(
                "Cannot read the TorchScript '"
                        + String.join(" ", tokens.subList(0, Math.min(40, tokens.size())))
                        + "'");
    }
}
