package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the user has said about a file, by key. An empty string stands for nothing. */
public record ImportOptions(Map<String, String> given) {
    private static final String KEYS =
            "layers, from, to, conditionInput, conditionColumns, logVariance, latentShape, verify,"
                    + " whole, device";

    /** Checks the keys. */
    public ImportOptions {
        for (String key : given.keySet()) {
            if (!List.of(KEYS.split(", ")).contains(key)) {
                throw Refusal.of("Unknown import option '%s'; the options are [%s]", key, KEYS);
            }
        }
        if (!given.getOrDefault("verify", "").trim().matches("(?i)true|false|")) {
            throw Refusal.of("verify must be true or false, but is '%s'", given.get("verify"));
        }
    }

    /** Returns one option. */
    public String get(String key) {
        return given.getOrDefault(key, "").trim();
    }

    /** Returns whether one option is given. */
    public boolean has(String key) {
        return !get(key).isEmpty();
    }

    /** Returns these options with another label input. */
    public ImportOptions withConditionInput(String name) {
        Map<String, String> changed = new HashMap<>(given);
        changed.put("conditionInput", name);
        return new ImportOptions(changed);
    }

    /** Refuses {@code layers} for a format that records its own. */
    public void refuseLayers(String format) {
        if (has("layers")) {
            throw Refusal.of(
                    "%s records its own layers; leave `layers` out, and use `from` and `to` to pick"
                            + " a part",
                    format);
        }
    }

    /** Returns whether the import is to be checked against the original. */
    public boolean verify() {
        return !get("verify").equalsIgnoreCase("false");
    }

    /** Returns whether the log variance is a half of the one output. */
    boolean halvesOutput() {
        return get("logVariance").matches("(first|second)-half");
    }

    /** Returns what names the log variance, unless that is a half of the one output. */
    public String head() {
        return halvesOutput() ? "" : get("logVariance");
    }

    /** Returns the latent's sizes, or none if they were not given. */
    public List<Long> latentSizes() {
        return has("latentShape") ? sizes(get("latentShape"), "`latentShape`") : List.of();
    }

    /** Reads sizes such as {@code 8x4x4}. */
    public static List<Long> sizes(String text, String what) {
        if (!text.matches("[1-9]\\d{0,8}([x,][1-9]\\d{0,8}){0,5}")) {
            throw new Refusal(what + " must be sizes such as 8x4x4, but is '" + text + "'");
        }
        return Arrays.stream(text.split("[x,]", -1)).map(Long::valueOf).toList();
    }
}
