package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.stream.Collectors;
import ai.djl.mlvamp.internal.table.ColumnNames;
import java.io.IOException;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import java.io.OutputStream;
import java.nio.file.Path;
import ai.djl.util.Progress;
import ai.djl.mlvamp.window.Series;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.internal.table.TimeAxis;
import java.util.TreeMap;
import ai.djl.mlvamp.internal.math.Vectors;

/** A CSV file whose rows are steps in time. Its columns of numbers are filled as one {@link Series}, and the others pass through. The whole file is held in memory. */
public final class CsvSeries {

    private final CsvRows file;
    private final List<CsvRows.Row> records = new ArrayList<>();

    /** The records that are rows, and the step of each. */
    private final List<CsvRows.Row> rows;

    private final int[] steps;
    private final int length;
    private final int timeColumn;
    private final @Nullable TimeAxis axis;

    /** The columns that are filled, by their places among the file's. */
    private final Map<Integer, Column> columns = new TreeMap<>();

    private final List<String> warnings;
    private final List<String> decisions;

    private CsvSeries(Path path, @Nullable String time, Map<String, Column.Kind> kinds, CsvOptions options) throws IOException {
        file = new CsvRows(CsvTable.source(path), null, options);
        file.read(cells -> {}, records::add);
        rows = records.stream().filter(row -> !row.cells().isEmpty()).toList();
        List<String> names = IntStream.of(file.layout.places).mapToObj(file.layout.names::get).toList();
        timeColumn = time == null ? -1 : ColumnNames.locate(List.of(time), names)[0];
        axis = time == null ? null : new TimeAxis(rows.stream().map(row -> row.cells().get(timeColumn)).map(cell -> cell == null ? "" : Cells.text(cell)).toList());
        steps = axis == null ? IntStream.range(0, rows.size()).toArray() : axis.steps;
        length = axis == null ? rows.size() : axis.length;
        warnings = file.warnings();
        if (axis != null && axis.uneven > 0) {
            warnings.add(axis.uneven + " time(s) lie between the usual steps, and count as the nearest one");
        }
        Map<String, List<@Nullable Object>> table = new LinkedHashMap<>();
        IntStream.range(0, names.size()).filter(c -> c != timeColumn).forEach(c -> table.put(names.get(c), rows.stream().<@Nullable Object>map(row -> row.cells().get(c)).toList()));
        ColumnSurvey survey = ColumnSurvey.ofAny(table, kinds);
        decisions = survey.describe();
        TableSchema schema = survey.schema();
        int[] places = ColumnNames.locate(schema.names(), names);
        for (CsvRows.Row row : rows) {
            try {
                schema.encode(Arrays.stream(places).<@Nullable Object>mapToObj(row.cells()::get).toList());
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException("Line " + row.line().number() + ": " + e.getMessage(), e);
            }
        }
        IntStream.range(0, places.length).filter(n -> schema.columns().get(n).kind() != Column.Kind.CATEGORY).forEach(n -> columns.put(places[n], schema.columns().get(n)));
        if (columns.size() < places.length) {
            warnings.add("Columns of labels are not filled in a series");
        }
        if (columns.isEmpty()) {
            throw new IllegalArgumentException("A series needs a column of numbers that vary, but found: " + String.join("; ", decisions));
        }
        ColumnNames.locate(options.predictors, names);
    }

    /**
     * Reads a file.
     *
     * @param path the file
     * @param time the column that places each row, so that an absent step is a gap; or null to take the rows in order
     * @param kinds the kinds of any columns that are not to be guessed
     * @param options what the file leaves unclear
     * @return the series, which is yet to be filled
     * @throws IllegalArgumentException if a cell or a time is bad, or two rows share a step
     */
    public static CsvSeries open(Path path, @Nullable String time, Map<String, Column.Kind> kinds, CsvOptions options) throws IOException {
        try {
            return new CsvSeries(path, time, kinds, options);
        } catch (IllegalArgumentException e) {
            throw CsvTable.inFile(path, e);
        }
    }

    /** Returns what each column was taken for, in a line for each kind. */
    public List<String> describe() {
        return decisions;
    }

    /** Returns what was assumed about the file that its author might not expect. */
    public List<String> warnings() {
        return List.copyOf(warnings);
    }

