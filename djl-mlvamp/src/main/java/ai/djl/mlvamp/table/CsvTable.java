package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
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
     * @param std the same layout, with {@link FilledRow#std} in the model's columns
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
     * What filling a file did.
     *
     * @param rows the number of rows in the file
     * @param gaps the number of cells that were filled
     * @param poorRows the number of rows that fit poorly
     * @param warnings a line for each kind of trouble that rows had
     * @param training lines on what a series' columns were taken for, and on its held-out gaps; or
     *     ""
     */
    public record Summary(
            long rows, long gaps, long poorRows, List<String> warnings, String training) {}

    private static final int BLOCK_ROWS = 2048;
    private static final int BLOCK_CHARACTERS = 1 << 20;
    private static final int BLOCK_VALUES = 1 << 20;

    /** So many draws place a 5% quantile to about a tenth of a standard deviation. */
    private static final int DRAWS_FOR_QUANTILES = 400;

    private final CsvRows rows;
    private final TableSchema schema;
    private final List<String> warnings;

    private CsvTable(TextFile source, TableSchema model, CsvOptions options) throws IOException {
        rows = new CsvRows(source, model, options);
        Layout layout = rows.layout;

        TableSchema named = Objects.requireNonNull(rows.schema);
        boolean lacksScreens = named.columns().stream().anyMatch(Column::lacksScreen);
        schema = lacksScreens ? named.screenedBy(rows.sample(0)) : named;
        List<String> own = Cells.picked(layout.names, layout.places);
        warnings = rows.warnings();
        if (!layout.byName && !model.names().isEmpty()) {
            String names = ColumnNames.list(model.names());
            warnings.add("There is no header, so the columns are taken to be " + names);
        } else if (!layout.byName && layout.places[own.size() - 1] >= own.size()) {
            String cause =
                    "The model has no column names, so it takes the columns of numbers in order: ";
            warnings.add(cause + ColumnNames.list(own) + "; `columns` chooses others");
        }

        checkCells();
    }

    /** Reads a file through, to learn its dialect and to find its faults. */
    public static CsvTable open(Path file, TableSchema schema, CsvOptions options)
            throws IOException {
        return TextFile.read(file, options.charset, text -> new CsvTable(text, schema, options));
    }

    /** Does the same for a file's bytes. */
    public static CsvTable of(byte[] bytes, TableSchema schema, CsvOptions options)
            throws IOException {
        byte[] copy = bytes.clone();
        TextFile text = TextFile.of(() -> new ByteArrayInputStream(copy), options.charset);
        return new CsvTable(text, schema, options);
    }

    /**
     * Reads a file's columns for training, which needs no model. Past 20,000 rows or 2 million
     * cells, it takes a uniform sample of the rows.
     */
    public static Map<String, List<@Nullable Object>> readColumns(
            Path file, CsvOptions options, long seed) throws IOException {
        return TextFile.read(
                file, options.charset, text -> sample(new CsvRows(text, null, options), seed));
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
        rows.sample(
                most, seed, row -> examples.put(row.line().number(), schema.encode(row.cells())));
        return examples;
    }

    /** Writes the table with its gaps filled, and all else exactly as it was. */
    public Summary fill(
            Inverter inverter, SolverOptions options, Outputs outputs, @Nullable Progress progress)
            throws IOException {
        Checks.length("list of sample streams", outputs.samples().size(), options.samples());
        boolean hasQuantiles = outputs.lower() != null || outputs.upper() != null;
        int draws = Math.max(options.samples(), hasQuantiles ? DRAWS_FOR_QUANTILES : 0);
        SolverOptions drawing = options.toBuilder().optSamples(draws).build();
        Imputer imputer = Imputer.of(schema, inverter, drawing, progress);

        CsvWriter writer = new CsvWriter(rows, schema, outputs);
        int width = schema.start(schema.filledCount());
        int most = Math.min(BLOCK_ROWS, BLOCK_VALUES / width / (1 + draws));
        List<CsvRows.Row> block = new ArrayList<>();
        AtomicLong characters = new AtomicLong();
        rows.read(
                row -> {
                    block.add(row);
                    long held = characters.addAndGet(row.line().text().length());
                    if (block.size() >= most || held >= BLOCK_CHARACTERS) {
                        writer.write(block, imputer);
                        block.clear();
                        characters.set(0);
                    }
                });
        writer.write(block, imputer);
        return writer.finish("", List.of());
    }

    private static Map<String, List<@Nullable Object>> sample(CsvRows rows, long seed)
            throws IOException {
        return rows.columns(rows.sample(seed));
    }

    /** Encodes every row, and tells of bad rows, codes and wild numbers. */
    private void checkCells() throws IOException {
        Oddities odd = new Oddities(schema);
        LineTally bad = new LineTally("are bad, and are passed over");
        rows.read(
                row -> {
                    bad.add(row.line().number(), row.fault());
                    odd.add(row.cells());
                });
        bad.summary().ifPresent(warnings::add);
        warnings.addAll(odd.describe());
    }
}
