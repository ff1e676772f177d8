package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A CSV file whose rows are steps in time. Its columns of numbers are filled as a {@link Series},
 * and the others pass through. The whole file is held in memory.
 */
public final class CsvSeries {

    /** A 90% interval reaches this many standard deviations to each side. */
    private static final float INTERVAL = 1.645f;

    private final CsvRows file;
    private final List<CsvRows.Row> records = new ArrayList<>();
    private final int timeColumn;
    private final int groupColumn;
    private final Map<String, Group> groups = new LinkedHashMap<>();

    private final SeriesColumns numbers;
    private final List<Column> columns;
    private final List<Integer> places;
    private final List<String> warnings;
    private final @Nullable Generator model;

    /** The rows of one series, and the step of each. */
    private final class Group {
        final List<CsvRows.Row> rows;
        final @Nullable TimeAxis axis;
        final int[] steps;

        Group(List<CsvRows.Row> rows) {
            this.rows = rows;
            axis =
                    timeColumn < 0
                            ? null
                            : new TimeAxis(
                                    rows.stream().map(row -> text(row, timeColumn)).toList(),
                                    rows.stream().mapToLong(row -> row.line().number()).toArray());
            steps = axis == null ? IntStream.range(0, rows.size()).toArray() : axis.steps;
            if (axis != null && model != null) {
                axis.checkStep(model);
            }
        }

        float[][] values() {
            return numbers.values(rows.stream().map(CsvRows.Row::cells).toList(), steps);
        }

        boolean isInOrder() {
            return IntStream.range(1, steps.length)
                            .map(r -> Integer.signum(steps[r] - steps[r - 1]))
                            .distinct()
                            .count()
                    < 2;
        }
    }

    /** A group's answer, and for each column the steps at which it is written. */
    private record Solved(Series series, List<BitSet> open) {}

    /** What one output holds for a column. */
    private interface Version {
        float[] of(Series series, int column);
    }

    /** What an output's cells are. */
    private enum Content {
        VALUES,
        STD,
        DAMAGE
    }

    private CsvSeries(
            Path path,
            @Nullable String time,
            @Nullable String group,
            Map<String, Column.Kind> kinds,
            CsvOptions options,
            @Nullable Generator model)
            throws IOException {
        this.model = model;
        file = new CsvRows(CsvTable.source(path), null, options);
        file.read(cells -> {}, records::add);
        List<CsvRows.Row> rows = records.stream().filter(row -> !row.cells().isEmpty()).toList();
        List<String> names =
                IntStream.of(file.layout.places).mapToObj(file.layout.names::get).toList();
        timeColumn = time == null ? -1 : ColumnNames.locate("time", time, names);
        groupColumn = group == null ? -1 : ColumnNames.locate("group", group, names);
        rows.stream()
                .collect(
                        Collectors.groupingBy(
                                row -> text(row, groupColumn),
                                LinkedHashMap::new,
                                Collectors.toList()))
                .forEach((name, own) -> groups.put(name, new Group(own)));
        warnings = file.warnings();
        numbers =
                new SeriesColumns(
                        names,
                        rows.stream().map(CsvRows.Row::cells).toList(),
                        List.of(timeColumn, groupColumn),
                        kinds,
                        model);
        columns = numbers.columns;
        places = numbers.places;
        for (CsvRows.Row row : rows) {
            try {
                numbers.check(row.cells());
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException(
                        "Line " + row.line().number() + ": " + e.getMessage(), e);
            }
        }
        warnings.addAll(numbers.suspects(rows.stream().map(CsvRows.Row::cells).toList()));
        if (numbers.hasLabels) {
            warnings.add("Columns of labels are not filled in a series");
        }
        ColumnNames.locate(options.predictors, names);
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
        try {
            return new CsvSeries(path, time, group, kinds, options, model);
        } catch (IllegalArgumentException e) {
            throw CsvTable.inFile(path, e);
        }
    }

    /** Returns what each column was taken for, in a line for each kind. */
    public List<String> describe() {
        return numbers.decisions;
    }

    /**
     * Trains a model that can be saved, as {@link Series#train} does, and that knows the columns'
     * names and the time step.
     *
     * @throws IllegalArgumentException if the file holds several groups
     */
    public Generator train(int length, SolverOptions options, @Nullable Progress progress) {
        if (groups.size() > 1) {
            throw new IllegalArgumentException(
                    "A saved model is of one series; train on a file of one `group`");
        }
        Group only = groups.values().iterator().next();
        Generator trained = numbers.storeIn(Series.train(only.values(), length, options, progress));
        return only.axis == null ? trained : only.axis.storeIn(trained);
    }

