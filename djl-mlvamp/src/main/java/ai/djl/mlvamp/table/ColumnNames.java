package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.JsonUtils;
import java.text.Normalizer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Finds named columns in a header, whatever their order, case or word separators. */
final class ColumnNames {

    private static final int MOST_LISTED = 8;
    private static final int LONGEST_QUOTE = 40;
    private static final Pattern SEPARATORS = Pattern.compile("[\\s\\p{Z}._]+");
    private static final Pattern PUNCTUATION = Pattern.compile("[^\\p{L}\\p{M}\\p{N}]+");

    /** Strictest first. The last undoes R, which turns each sign in a name into a dot. */
    private static final List<UnaryOperator<String>> SPELLINGS =
            List.of(
                    String::strip,
                    name -> folded(name, SEPARATORS),
                    name -> folded(name, PUNCTUATION));

    private ColumnNames() {}

    /** Returns the JSON array in a metadata entry, which is untrusted, or none. */
    static <T> List<T> stored(Generator generator, String key, Class<T[]> type) {
        try {
            return List.of(
                    JsonUtils.GSON.fromJson(generator.metadata().getOrDefault(key, "[]"), type));
        } catch (RuntimeException e) {
            throw new IllegalArgumentException(
                    "The model's " + key + " is damaged; train or calibrate it again", e);
        }
    }

    /** Returns a column's name, or else its place, for a message. */
    static String label(String name, int place) {
        return name.isEmpty() ? "number " + (place + 1) : quote(name);
    }

    /** Returns how many of a header's cells are among some names. */
    static long countKnown(List<String> names, List<String> header) {
        Set<String> known = new HashSet<>();
        names.forEach(name -> known.add(folded(name, PUNCTUATION)));
        known.remove("");
        return header.stream().filter(cell -> known.contains(folded(cell, PUNCTUATION))).count();
    }

    /**
     * Returns each name's place in a header.
     *
     * @throws IllegalArgumentException if a name is missing, or could mean two columns
     */
    static int[] locate(List<String> names, List<String> header) {
        int[] places = new int[names.size()];
        Arrays.fill(places, -1);
        boolean[] taken = new boolean[header.size()];
        for (UnaryOperator<String> spelling : SPELLINGS) {
            IntFunction<String> key = c -> taken[c] ? "" : spelling.apply(header.get(c));
            Map<String, List<Integer>> free =
                    Cells.places(IntStream.range(0, taken.length).mapToObj(key).toList());
            free.remove("");
            for (int n = 0; n < places.length; n++) {
                List<Integer> found = free.get(spelling.apply(names.get(n)));
                if (places[n] >= 0 || found == null) {
                    continue;
                }
                if (found.size() > 1 || taken[found.get(0)]) {
                    throw Faults.of(
                            "It is unclear which column is %s, as a name is repeated; give each its"
                                    + " own name",
                            quote(names.get(n)));
                }
                places[n] = found.get(0);
                taken[places[n]] = true;
            }
        }
        int[] missing = Indices.where(places.length, n -> places[n] < 0);
        if (missing.length > 0) {
            throw Faults.of(
                    "The model needs the column(s) %s, but the table has %s; rename them, or add"
                            + " them with no values",
                    list(Cells.picked(names, missing)), list(header));
        }
        return places;
    }

    /** Does the same for the column that an argument names. */
    static int locate(String argument, String name, List<String> header) {
        if (!header.contains(name) && countKnown(List.of(name), header) == 0) {
            throw Faults.of(
                    "`%s` names the column %s, but the table has %s",
                    argument, quote(name), list(header));
        }
        return locate(List.of(name), header)[0];
    }

    /** Returns the first few of some names, for a message. */
    static String list(List<String> names) {
        return joined(names.stream().map(ColumnNames::quote).toList());
    }

    static String joined(List<String> items) {
        int shown = Math.min(items.size(), MOST_LISTED);
        String more = items.size() > shown ? " and " + (items.size() - shown) + " more" : "";
        return String.join(", ", items.subList(0, shown)) + more;
    }

    /** Returns a file's text as a message may show it: short, and with no control characters. */
    static String quote(String text) {
        String start =
                text.length() > LONGEST_QUOTE ? text.substring(0, LONGEST_QUOTE) + "..." : text;
        return "'" + start.replaceAll("\\p{Cc}", " ") + "'";
    }

    private static String folded(String name, Pattern ignored) {
        String plain = Normalizer.normalize(name, Normalizer.Form.NFKC);
        return ignored.matcher(plain.toUpperCase(Locale.ROOT)).replaceAll(" ").strip();
    }
}
