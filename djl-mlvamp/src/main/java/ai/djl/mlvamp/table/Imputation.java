package ai.djl.mlvamp.table;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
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
    private final int samples;
    private final TableSchema schema;
    private final List<Posterior> posteriors;
    private final List<FilledRow> rows = new ArrayList<>();

    private Imputation(
            Map<String, ? extends List<?>> table, InverseProblem problem, SolverOptions options) {
        TableSchema.checkDirect(problem);
        samples = options.samples();
        schema = TableSchema.of(problem.generator());
        table.forEach(
                (name, cells) ->
                        given.put(name, Collections.unmodifiableList(new ArrayList<>(cells))));
        List<String> header = List.copyOf(given.keySet());
        names =
                IntStream.of(schema.locate(header))
                        .limit(schema.filledCount())
                        .mapToObj(header::get)
                        .toList();
        List<List<@Nullable Object>> cells = schema.rows(given);
        List<Measurement> measurements = new ArrayList<>();
        cells.forEach(
                row -> measurements.add(inRow(measurements.size(), () -> schema.encode(row))));
        posteriors = problem.solve(measurements, options);
        cells.forEach(
                row ->
                        rows.add(
                                inRow(
                                        rows.size(),
                                        () -> schema.decode(row, posteriors.get(rows.size())))));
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
        return new Imputation(table, problem, options);
    }

    /** Returns the table with the best guess in each gap. */
    public Map<String, List<@Nullable Object>> filled() {
        return table(FilledRow::cells);
    }

    /**
     * Returns the table with one joint draw in its gaps.
     *
     * @param index the draw's number, from 0 to below the number of samples in the options
     * @return the table, in the form in which it was given
     * @throws IndexOutOfBoundsException if there is no such draw
     */
    public Map<String, List<@Nullable Object>> sample(int index) {
        if (index < 0 || index >= samples) {
            throw new IndexOutOfBoundsException(
                    "There is no sample "
                            + index
                            + ", as the options asked for "
                            + samples
                            + "; ask for more with SolverOptions.Builder.optSamples");
        }
        return table(row -> row.samples().get(index));
    }

    /**
     * Returns the table with a quantile of the samples in the gaps of its numbers.
     *
     * @param level the share of the samples that lie below, such as 0.05
     * @return the table, in the form in which it was given
     * @throws IllegalArgumentException if the options asked for no samples
     */
    public Map<String, List<@Nullable Object>> quantile(double level) {
        IdentityHashMap<FilledRow, List<Object>> found = new IdentityHashMap<>();
        return table(row -> found.computeIfAbsent(row, key -> key.quantile(level)));
    }

    /** Returns the error of each cell in the model's columns; see {@link FilledRow#std()}. */
    public Map<String, List<Double>> std() {
        Map<String, List<Double>> errors = new LinkedHashMap<>();
        IntStream.range(0, names.size())
                .forEach(
                        c ->
                                errors.put(
                                        names.get(c),
                                        rows.stream().map(row -> row.std().get(c)).toList()));
        return errors;
    }

    /** Returns each row's posterior, which says whether the row fits poorly. */
    public List<Posterior> posteriors() {
        return Collections.unmodifiableList(posteriors);
    }

    /**
     * Returns the probability that each cell is wrong, for the model's columns.
     *
     * @return zeros without {@link SolverOptions.Builder#optFindDamage}, and for gaps and labels
     */
    public Map<String, List<Double>> damage() {
        List<List<Double>> byRow = posteriors.stream().map(schema::damage).toList();
        Map<String, List<Double>> chances = new LinkedHashMap<>();
        IntStream.range(0, names.size())
                .forEach(
                        c ->
                                chances.put(
                                        names.get(c),
                                        byRow.stream().map(row -> row.get(c)).toList()));
        return chances;
    }

    private Map<String, List<@Nullable Object>> table(Function<FilledRow, List<Object>> version) {
        Map<String, List<@Nullable Object>> table = new LinkedHashMap<>(given);
        for (int c = 0; c < names.size(); c++) {
            int place = c;
            table.computeIfPresent(
                    names.get(c),
                    (name, cells) -> {
                        Object example =
                                cells.stream()
                                        .filter(cell -> !Cells.isGap(cell))
                                        .findFirst()
                                        .orElse(null);
                        return IntStream.range(0, rows.size())
                                .<@Nullable Object>mapToObj(
                                        r ->
                                                Cells.isGap(cells.get(r))
                                                        ? like(
                                                                example,
                                                                version.apply(rows.get(r))
                                                                        .get(place))
                                                        : cells.get(r))
                                .toList();
                    });
        }
        return table;
    }

    private static Object like(@Nullable Object example, Object value) {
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

    private static <T> T inRow(int row, Supplier<T> work) {
        try {
            return work.get();
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("Row " + row + ": " + e.getMessage(), e);
        }
    }
}
