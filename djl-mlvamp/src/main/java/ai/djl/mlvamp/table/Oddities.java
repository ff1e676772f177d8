package ai.djl.mlvamp.table;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Tells what was decided about a table's codes and wild numbers, in a line for each. */
final class Oddities {

    private final TableSchema schema;
    private final Set<String> coded = new LinkedHashSet<>();
    private final Set<String> spellings = new LinkedHashSet<>();
    private String wild = "";

    Oddities(TableSchema schema) {
        this.schema = schema;
    }

    static List<String> of(TableSchema schema, List<? extends List<?>> rows) {
        Oddities odd = new Oddities(schema);
        rows.forEach(odd::add);
        return odd.describe();
    }

    /** Takes a row, or no cells. */
    void add(List<?> row) {
        for (int c = 0; c < row.size(); c++) {
            if (!Cells.isGap(row.get(c)) && schema.isGap(c, row.get(c))) {
                spellings.add(Cells.text(row.get(c)));
                coded.add(schema.label(c));
            }
        }
        if (wild.isEmpty() && !row.isEmpty() && schema.wild(row) >= 0) {
            wild = schema.wildNote(row);
        }
    }

    List<String> describe() {
        String form =
                "In %s, %s is taken for a gap, as if it were named in `missing`; `notMissing` keeps"
                        + " it";
        String where = ColumnNames.joined(List.copyOf(coded));
        String codes = coded.isEmpty() ? "" : form.formatted(where, String.join(" or ", spellings));
        return Stream.of(codes, wild).filter(line -> !line.isEmpty()).toList();
    }
}
