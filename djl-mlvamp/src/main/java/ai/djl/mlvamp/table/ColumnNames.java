package ai.djl.mlvamp.table;

import ai.djl.mlvamp.model.Generator;
import ai.djl.util.JsonUtils;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Finds named columns in a header, whatever their order, case or word separators. */
public final class ColumnNames {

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

    /** Returns the name that a generator has stored for each output and label, or none. */
    public static List<String> stored(Generator generator) {
        return stored(generator, "mlvamp.calibration.columns", String[].class);
    }

    /** Returns the JSON array in a metadata entry, which is untrusted, or none. */
    public static <T> List<T> stored(Generator generator, String key, Class<T[]> type) {
        try {
            return List.of(
                    JsonUtils.GSON.fromJson(generator.metadata().getOrDefault(key, "[]"), type));
        } catch (RuntimeException e) {
            throw new IllegalArgumentException(
                    "The model's " + key + " is damaged; train or calibrate it again", e);
        }
    }

    /** Returns a column's name, or else its place, for a message. */
    public static String label(List<String> names, int column) {
        return column < names.size() && !names.get(column).isEmpty()
                ? quote(names.get(column))
                : "number " + (column + 1);
    }

    /** Returns how many of a header's cells are among some names. */
    public static long countKnown(List<String> names, List<String> header) {
        Set<String> known =
                names.stream().map(name -> folded(name, PUNCTUATION)).collect(Collectors.toSet());
        return header.stream()
                .map(cell -> folded(cell, PUNCTUATION))
                .filter(cell -> !cell.isEmpty() && known.contains(cell))
                .count();
    }

    /**
     * Returns each name's place in a header.
     *
     * @throws IllegalArgumentException if a name is missing, or could mean two columns
     */
    public static int[] locate(List<String> names, List<String> header) {
        int[] places = new int[names.size()];
        Arrays.fill(places, -1);
        boolean[] taken = new boolean[header.size()];
        for (UnaryOperator<String> spelling : SPELLINGS) {
            Map<String, List<Integer>> free = new HashMap<>();
            for (int c = 0; c < taken.length; c++) {
                if (!taken[c]) {
                    free.computeIfAbsent(spelling.apply(header.get(c)), key -> new ArrayList<>())
                            .add(c);
                }
            }
            free.remove("");
            for (int n = 0; n < places.length; n++) {
                List<Integer> found = free.get(spelling.apply(names.get(n)));
                if (places[n] >= 0 || found == null) {
                    continue;
                }
                if (found.size() > 1 || taken[found.get(0)]) {
                    throw new IllegalArgumentException(
                            "It is unclear which column is "
                                    + quote(names.get(n))
                                    + ", as a name is repeated; give each column its own name");
                }
                places[n] = found.get(0);
                taken[places[n]] = true;
            }
        }
        List<String> missing =
                IntStream.range(0, places.length)
                        .filter(n -> places[n] < 0)
                        .mapToObj(names::get)
                        .toList();
        if (!missing.isEmpty()) {
            throw new IllegalArgumentException(
                    "The model needs the column(s) "
                            + list(missing)
                            + ", but the table has "
                            + list(header)
                            + "; rename them, or add them with no values");
        }
        return places;
    }

    /** Does the same for the column that an argument names. */
    public static int locate(String argument, String name, List<String> header) {
        if (!header.contains(name) && countKnown(List.of(name), header) == 0) {
            throw new IllegalArgumentException(
                    "`"
                            + argument
                            + "` names the column "
                            + quote(name)
                            + ", but the table has "
                            + list(header));
        }
        return locate(List.of(name), header)[0];
    }

    /** Returns the first few of some names, for a message. */
    public static String list(List<String> names) {
        return joined(names.stream().map(ColumnNames::quote).toList());
    }

    /** Returns the first few of some columns, each by its name or else its place. */
    public static String list(List<String> names, int[] columns) {
        return joined(IntStream.of(columns).mapToObj(c -> label(names, c)).toList());
    }

    private static String joined(List<String> items) {
        return String.join(", ", items.subList(0, Math.min(items.size(), MOST_LISTED)))
                + (items.size() > MOST_LISTED
                        ? " and " + (items.size() - MOST_LISTED) + " more"
                        : "");
    }

    /** Returns a file's text as a message may show it: short, and with no control characters. */
    public static String quote(String text) {
        String start =
                text.length() > LONGEST_QUOTE ? text.substring(0, LONGEST_QUOTE) + "..." : text;
        return "'" + start.replaceAll("\\p{Cc}", " ") + "'";
    }

    private static String folded(String name, Pattern ignored) {
        String plain = Normalizer.normalize(name, Normalizer.Form.NFKC);
        return ignored.matcher(plain.toUpperCase(Locale.ROOT)).replaceAll(" ").strip();
    }
}
