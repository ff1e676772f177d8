package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Tells a file's decimal mark from its numbers: 1.5 shows a point, but 1.500 could be either. */
final class MarkEvidence {

    private final char separator;
    private final Map<DecimalMark, String> shown = new EnumMap<>(DecimalMark.class);
    private @Nullable String ambiguous;

    MarkEvidence(char separator) {
        this.separator = separator;
    }

    void add(long line, String cell) {
        double point = DecimalMark.POINT.parse(cell);
        double comma = DecimalMark.COMMA.parse(cell);
        if (Double.isNaN(point) != Double.isNaN(comma)) {
            shown.computeIfAbsent(
                    Double.isNaN(comma) ? DecimalMark.POINT : DecimalMark.COMMA,
                    mark -> place(line, cell));
        } else if (ambiguous == null
                && Double.compare(point, comma) != 0
                && !isCustomary(cell.contains(",") ? DecimalMark.COMMA : DecimalMark.POINT)) {
            ambiguous = place(line, cell);
        }
    }

    DecimalMark mark() {
        if (shown.size() > 1) {
            throw Faults.of(
                    "There is a decimal point in %s, but a decimal comma in %s; use one of them"
                            + " throughout",
                    shown.get(DecimalMark.POINT), shown.get(DecimalMark.COMMA));
        }
        if (shown.isEmpty() && ambiguous != null) {
            throw Faults.of(
                    "The mark in %s could set off decimals or thousands; give `decimal` point or"
                            + " `decimal` comma",
                    ambiguous);
        }
        return shown.keySet().stream()
                .findFirst()
                .orElse(isCustomary(DecimalMark.COMMA) ? DecimalMark.COMMA : DecimalMark.POINT);
    }

    /** Semicolons go with decimal commas, and the other separators with points. */
    private boolean isCustomary(DecimalMark mark) {
        return (separator == ';') == (mark == DecimalMark.COMMA);
    }

    private static String place(long line, String cell) {
        return ColumnNames.quote(cell) + " on line " + line;
    }
}
