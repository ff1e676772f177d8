package ai.djl.mlvamp.importer.internal.graph;

import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;

/** What the user has said about a file; an empty string stands for nothing. */
public record ImportOptions(
        String layers,
        String from,
        String to,
        String conditionInput,
        String conditionColumns,
        boolean verify) {

    private static final List<String> KEYS =
            List.of("layers", "from", "to", "conditionInput", "conditionColumns", "verify");

    /** Reads the options by key. */
    public static ImportOptions of(Map<String, String> given) {
        for (String key : given.keySet()) {
            if (!KEYS.contains(key)) {
                throw new Refusal("Unknown import option '" + key + "'; the options are " + KEYS);
            }
        }
        UnaryOperator<String> text = key -> given.getOrDefault(key, "").trim();
        if (!text.apply("verify").matches("(?i)true|false|")) {
            throw new Refusal(
                    "verify must be true or false, but is '" + text.apply("verify") + "'");
        }
        return new ImportOptions(
                text.apply("layers"),
                text.apply("from"),
                text.apply("to"),
                text.apply("conditionInput"),
                text.apply("conditionColumns"),
                !text.apply("verify").equalsIgnoreCase("false"));
    }

    /** Refuses {@code layers} for a format that records its own. */
    public void refuseLayers(String format) {
        if (!layers.isEmpty()) {
            throw new Refusal(
                    format
                            + " records its own layers; leave --layers out, and use --from and --to"
                            + " to pick a part");
        }
    }
}
