package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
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
    private final List<List<Double>> damage = new ArrayList<>();
    private final List<Posterior> posteriors;
    private final List<FilledRow> rows = new ArrayList<>();

    private Imputation(
            Map<String, ? extends List<?>> table, InverseProblem problem, SolverOptions options) {
        TableSchema.checkDirect(problem);
        samples = options.samples();
        TableSchema schema = TableSchema.of(problem.generator());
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
        posteriors.forEach(posterior -> damage.add(schema.damage(posterior)));
        cells.forEach(
                row ->
                        rows.add(
                                inRow(
                                        rows.size(),
                                        () -> schema.decode(row, posteriors.get(rows.size())))));
    }

    private Imputation(
            Map<String, ? extends List<?>> table,
            @Nullable String time,
            @Nullable Generator model,
            SolverOptions options) {
        samples = options.samples();
        posteriors = List.of();
        table.forEach(
                (name, cells) ->
                        given.put(name, Collections.unmodifiableList(new ArrayList<>(cells))));
        List<String> header = List.copyOf(given.keySet());
        List<List<@Nullable Object>> cells =
                IntStream.range(0, Cells.rows(given))
                        .mapToObj(
                                r ->
                                        given.values().stream()
                                                .<@Nullable Object>map(column -> column.get(r))
                                                .toList())
                        .toList();
        int timeColumn = time == null ? -1 : ColumnNames.locate("time", time, header);
        TimeAxis axis =
                time == null
                        ? null
                        : new TimeAxis(
                                cells.stream().map(row -> Cells.text(row.get(timeColumn))).toList(),
                                LongStream.range(0, cells.size()).toArray());
        if (axis != null && model != null) {
            axis.checkStep(model);
        }
        int[] steps = axis == null ? IntStream.range(0, cells.size()).toArray() : axis.steps;
        SeriesColumns numbers =
                new SeriesColumns(header, cells, List.of(timeColumn), Map.of(), model);
        IntStream.range(0, cells.size()).forEach(r -> inRow(r, () -> numbers.check(cells.get(r))));
        numbers.suspects(cells).forEach(Log::warn);
        names = numbers.places.stream().map(header::get).toList();
        Series series = numbers.fill(numbers.values(cells, steps), options, null, Log::warn);
        List<List<Object>> filled = numbers.possible(series::filled, steps);
        List<List<Double>> std = numbers.byRow(series::std, steps);
        List<List<List<Object>>> draws =
                IntStream.range(0, samples)
                        .mapToObj(n -> numbers.possible(c -> series.sample(n, c), steps))
                        .toList();
        IntStream.range(0, steps.length)
                .forEach(
                        r ->
                                rows.add(
                                        new FilledRow(
                                                filled.get(r),
                                                std.get(r),
                                                draws.stream().map(draw -> draw.get(r)).toList())));
        damage.addAll(numbers.byRow(series::damage, steps));
    }

    /**
     * Fills the columns of numbers of a table whose rows are even steps in time.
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
        return new Imputation(table, time, model, options);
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

        Map<String, List<Double>> chances = new LinkedHashMap<>();
        IntStream.range(0, names.size())
                .forEach(
                        c ->
                                chances.put(
                                        names.get(c),
                                        damage.stream().map(row -> row.get(c)).toList()));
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
