package ai.djl.mlvamp.table;

import static ai.djl.mlvamp.solver.Posterior.Status.CONVERGED;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.JsonUtils;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A table whose rows are steps in time. It lays the columns of numbers out as a {@link Series} for
 * each group of rows, and hands the answers to an {@link Imputer} row by row.
 */
final class SeriesRows {

    private static final String NAMES_KEY = "mlvamp.series.columns";

    /**
     * The rows of one series.
     *
     * @param axis null if the rows have no times
     * @param values each column at every step, with NaN for a gap
     */
    @SuppressWarnings("ArrayRecordComponent") // compared by identity
    record Group(String name, @Nullable TimeAxis axis, float[][] values) {}

    /** A row's place: in which series, and at which of its steps. */
    record Step(Group group, int index) {}

    /** The columns of numbers, in the model's order. */
    final TableSchema schema;

    final List<String> decisions = new ArrayList<>();
    final List<String> warnings = new ArrayList<>();

    /** The place of each row. */
    final List<Step> steps;

    private final List<Group> groups = new ArrayList<>();
    private final @Nullable Generator model;

    /**
     * Checks the cells and the times, or throws {@link IllegalArgumentException}.
     *
     * @param table all columns but those of the times and the groups
     * @param times each row's time, or null to take the rows in order
     * @param names the name of each row's series
     * @param place where each row was found, such as "Line 5"
     */
    SeriesRows(
            Map<String, ? extends List<?>> table,
            @Nullable List<String> times,
            List<String> names,
            IntFunction<String> place,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model) {
        this.model = model;
        TableSchema numbers =
                new TableSchema(model == null ? survey(table, kinds) : columnsOf(model), 0);
        Sentinels.Table codes = new Sentinels.Table(numbers);
        List<Measurement> rows = new ArrayList<>();
        Map<String, List<Integer>> members = new LinkedHashMap<>();
        for (List<?> row : numbers.rows(table)) {
            members.computeIfAbsent(names.get(rows.size()), any -> new ArrayList<>())
                    .add(rows.size());
            try {
                rows.add(numbers.encode(row));
            } catch (IllegalArgumentException e) {
                throw Faults.at(place.apply(rows.size()), e);
            }
            codes.add(row);
        }
        schema = numbers.narrowedTo(rows);
        warnings.addAll(codes.warnings());
        steps = Arrays.asList(new Step[rows.size()]);
        for (Map.Entry<String, List<Integer>> group : members.entrySet()) {
            List<Integer> own = group.getValue();
            TimeAxis axis = null;
            if (times != null) {
                axis =
                        new TimeAxis(
                                own.stream().map(times::get).toList(),
                                n -> place.apply(own.get(n)));
                Optional.ofNullable(model).ifPresent(axis::checkStep);
            }
            layOut(group.getKey(), axis, own, rows);
        }
    }

    /** Trains a model that knows the columns' names and the time step. */
    Generator train(int length, SolverOptions options, @Nullable Progress progress) {
        if (groups.size() > 1) {
            throw new IllegalArgumentException(
                    "A saved model is of one series; train on a file of one `group`");
        }
        Group only = groups.get(0);
        Generator trained = Series.train(only.values, length, options, progress);
        trained = only.axis == null ? trained : only.axis.storeIn(trained);
        String names = JsonUtils.GSON_COMPACT.toJson(schema.names());
        return trained.toBuilder().optMetadata(Map.of(NAMES_KEY, names)).build();
    }

    /**
     * Fills every series, and returns an imputer that is to be given all the rows at once.
     *
     * @param at the place of each of those rows
     * @param longestGap gaps of more steps than this stay empty
     * @param reports told of each test on held-out gaps
     */
    Imputer imputer(
            List<Step> at,
            int longestGap,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> reports) {
        Map<Step, RowEstimate> found = new HashMap<>();
        for (Group group : groups) {
            String label = group.name.isEmpty() ? "" : ColumnNames.quote(group.name) + ": ";
            Series series;
            try {
                series =
                        model == null
                                ? Series.fill(group.values, options, progress)
                                : Series.fill(group.values, model, options, progress);
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException(label + e.getMessage(), e);
            }
            if (model == null) {
                reports.accept(label + series.report());
            }
            addEstimates(group, series, longestGap, options.samples(), found);
        }
        return new Imputer(schema, rows -> at.stream().map(found::get).toList());
    }