    /**
     * Returns what was assumed about the file that its author might not expect, and then what
     * {@link #fill} has found.
     */
    public List<String> warnings() {
        return List.copyOf(warnings);
    }

    /**
     * Writes the file with its gaps filled.
     *
     * @param options the seed, the threads, the number of samples, and whether to find damage
     * @param outputs where to write; a series' report names only damage, and its quantiles are a
     *     Gaussian's
     * @param addsRows whether a row is written for each absent step, which needs the rows in order
     *     of time or its reverse
     * @param longestGap gaps of more steps than this stay empty
     * @param progress reset for each pass over the windows
     * @return the test on held-out gaps and the number of cells filled, in words
     */
    public String fill(
            SolverOptions options,
            CsvTable.Outputs outputs,
            boolean addsRows,
            int longestGap,
            @Nullable Progress progress)
            throws IOException {
        if (addsRows && (timeColumn < 0 || !groups.values().stream().allMatch(Group::isInOrder))) {
            throw new IllegalArgumentException(
                    "`addRows` needs a `time` column, and the rows in order of time; sort them");
        }
        Map<Group, Solved> solved = new LinkedHashMap<>();
        StringBuilder summary = new StringBuilder();
        groups.forEach(
                (name, group) -> {
                    String label = groupColumn < 0 ? "" : ColumnNames.quote(name) + ": ";
                    try {
                        float[][] given = group.values();
                        Series series =
                                numbers.fill(
                                        given,
                                        options,
                                        progress,
                                        text -> warnings.add(label + text));
                        solved.put(
                                group,
                                new Solved(
                                        series,
                                        Arrays.stream(given)
                                                .map(values -> gaps(values, longestGap))
                                                .toList()));
                        summary.append(model == null ? label + series.report() + ". " : "");
                    } catch (IllegalArgumentException e) {
                        throw new IllegalArgumentException(label + e.getMessage(), e);
                    }
                });
        long wrong = reportDamage(solved, outputs);
        long filled = write(outputs.filled(), solved, Series::filled, Content.VALUES, addsRows);
        for (int n = 0; n < outputs.samples().size(); n++) {
            int draw = n;
            write(
                    outputs.samples().get(n),
                    solved,
                    (series, c) -> series.sample(draw, c),
                    Content.VALUES,
                    addsRows);
        }
        write(
                outputs.lower(),
                solved,
                (series, c) -> shifted(series, c, -INTERVAL),
                Content.VALUES,
                addsRows);
        write(
                outputs.upper(),
                solved,
                (series, c) -> shifted(series, c, INTERVAL),
                Content.VALUES,
                addsRows);
        write(outputs.std(), solved, Series::std, Content.STD, addsRows);
        write(outputs.damage(), solved, Series::damage, Content.DAMAGE, addsRows);
        return summary
                + (options.findsDamage() ? "Found " + wrong + " wrong value(s). " : "")
                + "Filled "
                + filled
                + " gap(s)";
    }

    /**
     * Names the wrong values, counts them, and opens them to filling if they are to be repaired.
     */
    private long reportDamage(Map<Group, Solved> solved, CsvTable.Outputs outputs)
            throws IOException {
        TableWriter report =
                new TableWriter(
                        file,
                        Objects.requireNonNullElse(
                                outputs.report(), OutputStream.nullOutputStream()));
        report.add("line", "problem", "note");
        LineTally wrong = new LineTally("hold a cell that is probably wrong");
        for (Map.Entry<Group, Solved> entry : solved.entrySet()) {
            int[] steps = entry.getKey().steps;
            for (int n = 0; n < columns.size(); n++) {
                float[] damage = entry.getValue().series().damage(n);
                float[] likely = entry.getValue().series().filled(n);
                for (int r :
                        IntStream.range(0, steps.length)
                                .filter(row -> damage[steps[row]] > 0.5)
                                .toArray()) {
                    entry.getValue().open().get(n).set(steps[r], outputs.repairs());
                    Line line = entry.getKey().rows.get(r).line();
                    String note =
                            CsvFilling.damageNote(
                                    file,
                                    line,
                                    places.get(n),
                                    ColumnNames.quote(columns.get(n).name()),
                                    likely[steps[r]]);
                    report.add(line.number(), "damage", note);
                    wrong.add(line.number(), note);
                }
            }
        }
        report.flush();
        if (wrong.count() > 0) {
            warnings.add(wrong.summary());
        }
        return wrong.count();
    }