    /**
     * Writes the file with its gaps filled.
     *
     * @param options the seed, the threads and the number of samples
     * @param outputs where to write; a series has no report, and its quantiles are a Gaussian's
     * @param addsRows whether a row is written for each absent step, which needs the rows in order of time
     * @param longestGap gaps of more steps than this stay empty
     * @param progress reset for each pass over the windows
     * @return the number of cells filled and the test on held-out gaps, in words
     */
    public String fill(SolverOptions options, CsvTable.Outputs outputs, boolean addsRows, int longestGap, @Nullable Progress progress) throws IOException {
        if (addsRows && (axis == null || IntStream.range(1, steps.length).anyMatch(r -> steps[r] < steps[r - 1]))) {
            throw new IllegalArgumentException("`addRows` needs a `time` column, and the rows in order of time; sort them");
        }
        float[][] given = columns.keySet().stream().map(this::values).toArray(float[][]::new);
        Series series = Series.fill(given, options, progress);
        BitSet[] open = Arrays.stream(given).map(values -> gaps(values, longestGap)).toArray(BitSet[]::new);
        long filled = write(outputs.filled(), series::filled, open, addsRows, false);
        for (int n = 0; n < outputs.samples().size(); n++) {
            int draw = n;
            write(outputs.samples().get(n), c -> series.sample(draw, c), open, addsRows, false);
        }
        write(outputs.lower(), c -> shifted(series, c, -1.645f), open, addsRows, false);
        write(outputs.upper(), c -> shifted(series, c, 1.645f), open, addsRows, false);
        write(outputs.std(), series::std, open, addsRows, true);
        return series.report() + ". Filled " + filled + " gap(s)";
    }

    private static float[] shifted(Series series, int column, float deviations) {
        float[] values = series.filled(column);
        Vectors.addScaled(values, deviations, series.std(column), values.length);
        return values;
    }

    private float[] values(int column) {
        float[] values = Vectors.filled(length, Float.NaN);
        IntStream.range(0, rows.size()).forEach(r -> values[steps[r]] = (float) Cells.number(rows.get(r).cells().get(column)));
        return values;
    }

    /** Returns the steps of the gaps that are short enough to fill. */
    private static BitSet gaps(float[] values, int longest) {
        BitSet gaps = new BitSet();
        IntStream.range(0, values.length).filter(t -> Float.isNaN(values[t])).forEach(gaps::set);
        for (int start = gaps.nextSetBit(0); start >= 0; ) {
            int end = gaps.nextClearBit(start);
            gaps.set(start, end, end - start <= longest);
            start = gaps.nextSetBit(end);
        }
        return gaps;
    }

    /** Writes one version of the file, and returns the number of gaps that it fills. */
    private long write(@Nullable OutputStream stream, IntFunction<float[]> version, BitSet[] open, boolean addsRows, boolean isStd) throws IOException {
        if (stream == null) {
            return 0;
        }
        float[][] values = IntStream.range(0, open.length).mapToObj(version).toArray(float[][]::new);
        TableWriter writer = new TableWriter(file, stream);
        long filled = 0;
        int r = 0;
        for (CsvRows.Row record : records) {
            if (record.cells().isEmpty()) {
                writer.copy(record.line());
                continue;
            }
            for (int step = r == 0 ? 0 : steps[r - 1] + 1; addsRows && axis != null && step < steps[r]; step++) {
                filled += writeRow(writer, absent(axis.time(step), record.line().size()), step, values, open, isStd);
            }
            filled += writeRow(writer, record, steps[r++], values, open, isStd);
        }
        writer.flush();
        return filled;
    }

    private CsvRows.Row absent(String time, int size) {
        List<String> cells = new ArrayList<>(Collections.nCopies(size, ""));
        cells.set(file.layout.places[timeColumn], time.contains(":") ? time : file.mark.format(time));
        String separator = String.valueOf(file.separator);
        String text = cells.stream().map(cell -> cell.contains(separator) ? '"' + cell + '"' : cell).collect(Collectors.joining(separator));
        return new CsvRows.Row(new Line(0, text + file.lineEnd, cells), Collections.<@Nullable Object>nCopies(file.layout.places.length, null), "");
    }

    private int writeRow(TableWriter writer, CsvRows.Row row, int step, float[][] values, BitSet[] open, boolean isStd) throws IOException {
        Double[] cells = new Double[row.cells().size()];
        String[] written = row.line().written(file.separator);
        int n = 0;
        int filled = 0;
        for (Map.Entry<Integer, Column> column : columns.entrySet()) {
            int c = column.getKey();
            boolean fills = open[n].get(step) && !file.options.doesNotApply(written[file.layout.places[c]]) && ColumnNames.countKnown(file.options.predictors, List.of(column.getValue().name())) == 0;
            if (fills) {
                cells[c] = isStd ? Cells.number(values[n][step]) : column.getValue().possible(values[n][step]);
                filled++;
            } else if (isStd) {
                cells[c] = row.cells().get(c) == null ? Double.NaN : 0;
            }
            n++;
        }
        if (isStd) {
            writer.replacePlainly(row.line(), Arrays.asList(cells), c -> cells[c] != null);
        } else {
            writer.replace(row.line(), Arrays.asList(cells), c -> cells[c] != null);
        }
        return filled;
    }
}