    /** Turns a series' columns into an estimate for each step. */
    private void addEstimates(
            Group group, Series series, int longestGap, int samples, Map<Step, RowEstimate> found) {
        int[] unlike = IntStream.range(0, schema.filledCount()).filter(series::poorFit).toArray();
        boolean poor = unlike.length > 0;
        String note =
                poor
                        ? "Column "
                                + schema.list(unlike)
                                + " is unlike the model's data, so do not trust its fills; check"
                                + " its units and the order of the rows, or train on this series"
                        : "";
        float[][] mean =
                byStep(c -> withoutLongGaps(series.filled(c), group.values[c], longestGap));
        float[][] std = byStep(series::std);
        float[][] damage = byStep(series::damage);
        List<float[][]> draws = new ArrayList<>();
        while (draws.size() < samples) {
            draws.add(byStep(c -> series.sample(draws.size(), c)));
        }
        for (int t = 0; t < mean.length; t++) {
            Step step = new Step(group, t);
            List<float[]> drawn = draws.stream().map(draw -> draw[step.index]).toList();
            found.put(
                    step,
                    new RowEstimate(
                            CONVERGED, note, poor, mean[t], std[t], drawn, damage[t], null));
        }
    }

    private float[][] byStep(IntFunction<float[]> ofColumn) {
        List<float[]> columns =
                IntStream.range(0, schema.filledCount()).mapToObj(ofColumn).toList();
        float[][] rows = new float[columns.get(0).length][columns.size()];
        for (int t = 0; t < rows.length; t++) {
            for (int c = 0; c < columns.size(); c++) {
                rows[t][c] = columns.get(c)[t];
            }
        }
        return rows;
    }

    private static float[] withoutLongGaps(float[] filled, float[] given, int longest) {
        for (int t = 0, start = 0; t <= given.length; t++) {
            if (t == given.length || !Float.isNaN(given[t])) {
                Arrays.fill(filled, start, t - start > longest ? t : start, Float.NaN);
                start = t + 1;
            }
        }
        return filled;
    }

    /** Makes a group of some of the rows. */
    private void layOut(
            String name, @Nullable TimeAxis axis, List<Integer> own, List<Measurement> rows) {
        int[] at = axis == null ? IntStream.range(0, own.size()).toArray() : axis.steps;
        int length = IntStream.of(at).max().orElseThrow() + 1;
        Group group = new Group(name, axis, new float[schema.filledCount()][]);
        Arrays.setAll(group.values, c -> Vectors.filled(length, Float.NaN));
        for (int n = 0; n < at.length; n++) {
            steps.set(own.get(n), new Step(group, at[n]));
            float[] row = rows.get(own.get(n)).values();
            for (int c = 0; c < row.length; c++) {
                group.values[c][at[n]] = row[c];
            }
        }
        groups.add(group);
    }

    private List<Column> survey(
            Map<String, ? extends List<?>> table, Map<String, Column.Kind> kinds) {
        ColumnSurvey survey = ColumnSurvey.ofAny(table, kinds);
        decisions.addAll(survey.describe());
        List<Column> numbers = new ArrayList<>(survey.schema().columns());
        if (numbers.removeIf(column -> column.kind() == Column.Kind.CATEGORY)) {
            warnings.add("Columns of labels are not filled in a series");
        }
        if (numbers.isEmpty()) {
            throw Faults.of(
                    "A series needs a column of numbers that vary, but found: %s",
                    String.join("; ", decisions));
        }
        return numbers;
    }

    private static List<Column> columnsOf(Generator model) {
        List<String> names = ColumnNames.stored(model, NAMES_KEY, String[].class);
        if (names.isEmpty()) {
            throw new IllegalArgumentException(
                    "The model was not trained on a series with named columns; train one with"
                            + " `time` or `series`, or leave the model out");
        }
        return names.stream().map(Column::number).toList();
    }
}
