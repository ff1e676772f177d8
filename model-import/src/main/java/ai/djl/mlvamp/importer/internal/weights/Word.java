package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** One word of {@code --layers}: parts between colons, some of which are {@code key=value}. */
final class Word {

    final String text;
    private final List<String> parts = new ArrayList<>();
    private final Map<String, String> settings = new LinkedHashMap<>();

    Word(String text) {
        this.text = text;
        for (String part : text.split(":", -1)) {
            String[] pair = part.split("=", 2);
            if (pair.length == 1 || parts.isEmpty()) {
                parts.add(part);
            } else if (settings.put(pair[0], pair[1]) != null) {
                throw malformed(pair[0] + " is given twice");
            }
        }
    }

    /** Returns a part that is no setting, or an empty string. */
    String part(int index) {
        return index < parts.size() ? parts.get(index) : "";
    }

    String setting(String key) {
        return settings.getOrDefault(key, "");
    }

    /** Refuses more parts than some number, and any settings. */
    void allow(int count) {
        if (parts.size() > count || !settings.isEmpty()) {
            throw malformed("it has too many parts");
        }
    }

    /** Refuses more parts than some number, and any settings but some, with spaces between. */
    void allow(int count, String keys) {
        if (parts.size() > count || !List.of(keys.split(" ")).containsAll(settings.keySet())) {
            throw malformed(
                    "its settings are " + keys.replace(" ", "=, ") + "=, each with a value");
        }
    }

    /** Reads a setting as {@link #integers(String, String)} does. */
    Tensor integers(String key) {
        return integers(setting(key), key);
    }

    /** Reads a whole number, or one for each axis as in {@code 2x1}; none gives an empty list. */
    Tensor integers(String value, String what) {
        if (!value.matches("(\\d{1,6}(x\\d{1,6})?)?")) {
            throw malformed(
                    what + " must be a whole number, or two as in 2x1, but is '" + value + "'");
        }
        Stream<String> sizes = value.isEmpty() ? Stream.empty() : Stream.of(value.split("x"));
        return Tensor.integers(sizes.mapToLong(Long::parseLong).toArray());
    }

    /** Reads one positive whole number. */
    int count(String value, String what) {
        if (!value.matches("[1-9]\\d{0,5}")) {
            throw malformed(what + " must be a positive whole number, but is '" + value + "'");
        }
        return Integer.parseInt(value);
    }

    /** Returns a norm's epsilon: the setting {@code eps}, a bare value, or else the default. */
    double epsilon(String bare, double otherwise) {
        String value = bare.isEmpty() ? setting("eps") : bare;
        if (!value.matches("(\\d*\\.?\\d+([eE]-?\\d+)?)?")) {
            throw malformed("the part after the colon must be the norm's eps");
        }
        return value.isEmpty() ? otherwise : Double.parseDouble(value);
    }

    Refusal malformed(String reason) {
        return new Refusal("In '" + text + "', " + reason);
    }
}
