package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Checks;
import java.math.BigDecimal;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the objects in a table's cells: numbers, booleans, text, and null for a gap. */
final class Cells {
    /** Text that is a value, though it looks like a gap, a code or a wild number. */
    record Literal(String text) {
        @Override
        public String toString() {
            return text;
        }
    }

    private Cells() {}

    static boolean isGap(@Nullable Object cell) {
        if (cell instanceof Number number) {
            return Double.isNaN(number.doubleValue());
        }
        return cell == null || (!(cell instanceof Literal) && DecimalMark.isGap(cell.toString()));
    }

    /** Returns a cell's number, or NaN if it holds none. */
    static double number(@Nullable Object cell) {
        if (cell instanceof Float) {
            return Double.parseDouble(cell.toString());
        }
        return cell instanceof Number number
                ? number.doubleValue()
                : DecimalMark.POINT.parse(String.valueOf(cell));
    }

    /** Returns a cell's number, or NaN if the user has vouched for it. */
    static double screened(@Nullable Object cell) {
        return cell instanceof Literal ? Double.NaN : number(cell);
    }

    /** Returns the finite numbers among some cells. */
    static double[] numbers(List<?> cells) {
        return cells.stream().mapToDouble(Cells::number).filter(Double::isFinite).toArray();
    }

    /** Returns whether a spelling of a gap is a word, as NA is, and so may be a label too. */
    static boolean mayBeLabel(@Nullable Object cell) {
        return cell instanceof String text
                && !text.isEmpty()
                && text.chars().allMatch(Character::isLetter);
    }

    /** Returns a cell as a label. */
    static String text(@Nullable Object cell) {
        return cell instanceof Number && Double.isFinite(number(cell))
                ? new BigDecimal(cell.toString()).stripTrailingZeros().toPlainString()
                : String.valueOf(cell).strip();
    }

    /**
     * Returns what a label is compared by, so that 1, 1.0 and TRUE are one label, as are Male and
     * male.
     */
    static Object key(@Nullable Object cell) {
        double number = number(cell);
        if (!Double.isNaN(number)) {
            return number + 0.0;
        }
        String text = Normalizer.normalize(text(cell), Normalizer.Form.NFKC);
        // Codes of one letter may differ by case alone.
        return text.length() > 1 ? text.toLowerCase(Locale.ROOT) : text;
    }

    /** Returns the places of each distinct item, in the order in which they first come. */
    static Map<String, List<Integer>> places(List<String> items) {
        Map<String, List<Integer>> places = new LinkedHashMap<>();
        for (int n = 0; n < items.size(); n++) {
            places.computeIfAbsent(items.get(n), any -> new ArrayList<>()).add(n);
        }
        return places;
    }

    /** Returns the commonest of some items, and the first in an order of those that tie. */
    static <T> Optional<T> commonest(Stream<T> items, Comparator<T> order) {
        Map<T, Integer> counts = new TreeMap<>(order);
        items.forEach(item -> counts.merge(item, 1, Integer::sum));
        return counts.entrySet().stream().max(Map.Entry.comparingByValue()).map(Map.Entry::getKey);
    }

    /**
     * Returns the cell at one place in each of some lists: a row of columns, or a column of rows.
     */
    static List<@Nullable Object> across(List<? extends List<?>> lists, int place) {
        return lists.stream().<@Nullable Object>map(cells -> cells.get(place)).toList();
    }

    /** Returns the items at some places. */
    static <T extends @Nullable Object> List<T> picked(List<T> items, int[] places) {
        return IntStream.of(places).mapToObj(items::get).toList();
    }

    /** Returns the number of rows in some columns, which must be of one length. */
    static int rows(Map<String, ? extends List<?>> columns) {
        int rows = columns.values().stream().mapToInt(List::size).max().orElse(0);
        columns.forEach(
                (name, cells) ->
                        Checks.length("column " + ColumnNames.quote(name), cells.size(), rows));
        return rows;
    }
}
