package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.table.ColumnNames;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads the objects in a table's cells: numbers, booleans, text, and null for a gap. */
final class Cells {
    private Cells() {}

    static boolean isGap(@Nullable Object cell) {
        return cell instanceof Number number
                ? Double.isNaN(number.doubleValue())
                : cell == null || DecimalMark.isGap(cell.toString());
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

    /** Returns a cell as a label. */
    static String text(@Nullable Object cell) {
        return cell instanceof Number && Double.isFinite(number(cell))
                ? new BigDecimal(cell.toString()).stripTrailingZeros().toPlainString()
                : String.valueOf(cell).strip();
    }

    /** Returns what a label is compared by, so that 1, 1.0 and TRUE are one label. */
    static Object key(@Nullable Object cell) {
        double number = number(cell);
        return Double.isNaN(number) ? text(cell) : Double.valueOf(number + 0.0);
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
