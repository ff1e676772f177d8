package ai.djl.mlvamp.table;

import java.io.Serializable;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * One column of a table, as a model knows it.
 *
 * @param name its name, which is empty if it goes by position
 * @param labels a category's labels; a constant column has one, and other kinds have none
 * @param low the least number that may be filled in
 * @param high the greatest
 */
public record Column(String name, Kind kind, List<String> labels, double low, double high)
        implements Serializable {
    /** The most labels that a category has. */
    public static final int MOST_LABELS = 100;

    /** What a column holds. */
    public enum Kind {
        /** Any numbers. */
        NUMBER,
        /** Whole numbers, to which filled values are rounded. */
        WHOLE,
        /** Labels from a short list, such as yes and no. */
        CATEGORY,
        /** Ids, dates or free text, which the model leaves alone. */
        IGNORE
    }

    /** Checks that the parts agree. */
    public Column {
        Objects.requireNonNull(name);
        Objects.requireNonNull(kind);
        labels = List.copyOf(labels);
        if (labels.isEmpty() == (kind == Kind.CATEGORY)
                || labels.size() > MOST_LABELS
                || !(low <= high)) {
            throw Faults.of(
                    "Column %s needs a range that runs upwards and, only if it is a category, 1 to"
                            + " %s labels",
                    ColumnNames.quote(name), MOST_LABELS);
        }
    }

    static Column number(String name) {
        return new Column(name, Kind.NUMBER, List.of(), -Float.MAX_VALUE, Float.MAX_VALUE);
    }

    /**
     * Returns how many of the model's outputs it takes: one for each label, or none if constant.
     */
    public int width() {
        return labels.size() == 1 ? 0 : Math.max(1, labels.size());
    }

    /** Returns a name for each of the outputs that it takes. */
    Stream<String> outputNames() {
        return labels.isEmpty()
                ? Stream.of(name)
                : labels.stream().limit(width()).map(label -> name + "=" + label);
    }

    Column named(String other) {
        return new Column(other, kind, labels, low, high);
    }

    /** Returns the nearest number that the column can hold, with a float's digits. */
    double possible(float value) {
        double inside = Math.max(low, Math.min(high, Cells.number(value)));
        return kind == Kind.WHOLE ? Math.rint(inside) + 0.0 : inside;
    }
}
