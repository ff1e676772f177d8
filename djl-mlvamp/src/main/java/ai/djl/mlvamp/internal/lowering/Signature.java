package ai.djl.mlvamp.internal.lowering;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * How a framework's call becomes one of ONNX's operators. It is written as that operator, and then
 * a word for each argument of the call, in order:
 *
 * <ul>
 *   <li>{@code weight} is the operator's next input, and {@code _} is ignored;
 *   <li>{@code dim>axis} is its attribute {@code axis}, and {@code dim>axis=-1} gives a default;
 *   <li>{@code >transB=1}, after the arguments, is an attribute that is fixed.
 * </ul>
 *
 * <p>With no such words, all the arguments are inputs.
 */
public record Signature(String operator, List<Parameter> parameters) {
    private static final Pattern WORD = Pattern.compile("(\\w*)>?(\\w*)=?(.*)");

    /** An argument's place, which is −1 for none, and its name, attribute and default. */
    private record Parameter(int index, String name, String attribute, String standard) {}

    /** Reads a signature. */
    public static Signature of(String text) {
        String[] words = text.split(" +", -1);
        List<Parameter> parameters = new ArrayList<>();
        for (int i = 1; i < words.length; i++) {
            MatchResult word = WORD.matcher(words[i]).results().findFirst().orElseThrow();
            int index = word.group(1).isEmpty() ? -1 : i - 1;
            parameters.add(new Parameter(index, word.group(1), word.group(2), word.group(3)));
        }
        return new Signature(words[0], parameters);
    }

    /**
     * Reads lines of calls' names, a colon and their signature. The calls on a line with no colon
     * are ONNX's operators but for their first letter.
     */
    public static Map<String, Signature> table(String text) {
        Map<String, Signature> table = new HashMap<>();
        for (String line : text.lines().toList()) {
            String[] sides = line.split(": ", 2);
            for (String name : sides[0].split(" ", -1)) {
                String namesake = Character.toUpperCase(name.charAt(0)) + name.substring(1);
                table.put(name, of(sides.length == 2 ? sides[1] : namesake));
            }
        }
        return Map.copyOf(table);
    }

    /** Returns the operator's inputs, given each of so many arguments by place and name. */
    public <T> List<T> inputs(int count, BiFunction<Integer, String, T> argument) {
        if (parameters.isEmpty()) {
            return IntStream.range(0, count).mapToObj(index -> argument.apply(index, "")).toList();
        }
        return parameters.stream()
                .filter(own -> own.attribute().isEmpty() && !own.name().equals("_"))
                .map(own -> argument.apply(own.index(), own.name()))
                .toList();
    }

    /** Returns the operator's attributes, given each argument that is there by place and name. */
    public Map<String, Object> attributes(BiFunction<Integer, String, Optional<Object>> argument) {
        Map<String, Object> attributes = new HashMap<>();
        for (Parameter own : parameters) {
            if (!own.standard().isEmpty()) {
                boolean number = !Character.isLetter(own.standard().charAt(0));
                attributes.put(
                        own.attribute(), number ? Double.valueOf(own.standard()) : own.standard());
            }
            if (!own.attribute().isEmpty()) {
                argument.apply(own.index(), own.name())
                        .ifPresent(x -> attributes.put(own.attribute(), x));
            }
        }
        return attributes;
    }
}
