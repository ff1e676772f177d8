package ai.djl.mlvamp.programs;

import ai.djl.mlvamp.table.Imputation;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.training.TrainedDecoder;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import tech.tablesaw.api.Table;
import tech.tablesaw.columns.Column;

/** Fills the gaps in a Tablesaw table, with a model that is trained on the table itself. */
public final class FillTable {
    private FillTable() {}

    /** Takes a CSV file, and the file to write. */
    public static void main(String[] args) {
        Table table = Table.read().csv(args[0]);
        fill(table, DecoderTrainer.builder().build());
        table.write().csv(args[1]);
    }

    static Imputation fill(Table table, DecoderTrainer trainer) {
        Map<String, List<?>> columns = new LinkedHashMap<>();
        table.columns().forEach(column -> columns.put(column.name(), column.asList()));
        TrainedDecoder trained = trainer.train(columns);
        System.out.println(trained.report());
        Imputation result = Imputation.of(columns, trained.generator());
        result.filled().forEach((name, cells) -> fillGaps(table.column(name), cells));
        return result;
    }

    @SuppressWarnings("unchecked") // a filled cell has the class of its column's other cells
    private static <T> void fillGaps(Column<T> column, List<?> cells) {
        for (int row = 0; row < cells.size(); row++) {
            if (column.isMissing(row) && cells.get(row) != null) {
                column.set(row, (T) cells.get(row));
            }
        }
    }
}
