package ai.djl.mlvamp.table;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Watches for a label, such as NA for North America, that is read as a gap in a file whose other
 * gaps are empty.
 */
final class GapSpellings {

    private final CsvRows rows;
    private final TableSchema schema;
    private boolean hasEmptyGaps;
    private @Nullable String suspect;

    GapSpellings(CsvRows rows, TableSchema schema) {
        this.rows = rows;
        this.schema = schema;
    }

    void add(CsvRows.Row row) {
        for (int c = 0; c < row.cells().size(); c++) {
            String cell = row.line().cell(rows.layout.places[c]);
            if (row.cells().get(c) != null || cell.equals(CsvOptions.GAP)) {
                continue;
            }
            if (cell.isBlank()) {
                hasEmptyGaps = true;
            } else if (suspect == null
                    && schema.columns().get(c).kind() == Column.Kind.CATEGORY
                    && cell.chars().allMatch(Character::isLetter)) {
                suspect =
                        ColumnNames.quote(cell)
                                + " stands among the labels of "
                                + schema.label(c)
                                + ", as on line "
                                + row.line().number()
                                + ", and is filled as a gap, though other gaps are empty; if it is"
                                + " a label, give `notMissing` "
                                + cell;
            }
        }
    }

    Optional<String> warning() {
        return Optional.ofNullable(suspect).filter(any -> hasEmptyGaps);
    }
}
