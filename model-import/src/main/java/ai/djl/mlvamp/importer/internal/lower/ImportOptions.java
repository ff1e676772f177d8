package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.Arrays;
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
        String logVariance,
        String latentShape,
        boolean verify,
        boolean whole,
        String device) {

    private static final List<String> KEYS =
            List.of(
                    "layers",
                    "from",
                    "to",
                    "conditionInput",
                    "conditionColumns",
                    "logVariance",
                    "latentShape",
                    "verify",
                    "whole",
                    "device");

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
                text.apply("logVariance"),
                text.apply("latentShape"),
                !text.apply("verify").equalsIgnoreCase("false"),
                text.apply("whole").equalsIgnoreCase("true"),
                text.apply("device"));
    }

    /** Refuses {@code layers} for a format that records its own. */
    public void refuseLayers(String format) {
        if (!layers.isEmpty()) {
            throw new Refusal(
                    format
                            + " records its own layers; leave `layers` out, and use `from` and `to`"
                            + " to pick a part");
        }
    }

    /** Returns these options with another label input. */
    public ImportOptions withConditionInput(String name) {
        return new ImportOptions(
                layers,
                from,
                to,
                name,
                conditionColumns,
                logVariance,
                latentShape,
                verify,
                whole,
                device);
    }

    /** Returns whether the log variance is a half of the one output. */
    public boolean halvesOutput() {
        return logVariance.matches("(first|second)-half");
    }

    /** Returns the latent's sizes, or none if they were not given. */
    public List<Long> latentSizes() {
        return latentShape.isEmpty()
                ? List.of()
                : Arrays.stream(sizes(latentShape, "`latentShape`")).boxed().toList();
    }

    /** Reads sizes such as {@code 8x4x4}. */
    public static long[] sizes(String text, String what) {
        if (!text.matches("[1-9]\\d{0,8}([x,][1-9]\\d{0,8}){0,5}")) {
            throw new Refusal(what + " must be sizes such as 8x4x4, but is '" + text + "'");
        }
        return Arrays.stream(text.split("[x,]", -1)).mapToLong(Long::parseLong).toArray();
    }
}
