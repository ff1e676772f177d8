package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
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
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A table whose rows are steps in time. It lays the columns of numbers out as a {@link Series} for
 * each group of rows, and hands the answers to an {@link Imputer} row by row.
 */
final class SeriesRows {

    private static final String NAMES_KEY = "mlvamp.series.columns";

    /** A row's place: in which series, and at which of its steps. */
    record Step(String group, int index) {}

    /** The columns of numbers, in the model's order. */
    final TableSchema schema;

    final List<String> decisions;
    final List<String> warnings = new ArrayList<>();
    final List<Step> steps;

    /** Each group's axis, if the rows have times. */
    final Map<String, TimeAxis> axes = new HashMap<>();

    private final List<Measurement> measurements = new ArrayList<>();
    private final @Nullable Generator model;

    /**
     * Checks the cells and the times, or throws {@link IllegalArgumentException}.
     *
     * @param table all columns but those of the times and the groups
     * @param times each row's time, or null to take the rows in order
     * @param groups the name of each row's series
     * @param place where each row was found, such as "Line 5"
     */
    SeriesRows(
            Map<String, ? extends List<?>> table,
            @Nullable List<String> times,
            List<String> groups,
            IntFunction<String> place,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model) {
        this.model = model;
        steps = steps(times, groups, place);
        ColumnSurvey survey =
                model == null ? ColumnSurvey.ofAny(table, kinds) : survey(table, model);
        decisions = survey.describe();
        List<Column> numbers = new ArrayList<>(survey.schema().columns());
        if (numbers.removeIf(column -> column.kind() == Column.Kind.CATEGORY)) {
            warnings.add("Columns of labels are not filled in a series");
        }
        if (numbers.size() < (model == null ? 1 : namesIn(model).size())) {
            String needed = model == null ? "a column" : "the model's columns";
            throw new IllegalArgumentException(
                    "A series needs "
                            + needed
                            + " of numbers that vary, but found: "
                            + String.join("; ", decisions));
        }
        schema = new TableSchema(numbers, 0);
        Sentinels.Table codes = new Sentinels.Table(schema);
        for (List<?> row : schema.rows(table)) {
            try {
                measurements.add(schema.encode(row));
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException(
                        place.apply(measurements.size()) + ": " + e.getMessage(), e);
            }
            codes.add(row);
        }
        warnings.addAll(codes.warnings());
    }

    /** Trains a model that knows the columns' names and the time step. */
    Generator train(int length, SolverOptions options, @Nullable Progress progress) {
        Map<String, float[][]> series = laidOut(measurements, steps);
        if (series.size() > 1) {
            throw new IllegalArgumentException(
                    "A saved model is of one series; train on a file of one `group`");
        }
        String group = steps.get(0).group();
        Generator trained =
                Series.train(series.values().iterator().next(), length, options, progress);
        trained = axes.containsKey(group) ? axes.get(group).storeIn(trained) : trained;
        String names = JsonUtils.GSON_COMPACT.toJson(schema.names());
        return trained.toBuilder().optMetadata(Map.of(NAMES_KEY, names)).build();
    }

    /**
     * Returns an imputer of all the rows at once.
     *
     * @param at the place of each row that it will be given
     * @param longestGap gaps of more steps than this stay empty
     * @param reports told of each test on held-out gaps
     */
    Imputer imputer(
            List<Step> at,
            int longestGap,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> reports) {
        return new Imputer(
                schema,
                rows -> {
                    Map<String, List<Estimate>> found = new HashMap<>();
                    for (Map.Entry<String, float[][]> group : laidOut(rows, at).entrySet()) {
                        Series series =
                                fill(group.getKey(), group.getValue(), options, progress, reports);
                        found.put(
                                group.getKey(),
                                estimates(series, group.getValue(), longestGap, options.samples()));
                    }
                    return at.stream()
                            .map(
                                    step ->
                                            Objects.requireNonNull(found.get(step.group()))
                                                    .get(step.index()))
                            .toList();
                });
    }

    private Series fill(
            String group,
            float[][] given,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> reports) {
        String label = group.isEmpty() ? "" : ColumnNames.quote(group) + ": ";
        try {
            if (model != null) {
                return Series.fill(given, model, options, progress);
            }
            Series series = Series.fill(given, options, progress);
            reports.accept(label + series.report());
            return series;
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(label + e.getMessage(), e);
        }
    }

