package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.Serializable;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One column of a table, as a model knows it. Formats before 4 lack the last three parts.
 *
 * @param name its name, which is empty if it goes by position
 * @param labels a category's labels; a constant column has one, and other kinds have none
 * @param low the least number that may be filled in
 * @param high the greatest
 * @param origin the model's output is (number − origin) / 10^exponent
 * @param screen which numbers are codes or wild; null if the model has not learned that
 */
public record Column(
        String name,
        Kind kind,
        List<String> labels,
        double low,
        double high,
        double origin,
        int exponent,
        @Nullable Screen screen)
        implements Serializable {

    /** The most labels that a category has. */
    public static final int MOST_LABELS = 100;

    /** A column has no more values than this if it is a scale, whose ends are its bounds. */
    private static final int MOST_GRADES = 11;

    /** An end that this share of the rows have is a bound. */
    private static final double PILED = 0.05;

    /** What a column holds. */
    public enum Kind {
        /** Any numbers. */
        NUMBER,
        /** Whole numbers, to which filled values are rounded. */
        WHOLE,
        /** Labels from a short list, such as yes and no. */
        CATEGORY,
        /** Ids, dates or free text, which the model leaves alone. */
        IGNORE,
        /** Numbers that never fall in a series, unless they start again. */
        COUNTER,
        /** Degrees or radians, which wrap around in a series. */
        ANGLE
    }

    /** Checks that the parts, which are untrusted, agree. */
    public Column {
        Objects.requireNonNull(name);
        labels = List.copyOf(labels);
        boolean isScaled = Double.isFinite(origin) && Math.abs(exponent) < 308;
        boolean suitKind = labels.isEmpty() != (Objects.requireNonNull(kind) == Kind.CATEGORY);
        if (!suitKind || labels.size() > MOST_LABELS || !(low <= high) || !isScaled) {
            throw Faults.of("Column %s has a damaged range or labels", ColumnNames.quote(name));
        }
    }

    static Column number(String name) {
        return new Column(
                name, Kind.NUMBER, List.of(), -Float.MAX_VALUE, Float.MAX_VALUE, 0, 0, null);
    }

    static Column category(String name, List<String> labels) {
        return new Column(name, Kind.CATEGORY, labels, 0, 1, 0, 0, null);
    }

    /**
     * Returns the column of some numbers, with only those bounds that are real.
     *
     * @param rescales whether the model may take them in a unit and from an origin that suit floats
     */
    static Column of(
            String name, Kind kind, double[] numbers, @Nullable Screen screen, boolean rescales) {
        DoubleSummaryStatistics seen = Arrays.stream(numbers).summaryStatistics();
        double min = seen.getMin();
        double max = seen.getMax();
        boolean mayBeScale = kind == Kind.WHOLE && numbers.length >= 4 * MOST_GRADES;
        boolean isScale = mayBeScale && Numbers.distinct(numbers) <= MOST_GRADES;
        double low = isScale || isPiled(numbers, min) ? min : min >= 0 ? 0 : -Double.MAX_VALUE;
        double high = isScale || isPiled(numbers, max) ? max : max <= 0 ? 0 : Double.MAX_VALUE;
        double early = Arrays.stream(numbers, 0, numbers.length * 9 / 10).max().orElse(0);
        for (double whole : new double[] {1, 100}) {
            // Shares and percentages come near their bound from far below, and not only at the end.
            boolean nears = min >= 0 && min < whole / 2 && early > 0.98 * whole && max <= whole;
            high = nears ? Math.min(high, whole) : high;
        }
        double size = Math.max(-min, max);
        boolean losesDigits = Arrays.stream(numbers).anyMatch(x -> Cells.number((float) x) != x);
        double origin = rescales && size > (losesDigits ? 1e2 : 1e4) * (max - min) ? min : 0;
        int exponent = rescales && max > min ? (int) Math.log10(max - min) : 0;
        // The variances of such numbers, and of their noise, would leave a float's range.
        exponent = Math.abs(exponent) > 9 ? exponent : 0;
        return new Column(name, kind, List.of(), low, high, origin, exponent, screen);
    }

    /**
     * Returns how many of the model's outputs it takes: one for each label, or none if constant.
     */
    public int width() {
        return labels.size() == 1 ? 0 : Math.max(1, labels.size());
    }

    /** Returns a name for each of the outputs that it takes. */
    Stream<String> outputNames() {
        return labels().isEmpty()
                ? Stream.of(name())
                : labels().stream().limit(width()).map(label -> name() + "=" + label);
    }

    boolean lacksScreen() {
        return screen == null && kind != Kind.CATEGORY;
    }

    Column with(String name, @Nullable Screen screen) {

        return new Column(name, kind, labels, low, high, origin, exponent, screen);
    }

    /** Returns a number as the model's output. */
    double encoded(double number) {
        double moved = number - origin;
        return exponent == 0 ? moved : moved / Math.pow(10, exponent);
    }

    /** Returns a difference between outputs in the column's unit. */
    double scaled(double output) {
        // A float gains no digits that it never had.
        double digits = (float) output == output ? Cells.number((float) output) : output;
        return exponent == 0 || !Double.isFinite(digits)
                ? digits
                : BigDecimal.valueOf(digits).scaleByPowerOfTen(exponent).doubleValue();
    }

    /** Returns the number nearest to an output that the column can hold. */
    double possible(double output) {
        double inside = Math.max(low, Math.min(high, origin + scaled(output)));
        return kind() == Kind.WHOLE ? Math.rint(inside) + 0.0 : inside;
    }

    private static boolean isPiled(double[] numbers, double end) {
        return Numbers.count(numbers, end) >= Math.max(5, PILED * numbers.length);
    }
}
