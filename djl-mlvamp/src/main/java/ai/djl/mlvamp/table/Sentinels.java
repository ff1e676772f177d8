package ai.djl.mlvamp.table;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** Watches a column for a number that stands for a gap, such as -999, or that is a gross error. */
final class Sentinels {
    private static final Pattern NINES = Pattern.compile("-?9{2,}(\\.9*)?|-9");
    private static final double MOST_NEGATIVE_CODE = -9;
    private static final double APART = 2;

    /** So far out, one value of any kind sets the column's scale. */
    private static final double WILD = 30;

    /** Among so many values, one that lies apart is no accident of a small sample. */
    private static final int MANY = 50;

    private static final int MOST_SUSPECTS = 5;

    /** The least value, how often it came, and the next least. */
    private static final class End {
        double value = Double.POSITIVE_INFINITY;
        double next = Double.POSITIVE_INFINITY;
        long count;

        void add(double x) {
            if (x < value) {
                next = value;
                value = x;
                count = 1;
            } else if (x == value) {
                count++;
            } else if (x < next) {
                next = x;
            }
        }
    }

    private final End low = new End();
    private final End high = new End();
    private long seen;

    /** Takes a value, or ignores NaN. */
    void add(double value) {
        seen += Double.isNaN(value) ? 0 : 1;
        low.add(value);
        high.add(-value);
    }

    /** Watches each column of numbers in a table. */
    static final class Table {
        private final TableSchema schema;
        private final List<Sentinels> columns;

        Table(TableSchema schema) {
            this.schema = schema;
            columns = schema.columns().stream().map(any -> new Sentinels()).toList();
        }

        void add(List<?> row) {
            for (int c = 0; c < row.size(); c++) {
                if (schema.columns().get(c).kind() != Column.Kind.CATEGORY) {
                    columns.get(c).add(Cells.number(row.get(c)));
                }
            }
        }

        /** Returns a warning for each of the first few columns that hold a suspect. */
        List<String> warnings() {
            String remedy =
                    "; if it marks a gap, name it in `missing`, and if it is wrong, set findDamage";
            List<String> warnings = new ArrayList<>();
            for (int c = 0; c < columns.size() && warnings.size() < MOST_SUSPECTS; c++) {
                String column = "In column " + schema.label(c) + ", ";
                columns.get(c).suspect().ifPresent(text -> warnings.add(column + text + remedy));
            }
            return warnings;
        }
    }

    /** Returns the start of a warning, if a value at either end stands apart as a code would. */
    Optional<String> suspect() {
        // A column may have a code at each end, so the inner values give the scale.
        double range = -high.next - low.next;
        boolean onlyNegative = low.value <= MOST_NEGATIVE_CODE && low.next >= 0;
        if (range <= 0) {
            return Optional.empty();
        }
        return describe(low.value, low.count, (low.next - low.value) / range, onlyNegative)
                .or(
                        () ->
                                describe(
                                        -high.value,
                                        high.count,
                                        (high.next - high.value) / range,
                                        false));
    }

    /** The distance to the nearest other value is in units of the others' range. */
    private Optional<String> describe(
            double value, long count, double distance, boolean onlyNegative) {
        if (value == 0 || !Float.isFinite((float) value) || !(distance > APART || onlyNegative)) {
            return Optional.empty();
        }
        String text =
                new BigDecimal(Float.toString((float) value)).stripTrailingZeros().toPlainString();
        boolean isCode = NINES.matcher(text).matches() || (count > 1 && value == Math.rint(value));
        String warning =
                text
                        + " comes "
                        + count
                        + " time(s), far from the other values, and counts as data";
        return isCode || distance > (seen < MANY ? WILD : APART)
                ? Optional.of(warning)
                : Optional.empty();
    }
}
