package ai.djl.mlvamp.internal.table;

import java.math.BigDecimal;
import java.util.Optional;
import java.util.regex.Pattern;

/** Watches a column for a number, such as -999, that stands for a gap. */
public final class Sentinels {
    private static final Pattern NINES = Pattern.compile("-?9{2,}(\\.9*)?|-9");
    private static final double MOST_NEGATIVE_CODE = -9;
    private static final double APART = 2;

    /** So far out, one value of any kind sets the column's scale. */
    private static final double WILD = 30;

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

    /** Takes a value, or ignores NaN. */
    public void add(double value) {
        low.add(value);
        high.add(-value);
    }

    /** Returns the start of a warning, if a value at either end stands apart as a code would. */
    public Optional<String> suspect() {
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
    private static Optional<String> describe(
            double value, long count, double distance, boolean onlyNegative) {
        if (value == 0 || !Float.isFinite((float) value) || !(distance > APART || onlyNegative)) {
            return Optional.empty();
        }
        String text =
                new BigDecimal(Float.toString((float) value)).stripTrailingZeros().toPlainString();
        return distance > WILD
                        || NINES.matcher(text).matches()
                        || (count > 1 && value == Math.rint(value))
                ? Optional.of(
                        text
                                + " comes "
                                + count
                                + " time(s), far from the other values, and counts as data")
                : Optional.empty();
    }
}
