package ai.djl.mlvamp.table;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.Progress;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.io.function.IOFunction;
import org.jspecify.annotations.Nullable;

/**
 * A CSV file whose rows are steps in time. Its numbers and labels are filled as a {@link Series},
 * and other columns pass through. The whole file is held in memory.
 */
public final class CsvSeries {

    private final CsvRows file;
    private final List<CsvRows.Row> records = new ArrayList<>();
    private final int timeColumn;
    private final int groupColumn;
    private final SeriesRows series;

    private CsvSeries(
            CsvRows file,
            @Nullable String time,
            @Nullable String group,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model)
            throws IOException {
        this.file = file;
        file.read(records::add);
        List<CsvRows.Row> rows = records.stream().filter(CsvRows.Row::isSound).toList();
        List<String> names = file.names;

        timeColumn = time == null ? -1 : ColumnNames.locate("time", time, names);
        groupColumn = group == null ? -1 : ColumnNames.locate("group", group, names);
        Map<String, List<@Nullable Object>> table =
                file.columns(rows.stream().map(CsvRows.Row::cells).toList());
        IntStream.of(timeColumn, groupColumn)
                .filter(c -> c >= 0)
                .forEach(c -> table.remove(names.get(c)));
        List<String> times =
                time == null ? null : rows.stream().map(row -> text(row, timeColumn)).toList();
        List<String> groups = rows.stream().map(row -> text(row, groupColumn)).toList();
        IntFunction<String> place = r -> "Line " + rows.get(r).line().number();
        series = new SeriesRows(table, new SeriesRows.Places(times, groups, place), kinds, model);
    }

    /**
     * Reads a file.
     *
     * @param path the file
     * @param time the column that places each row, so that an absent step is a gap; or null to take
     *     the rows in order
     * @param group the column that tells several series apart, each of which gets its own model; or
     *     null
     * @param kinds the kinds of any columns that are not to be guessed
     * @param options what the file leaves unclear
     * @param model one from {@link #train}, which then serves every group; or null to learn from
     *     this file
     * @return the series, which is yet to be filled
     * @throws IllegalArgumentException if a cell is bad, or a time is bad, repeated or irregular
     */
    public static CsvSeries open(
            Path path,
            @Nullable String time,
            @Nullable String group,
            Map<String, Column.Kind> kinds,
            CsvOptions options,
            @Nullable Generator model)
            throws IOException {
        IOFunction<TextFile, CsvSeries> reader =
                text -> new CsvSeries(new CsvRows(text, null, options), time, group, kinds, model);
        return TextFile.read(path, options.charset, reader);
    }

    /** Returns what each column was taken for, in a line for each kind. */
    public List<String> describe() {
        return series.survey.describe();
    }

    /** Returns what was assumed about the file that its author might not expect. */
    public List<String> warnings() {
        return Stream.concat(file.warnings().stream(), series.warnings.stream()).toList();
    }

    /**
     * Trains a model that can be saved, as {@link Series#train} does, and that knows the columns'
     * names and the time step.
     *
     * @throws IllegalArgumentException if the file holds several groups
     */
    public Generator train(int length, SolverOptions options, @Nullable Progress progress) {
        return series.train(length, options, progress);
    }

    /**
     * Writes the file with its gaps filled.
     *
     * @param options the seed, the threads, the number of samples, and whether to find damage
     * @param outputs where to write; a series' quantiles are a Gaussian's
     * @param addsRows whether a row is written for each absent step, which needs the rows in order
     *     of time or its reverse
     * @param longestGap gaps of more steps than this stay empty
     * @param progress told of each group of columns
     * @return what was done, with the test on held-out gaps
     */
    public CsvTable.Summary fill(
            SolverOptions options,
            CsvTable.Outputs outputs,
            boolean addsRows,
            int longestGap,
            @Nullable Progress progress)
            throws IOException {
        List<SeriesRows.Step> steps = addsRows ? new ArrayList<>() : series.steps;
        List<CsvRows.Row> written = addsRows ? withAbsentRows(steps) : records;

        CsvWriter writer = new CsvWriter(file, series.schema, outputs);
        SeriesFilling filling = new SeriesFilling(series, longestGap, options, progress);
        writer.write(written, filling.imputer(steps));
        return writer.finish(String.join("\n", filling.notes), filling.warnings);
    }

    /**
     * Returns the records with a row of gaps at each absent step, and lists the steps of all rows.
     */
    private List<CsvRows.Row> withAbsentRows(List<SeriesRows.Step> steps) {
        Function<BigDecimal, String> speller =
                series.times == null ? String::valueOf : series.times.speller();
        List<CsvRows.Row> all = new ArrayList<>();
        Map<SeriesGroup, Integer> latest = new HashMap<>();
        Map<SeriesGroup, Integer> directions = new HashMap<>();
        Iterator<SeriesRows.Step> given = series.steps.iterator();
        for (CsvRows.Row record : records) {
            if (record.isSound()) {
                SeriesRows.Step step = given.next();
                TimeAxis axis = step.group().axis;
                int last = latest.getOrDefault(step.group(), step.index());
                latest.put(step.group(), step.index());
                int direction = Integer.signum(step.index() - last);
                Integer earlier = directions.put(step.group(), direction);
                if (axis == null || (earlier != null && earlier * direction < 0)) {
                    throw new IllegalArgumentException(
                            "`addRows` needs a `time` column, and the rows in order of time; sort"
                                    + " them");
                }
                for (int index = last + direction; index != step.index(); index += direction) {
                    all.add(absent(speller.apply(axis.position(index)), record.line()));
                    steps.add(new SeriesRows.Step(step.group(), index));
                }
                steps.add(step);
            }
            all.add(record);
        }
        return all;
    }

    /**
     * Returns a row that holds only a time and its neighbour's group. It counts as on that line.
     */
    private CsvRows.Row absent(String time, Line neighbour) {
        String[] theirs = neighbour.written(file.separator);
        List<String> written = new ArrayList<>(Collections.nCopies(theirs.length, ""));
        int place = file.layout.places[timeColumn];
        String spelt = time.matches("-?\\d+\\.\\d+") ? file.mark.format(time) : time;
        written.set(place, file.inPlaceOf(theirs[place], spelt));
        if (groupColumn >= 0) {
            written.set(file.layout.places[groupColumn], theirs[file.layout.places[groupColumn]]);
        }
        String text = String.join(String.valueOf(file.separator), written) + file.lineEnd;
        List<@Nullable Object> gaps = Arrays.asList(new Object[file.forms.size()]);
        return new CsvRows.Row(new Line(neighbour.number(), text, written), gaps, "");
    }

    private String text(CsvRows.Row row, int column) {
        if (column < 0) {
            return "";
        }
        // The cell's own text keeps every digit, but a number's may have a decimal comma.
        String written = row.line().cell(file.layout.places[column]);
        return row.cells().get(column) instanceof Double number && written.contains(",")
                ? BigDecimal.valueOf(number).toPlainString()
                : written;
    }
}
