package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A CSV file, as spreadsheets and R save them, whose columns have been matched to a model's. Its
 * rows are streamed, so memory does not grow with the file. Faults are thrown as {@link
 * IllegalArgumentException}, with their line, before any row is solved.
 */
public final class CsvTable {
    /**
     * Where {@link #fill} writes, in the input's dialect. The streams are flushed, and left open.
     *
     * @param filled the input with its gaps filled
     * @param std the same layout, with {@link FilledRow#std()} in the model's columns
     * @param report a list of the rows that fit poorly, hold damage or were not filled
     * @param samples a complete table for each sample that the solver's options ask for
     * @param lower the filled table with each filled number's 5% quantile
     * @param upper the same with its 95% quantile
     * @param damage the same layout, with each number's probability of being wrong
     * @param repairs whether numbers that are probably wrong are filled as gaps are
     */
    public record Outputs(
            OutputStream filled,
            @Nullable OutputStream std,
            @Nullable OutputStream report,
            List<OutputStream> samples,
            @Nullable OutputStream lower,
            @Nullable OutputStream upper,
            @Nullable OutputStream damage,
            boolean repairs) {

        /** Asks for no quantiles. */
        public Outputs(
                OutputStream filled,
                @Nullable OutputStream std,
                @Nullable OutputStream report,
                List<OutputStream> samples) {
            this(filled, std, report, samples, null, null, null, false);
        }
    }

    /**
     * What {@link #fill} did.
     *
     * @param gaps the number of cells that were filled
     * @param poorRows the number of rows that fit poorly
     * @param warnings a line for each kind of trouble that rows had
     */
    public record Summary(long gaps, long poorRows, List<String> warnings) {}

    private static final int MOST_SAMPLED_ROWS = 20_000;
    private static final int MOST_SAMPLED_CELLS = 2_000_000;

    private final CsvRows rows;
    private final TableSchema schema;
    private final List<String> warnings;

    private CsvTable(Source source, TableSchema model, CsvOptions options) throws IOException {
        rows = new CsvRows(source, model, options);
        Layout layout = rows.layout;
        List<String> own =
                IntStream.of(layout.places)
                        .filter(place -> place < layout.header.size())
                        .mapToObj(layout.header::get)
                        .filter(name -> !name.isEmpty())
                        .distinct()
                        .toList();
        schema = own.size() == layout.places.length ? model.withNames(own) : model;
        warnings = rows.warnings();
        int last = layout.places[layout.places.length - 1];
        if (!layout.byName && !model.names().isEmpty()) {
            warnings.add(
                    "There is no header, so the columns are taken to be "
                            + ColumnNames.list(model.names()));
        } else if (!layout.byName && last >= layout.places.length) {
            warnings.add(
                    "The model has no column names, so it takes the columns of numbers in order,"
                            + " from "
                            + ColumnNames.label(layout.header, layout.places[0])
                            + " to "
                            + ColumnNames.label(layout.header, last)
                            + "; `columns` chooses others");
        }
        ColumnNames.locate(options.predictors, schema.names());
        checkCells();
    }

    /** Reads a file through, to learn its dialect and to find its faults. */
    public static CsvTable open(Path file, TableSchema schema, CsvOptions options)
            throws IOException {
        try {
            return new CsvTable(source(file), schema, options);
        } catch (IllegalArgumentException e) {
            throw inFile(file, e);
        }
    }

    /** Does the same for a file's bytes. */
    public static CsvTable of(byte[] bytes, TableSchema schema, CsvOptions options)
            throws IOException {
        byte[] copy = bytes.clone();
        return new CsvTable(() -> new ByteArrayInputStream(copy), schema, options);
    }

    /**
     * Reads a file's columns for training, which needs no model. Past 20,000 rows or 2 million
     * cells, it takes a uniform sample of the rows.
     */
    public static Map<String, List<@Nullable Object>> readColumns(
            Path file, CsvOptions options, long seed) throws IOException {
        try {
            CsvRows rows = new CsvRows(source(file), null, options);
            int[] places = rows.layout.places;
            List<List<@Nullable Object>> columns =
                    Stream.<List<@Nullable Object>>generate(ArrayList::new)
                            .limit(places.length)
                            .toList();
            sample(
                    rows,
                    cells -> {},
                    Math.min(MOST_SAMPLED_ROWS, MOST_SAMPLED_CELLS / places.length),
                    seed,
                    row ->
                            IntStream.range(0, places.length)
                                    .forEach(c -> columns.get(c).add(row.cells().get(c))));
            Map<String, List<@Nullable Object>> table = new LinkedHashMap<>();
            IntStream.range(0, places.length)
                    .forEach(c -> table.put(rows.layout.names.get(places[c]), columns.get(c)));
            return table;
        } catch (IllegalArgumentException e) {
            throw inFile(file, e);
        }
    }

