package ai.djl.mlvamp.table;

import static ai.djl.mlvamp.table.DecimalMark.COMMA;
import static ai.djl.mlvamp.table.DecimalMark.POINT;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Tells a file's decimal mark from its numbers: 1.5 shows a point, but 1.500 could be either. */
final class MarkEvidence {
    private final DecimalMark customary;
    private final Map<DecimalMark, String> shown = new EnumMap<>(DecimalMark.class);
    private @Nullable String ambiguous;

    /** Semicolons go with decimal commas, and the other separators with points. */
    MarkEvidence(char separator) {
        customary = separator == ';' ? COMMA : POINT;
    }

    void add(long line, String cell) {
        double point = POINT.parse(cell);
        double comma = COMMA.parse(cell);
        if (Double.isNaN(point) != Double.isNaN(comma)) {
            shown.computeIfAbsent(Double.isNaN(comma) ? POINT : COMMA, mark -> place(line, cell));
        } else if (ambiguous == null && Double.compare(point, comma) != 0) {
            ambiguous = cell.contains(",") == (customary == COMMA) ? null : place(line, cell);
        }
    }

    DecimalMark mark() {
        if (shown.size() > 1) {
            throw Faults.of(
                    "There is a decimal point in %s, but a decimal comma in %s; use one of them"
                            + " throughout",
                    shown.get(POINT), shown.get(COMMA));
        }
        if (shown.isEmpty() && ambiguous != null) {
            throw Faults.of(
                    "The mark in %s could set off decimals or thousands; give `decimal` point or"
                            + " `decimal` comma",
                    ambiguous);
        }
        return shown.keySet().stream().findFirst().orElse(customary);
    }

    private static String place(long line, String cell) {
        return ColumnNames.quote(cell) + " on line " + line;
    }
}