    private String text(CsvRows.Row row, int place) {
        if (place < 0) {
            return "";
        }
        // The cell's own text keeps every digit, and a number's may have a decimal comma.
        String written = row.line().cell(file.layout.places[place]);
        return row.cells().get(place) instanceof Double number && written.contains(",")
                ? BigDecimal.valueOf(number).toPlainString()
                : written;
    }

    private static float[] shifted(Series series, int column, float deviations) {
        float[] values = series.filled(column);
        Vectors.addScaled(values, deviations, series.std(column), values.length);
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
    private long write(
            @Nullable OutputStream stream,
            Map<Group, Solved> solved,
            Version version,
            Content content,
            boolean addsRows)
            throws IOException {
        if (stream == null) {
            return 0;
        }
        TableWriter writer = new TableWriter(file, stream);
        Map<String, GroupWriter> writers = new HashMap<>();
        groups.forEach(
                (name, group) ->
                        writers.put(
                                name,
                                new GroupWriter(
                                        group,
                                        Objects.requireNonNull(solved.get(group)),
                                        version,
                                        content,
                                        writer)));
        for (CsvRows.Row record : records) {
            if (record.cells().isEmpty()) {
                writer.copy(record.line());
            } else {
                Objects.requireNonNull(writers.get(text(record, groupColumn))).writeNext(addsRows);
            }
        }
        writer.flush();
        return writers.values().stream().mapToLong(own -> own.filled).sum();
    }

    /** Writes one group's rows, in their order. */
    private final class GroupWriter {
        private final Group group;
        private final List<BitSet> open;
        private final float[][] values;
        private final Content content;
        private final TableWriter writer;
        private int next;
        private long filled;

        GroupWriter(
                Group group, Solved solved, Version version, Content content, TableWriter writer) {
            this.group = group;
            this.content = content;
            this.writer = writer;
            open = solved.open();
            values =
                    IntStream.range(0, columns.size())
                            .mapToObj(n -> version.of(solved.series(), n))
                            .toArray(float[][]::new);
        }

        void writeNext(boolean addsRows) throws IOException {
            int last = group.steps[Math.max(next - 1, 0)];
            int span = group.steps[next] - last;
            int direction = Integer.signum(span);
            for (int later = direction;
                    addsRows && group.axis != null && later != span;
                    later += direction) {
                writeRow(
                        absent(group.axis.time(next - 1, later), group.rows.get(next).line()),
                        last + later);
            }
            writeRow(group.rows.get(next), group.steps[next]);
            next++;
        }

        private CsvRows.Row absent(String time, Line neighbour) {
            List<String> cells = new ArrayList<>(Collections.nCopies(neighbour.size(), ""));
            cells.set(
                    file.layout.places[timeColumn],
                    time.matches("-?\\d+\\.\\d+") ? file.mark.format(time) : time);
            String separator = String.valueOf(file.separator);
            String[] written =
                    cells.stream()
                            .map(cell -> cell.contains(separator) ? '"' + cell + '"' : cell)
                            .toArray(String[]::new);
            if (groupColumn >= 0) {
                int place = file.layout.places[groupColumn];
                cells.set(place, neighbour.cell(place));
                written[place] = neighbour.written(file.separator)[place];
            }
            return new CsvRows.Row(
                    new Line(0, String.join(separator, written) + file.lineEnd, cells),
                    Collections.<@Nullable Object>nCopies(file.layout.places.length, null),
                    "");
        }

        private void writeRow(CsvRows.Row row, int step) throws IOException {
            Double[] cells = new Double[row.cells().size()];
            String[] written = row.line().written(file.separator);
            for (int n = 0; n < columns.size(); n++) {
                int c = places.get(n);
                Column column = columns.get(n);
                boolean fills =
                        open.get(n).get(step)
                                && !file.options.doesNotApply(written[file.layout.places[c]])
                                && ColumnNames.countKnown(
                                                file.options.predictors, List.of(column.name()))
                                        == 0;
                if (content == Content.DAMAGE) {
                    cells[c] = Math.round(1e4 * values[n][step]) / 1e4;
                } else if (fills) {
                    cells[c] =
                            content == Content.STD
                                    ? Cells.number(values[n][step])
                                    : column.possible(values[n][step]);
                    filled++;
                } else if (content == Content.STD) {
                    cells[c] = row.cells().get(c) == null ? Double.NaN : 0;
                }
            }
            if (content == Content.VALUES) {
                writer.replace(row.line(), Arrays.asList(cells), c -> cells[c] != null);
            } else {
                writer.replacePlainly(row.line(), Arrays.asList(cells), c -> cells[c] != null);
            }
        }
    }
}