    /** Returns the number of rows, bad ones included. */
    public long rows() {
        return rows.count();
    }

    /** Returns the model's columns, under the file's names if each has its own. */
    public TableSchema schema() {
        return schema;
    }

    /** Returns what was assumed about the file that its author might not expect. */
    public List<String> warnings() {
        return List.copyOf(warnings);
    }

    /** Returns the sound rows of a uniform sample, by the number of their line. */
    public Map<Long, Measurement> examples(int most, long seed) throws IOException {
        Map<Long, Measurement> examples = new LinkedHashMap<>();
        sample(
                rows,
                schema::encode,
                most,
                seed,
                row -> examples.put(row.line().number(), schema.encode(row.cells())));
        return examples;
    }

    /** Writes the table with its gaps filled, and all else exactly as it was. */
    public Summary fill(
            InverseProblem problem,
            SolverOptions options,
            Outputs outputs,
            @Nullable Progress progress)
            throws IOException {
        TableSchema.checkDirect(problem);
        Checks.length("list of sample streams", outputs.samples().size(), options.samples());
        return new CsvFilling(rows, schema, outputs).run(problem, options, progress);
    }

    /**
     * Encodes every row, and warns of bad rows, unknown labels and numbers that look like codes.
     */
    private void checkCells() throws IOException {
        List<Column> columns = schema.columns();
        List<Sentinels> codes = Stream.generate(Sentinels::new).limit(columns.size()).toList();
        LineTally bad = new LineTally("are bad, and are passed over");
        LineTally unknown =
                new LineTally(
                        "hold a label that the model lacks, which stays but tells it nothing");
        GapSpellings spellings = new GapSpellings(rows, schema);
        rows.read(
                schema::encode,
                row -> {
                    spellings.add(row);
                    if (!row.fault().isEmpty()) {
                        bad.add(row.line().number(), row.fault());
                    }
                    String note = "";
                    for (int c = 0; c < row.cells().size(); c++) {
                        Object cell = row.cells().get(c);
                        if (columns.get(c).kind() != Column.Kind.CATEGORY) {
                            codes.get(c).add(Cells.number(cell));
                        } else if (cell != null && schema.isUnknown(c, cell)) {
                            note =
                                    ColumnNames.quote(Cells.text(cell))
                                            + " in "
                                            + ColumnNames.label(schema.names(), c);
                        }
                    }
                    if (!note.isEmpty()) {
                        unknown.add(row.line().number(), note);
                    }
                });
        spellings.warning().ifPresent(warnings::add);
        Stream.of(bad, unknown)
                .filter(tally -> tally.count() > 0)
                .map(LineTally::summary)
                .forEach(warnings::add);
        warnings.addAll(Sentinels.warnings(codes, schema.names()));
    }

    private static void sample(
            CsvRows rows,
            Consumer<List<?>> check,
            int most,
            long seed,
            Consumer<CsvRows.Row> reader)
            throws IOException {
        long[] chosen = Reservoir.choose(rows.count(), most, seed);
        AtomicLong index = new AtomicLong();
        rows.read(
                check,
                row -> {
                    boolean sound = !row.cells().isEmpty();
                    if ((sound || !row.fault().isEmpty())
                            && Arrays.binarySearch(chosen, index.getAndIncrement()) >= 0
                            && sound) {
                        reader.accept(row);
                    }
                });
    }

    static Source source(Path file) {
        if (Files.exists(file) && !Files.isRegularFile(file)) {
            throw new IllegalArgumentException(
                    "This is a folder or a pipe; give a file, as a table is read more than once");
        }
        return () -> Files.newInputStream(file);
    }

    static IllegalArgumentException inFile(Path file, IllegalArgumentException e) {
        return new IllegalArgumentException(file + ": " + e.getMessage(), e);
    }
}