    /** Turns a series' columns into an estimate for each step. */
    private List<Estimate> estimates(Series series, float[][] given, int longestGap, int samples) {
        List<String> unlike = new ArrayList<>();
        for (int c = 0; c < given.length; c++) {
            if (series.poorFit(c)) {
                unlike.add(
                        "Column "
                                + schema.label(c)
                                + " is unlike the model's data, so do not trust its fills; check"
                                + " its units and the order of the rows, or train on this series");
            }
        }
        String note = String.join(". ", unlike);
        float[][] mean = byStep(c -> withoutLongGaps(series.filled(c), given[c], longestGap));
        float[][] std = byStep(series::std);
        float[][] damage = byStep(series::damage);
        List<float[][]> draws =
                IntStream.range(0, samples)
                        .mapToObj(n -> byStep(c -> series.sample(n, c)))
                        .toList();
        List<Estimate> estimates = new ArrayList<>();
        for (int t = 0; t < mean.length; t++) {
            List<float[]> drawn = draws.stream().map(draw -> draw[estimates.size()]).toList();
            estimates.add(
                    new Estimate(
                            Posterior.Status.CONVERGED,
                            note,
                            !note.isEmpty(),
                            mean[t],
                            std[t],
                            drawn,
                            damage[t],
                            null));
        }
        return estimates;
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

    /** Returns each group's columns, with NaN at the steps that no row has. */
    private Map<String, float[][]> laidOut(List<Measurement> rows, List<Step> at) {
        Map<String, Integer> lengths = new LinkedHashMap<>();
        at.forEach(step -> lengths.merge(step.group(), step.index() + 1, Math::max));
        Map<String, float[][]> series = new LinkedHashMap<>();
        lengths.forEach(
                (group, length) ->
                        series.put(
                                group,
                                Stream.generate(() -> Vectors.filled(length, Float.NaN))
                                        .limit(schema.filledCount())
                                        .toArray(float[][]::new)));
        for (int r = 0; r < rows.size(); r++) {
            float[][] columns = Objects.requireNonNull(series.get(at.get(r).group()));
            float[] values = rows.get(r).values();
            for (int c = 0; c < values.length; c++) {
                columns[c][at.get(r).index()] = values[c];
            }
        }
        return series;
    }

    private List<Step> steps(
            @Nullable List<String> times, List<String> groups, IntFunction<String> place) {
        Map<String, List<Integer>> members = new LinkedHashMap<>();
        for (int r = 0; r < groups.size(); r++) {
            members.computeIfAbsent(groups.get(r), any -> new ArrayList<>()).add(r);
        }
        Step[] found = new Step[groups.size()];
        members.forEach(
                (group, rows) -> {
                    int[] indices = IntStream.range(0, rows.size()).toArray();
                    if (times != null) {
                        List<String> own = rows.stream().map(times::get).toList();
                        TimeAxis axis = new TimeAxis(own, n -> place.apply(rows.get(n)));
                        Optional.ofNullable(model).ifPresent(axis::checkStep);
                        axes.put(group, axis);
                        indices = axis.steps;
                    }
                    for (int n = 0; n < indices.length; n++) {
                        found[rows.get(n)] = new Step(group, indices[n]);
                    }
                });
        return List.of(found);
    }

    /** Surveys a model's columns, in its order, and takes them for numbers. */
    private static ColumnSurvey survey(Map<String, ? extends List<?>> table, Generator model) {
        List<String> header = List.copyOf(table.keySet());
        Map<String, List<?>> own = new LinkedHashMap<>();
        Map<String, Column.Kind> kinds = new HashMap<>();
        for (String name : Cells.picked(header, ColumnNames.locate(namesIn(model), header))) {
            own.put(name, table.get(name));
            kinds.put(name, Column.Kind.NUMBER);
        }
        return ColumnSurvey.ofAny(own, kinds);
    }

    private static List<String> namesIn(Generator model) {
        List<String> names = ColumnNames.stored(model, NAMES_KEY, String[].class);
        if (names.isEmpty()) {
            throw new IllegalArgumentException(
                    "The model was not trained on a series with named columns; train one with"
                            + " `time` or `series`, or leave the model out");
        }
        return names;
    }
}
