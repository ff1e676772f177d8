package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A table in memory, with its gaps filled. A table is a map from each column's name to its cells,
 * which are as {@link TableSchema} describes. Columns that the model lacks pass through. A filled
 * cell has the class of its column's other cells, where that class can hold it.
 *
 * <pre>{@code
 * Imputation imputation = Imputation.of(table, generator);
 * Map<String, List<Object>> filled = imputation.filled();
 * Map<String, List<Double>> errors = imputation.std();
 * }</pre>
 */
public final class Imputation {
    private final Map<String, List<@Nullable Object>> given = new LinkedHashMap<>();
    private final List<String> names;

    private final List<FilledRow> rows;

    private Imputation(Map<String, ? extends List<?>> table, TableSchema schema, Imputer imputer) {

        table.forEach((name, cells) -> given.put(name, Stream.of(cells.toArray()).toList()));
        List<String> header = List.copyOf(given.keySet());
        names = Cells.picked(header, schema.locate(header)).subList(0, schema.filledCount());
        rows = imputer.fill(schema.rows(given));
        for (int r = 0; r < rows.size(); r++) {
            if (!rows.get(r).status().isUsable()) {
                throw new IllegalArgumentException("Row " + r + ": " + rows.get(r).note());
            }
        }
    }

    /**
     * Fills the numbers and labels of a table whose rows are even steps in time.
     *
     * @param table the columns
     * @param time the column that places each row, so that an absent step is a gap; or null to take
     *     the rows in order
     * @param model one from {@link CsvSeries#train}, or null to learn from this table
     * @param options the seed, the threads, the number of samples, and whether to find damage
     * @return the filled table, which has no {@link #posteriors}
     * @throws IllegalArgumentException if a cell is bad, or a time is bad, repeated or irregular
     */
    public static Imputation ofSeries(
            Map<String, ? extends List<?>> table,
            @Nullable String time,
            @Nullable Generator model,
            SolverOptions options) {
        Map<String, List<?>> others = new LinkedHashMap<>(table);
        List<String> times = null;
        if (time != null) {
            List<String> header = List.copyOf(table.keySet());
            List<?> cells = others.remove(header.get(ColumnNames.locate("time", time, header)));
            times = Objects.requireNonNull(cells).stream().map(Cells::text).toList();
        }
        int rows = Checks.between("The number of rows", Cells.rows(table), 1, Integer.MAX_VALUE);
        SeriesRows.Places places =
                new SeriesRows.Places(times, Collections.nCopies(rows, ""), r -> "Row " + r);
        SeriesRows series = new SeriesRows(others, places, Map.of(), model);
        series.warnings.forEach(Log::warn);
        SeriesFilling filling = new SeriesFilling(series, Integer.MAX_VALUE, options, null);
        Imputation filled = new Imputation(table, series.schema, filling.imputer(series.steps));
        filling.notes.forEach(Log::info);
        filling.warnings.forEach(Log::warn);
        Optional<FilledRow> poor = filled.rows.stream().filter(FilledRow::poorFit).findFirst();
        poor.ifPresent(row -> Log.warn(row.note()));
        return filled;
    }

    /** Fills a table with a generator, under the default options. */
    public static Imputation of(Map<String, ? extends List<?>> table, Generator generator) {
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            return of(table, problem, SolverOptions.defaults());
        }
    }

    /**
     * Fills a table with a prepared problem.
     *
     * @throws IllegalArgumentException if a column is missing, or a row cannot be filled
     */
    public static Imputation of(
            Map<String, ? extends List<?>> table, InverseProblem problem, SolverOptions options) {
        TableSchema model = TableSchema.of(problem.generator());
        List<List<@Nullable Object>> rows = model.rows(table);
        TableSchema schema = model.screenedBy(rows);
        Oddities.of(schema, rows).forEach(Log::warn);
        return new Imputation(table, schema, Imputer.of(schema, problem, options, null));
    }

    /** Returns the table with the best guess in each gap. */
    public Map<String, List<@Nullable Object>> filled() {
        return table(FilledRow::value);
    }

    /**
     * Returns the table with one joint draw in its gaps.
     *
     * @param index the draw's number, from 0 to below the number of samples in the options
     * @return the table, in the form in which it was given
     * @throws IndexOutOfBoundsException if there is no such draw
     */
    public Map<String, List<@Nullable Object>> sample(int index) {

        return table((row, c) -> row.sample(index, c));
    }

    /**
     * Returns the table with a quantile in the gaps of its numbers. A table's quantiles are those
     * of its samples, and a series' are a Gaussian's.
     *
     * @param level the probability that the truth lies below, such as 0.05
     * @return the table, in the form in which it was given
     * @throws IllegalArgumentException if a table's options asked for no samples
     */
    public Map<String, List<@Nullable Object>> quantile(double level) {
        return table((row, c) -> row.quantile(level, c));
    }

    /** Returns the error of each cell in the model's columns; see {@link FilledRow#std}. */
    public Map<String, List<Double>> std() {
        return numbers(FilledRow::std);
    }

    /** Returns each row's posterior, which says whether the row fits poorly. */
    public List<Posterior> posteriors() {
        return rows.stream().flatMap(row -> Stream.ofNullable(row.estimate.posterior())).toList();
    }

    /**
     * Returns the probability that each cell is wrong, for the model's columns.
     *
     * @return zeros without {@link SolverOptions.Builder#optFindDamage}, and for gaps and labels
     */
    public Map<String, List<Double>> damage() {
        return numbers(FilledRow::damage);
    }

    private Map<String, List<Double>> numbers(BiFunction<FilledRow, Integer, Double> number) {
        Map<String, List<Double>> table = new LinkedHashMap<>();
        for (int c : Vectors.range(names.size())) {
            table.put(names.get(c), rows.stream().map(row -> number.apply(row, c)).toList());
        }
        return table;
    }

    private Map<String, List<@Nullable Object>> table(
            BiFunction<FilledRow, Integer, @Nullable Object> version) {
        Map<String, List<@Nullable Object>> table = new LinkedHashMap<>(given);
        for (int c = 0; c < names.size(); c++) {
            List<@Nullable Object> cells =
                    new ArrayList<>(Objects.requireNonNull(given.get(names.get(c))));
            Object example =
                    cells.stream().filter(cell -> !Cells.isGap(cell)).findFirst().orElse(null);
            for (int r = 0; r < rows.size(); r++) {
                if (rows.get(r).fills(c)) {
                    cells.set(r, like(example, version.apply(rows.get(r), c)));
                }
            }
            table.put(names.get(c), Collections.unmodifiableList(cells));
        }
        return table;
    }

    private static @Nullable Object like(@Nullable Object example, @Nullable Object value) {
        double number = Cells.number(value);
        if (example instanceof Boolean && (number == 0 || number == 1)) {
            return number == 1;
        }
        if (example instanceof Integer && number == (int) number) {
            return (int) number;
        }
        if (example instanceof Long && number == Math.rint(number)) {
            return (long) number;
        }
        if (example instanceof Number && !Double.isNaN(number)) {
            return example instanceof Float ? (Object) (float) number : (Object) number;
        }
        return example instanceof String ? Cells.text(value) : value;
    }
}
