package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.JsonUtils;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A table whose rows are steps in time, laid out as one or more series. */
final class SeriesRows {
    private static final String NAMES_KEY = "mlvamp.series.columns";

    /** A row's place: in which series, and at which of its steps. */
    record Step(SeriesGroup group, int index) {}

    /**
     * What places the rows.
     *
     * @param times each row's time, or null to take the rows in order
     * @param groups the name of each row's series
     * @param source where each row was found, such as "Line 5"
     */
    record Places(@Nullable List<String> times, List<String> groups, IntFunction<String> source) {}

    /** The columns that are filled. A model's come first, in its order. */
    final TableSchema schema;

    final ColumnSurvey survey;
    final List<String> warnings;
    final @Nullable Times times;

    /** The place of each row. */
    final List<Step> steps;

    final List<SeriesGroup> groups = new ArrayList<>();
    final @Nullable Generator model;

    /**
     * Checks the cells and the times, or throws {@link IllegalArgumentException}.
     *
     * @param table all columns but those of the times and the groups
     */
    SeriesRows(
            Map<String, ? extends List<?>> table,
            Places places,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model) {
        this.model = model;
        times = places.times == null ? null : Times.of(places.times, places.source);
        survey = new ColumnSurvey(table, kinds, false);
        TableSchema found = model == null ? survey.schema() : columnsOf(model, table);
        if (found.columns().stream().allMatch(column -> column.width() == 0)) {
            String decisions = String.join("; ", survey.describe());
            throw Faults.of("A series needs a column that varies, but found: %s", decisions);
        }
        List<List<@Nullable Object>> cells = found.rows(table);
        schema = found.with(c -> trustingRuns(found.columns().get(c), c, cells));
        warnings = Oddities.of(schema, cells);
        List<double[]> rows = new ArrayList<>();
        try {
            cells.forEach(row -> rows.add(schema.outputs(row)));
        } catch (IllegalArgumentException e) {
            throw Faults.at(places.source.apply(rows.size()), e);
        }
        steps = Arrays.asList(new Step[rows.size()]);
        for (Map.Entry<String, List<Integer>> members : Cells.places(places.groups).entrySet()) {
            List<Integer> own = members.getValue();
            TimeAxis axis = times == null ? null : new TimeAxis(times, own, places.source);
            if (axis != null && model != null) {
                axis.checkStep(model);
            }
            List<double[]> ownRows = own.stream().map(rows::get).toList();
            SeriesGroup group = new SeriesGroup(this, members.getKey(), axis, ownRows);
            IntStream.range(0, own.size())
                    .forEach(n -> steps.set(own.get(n), new Step(group, group.step(n))));
            groups.add(group);
        }
        if (model == null && groups.size() == 1 && rows.size() < Series.LEAST_STEPS) {
            throw Faults.of(
                    "A series needs %s rows, but has %s; give more, or a trained model",
                    Series.LEAST_STEPS, rows.size());
        }
    }

    /** Trains a model that knows the columns' names and the time step. */
    Generator train(int length, SolverOptions options, @Nullable Progress progress) {
        if (groups.size() > 1) {
            throw Faults.of("A saved model is of one series; train on a file of one `group`");
        }
        SeriesGroup only = groups.get(0);
        Series series = only.learn(length, options, progress);
        Generator trained = only.axis == null ? series.model() : only.axis.storeIn(series.model());
        String names =
                JsonUtils.GSON_COMPACT.toJson(Cells.picked(schema.names(), only.numbers(true)));
        String recipe = String.join(". ", only.describe(series));
        return trained.toBuilder().optMetadata(Map.of(NAMES_KEY, names, "recipe", recipe)).build();
    }

    /** Returns the kind that the user gave a column, if any. */
    Series.@Nullable Kind statedKind(int column) {
        Column.Kind kind = survey.stated.get(schema.names().get(column));
        if (kind == Column.Kind.ANGLE || kind == Column.Kind.COUNTER) {
            return Series.Kind.valueOf(kind.name());
        }
        return kind == null ? null : Series.Kind.NUMBER;
    }

    /** Three different wild numbers in a row are a new level, so that column has none. */
    private static Column trustingRuns(
            Column column, int place, List<List<@Nullable Object>> rows) {
        Screen screen = column.screen();
        Set<Double> run = new HashSet<>();
        for (int r = 0; screen != null && r < rows.size(); r++) {
            double number = Cells.number(rows.get(r).get(place));
            if (screen.isWild(number)) {
                run.add(number);
            } else if (!Double.isNaN(number)) {
                run.clear();
            }
            if (run.size() == 3) {
                return column.with(column.name(), screen.unfenced());
            }
        }
        return column;
    }

    /** Returns a model's columns of numbers as this table has them, and then the table's labels. */
    private TableSchema columnsOf(Generator saved, Map<String, ? extends List<?>> table) {
        List<String> names = ColumnNames.stored(saved, NAMES_KEY, String[].class);
        if (names.isEmpty()) {
            throw new IllegalArgumentException(
                    "The model was not trained on a series with named columns; train one with"
                            + " `time` or `series`, or leave the model out");
        }
        List<String> header = List.copyOf(table.keySet());
        Map<String, Column> columns = new LinkedHashMap<>();
        Cells.picked(header, ColumnNames.locate(names, header))
                .forEach(name -> columns.put(name, Column.number(name)));
        for (Column column : survey.schema().columns()) {
            if (columns.containsKey(column.name()) == column.labels().isEmpty()) {
                columns.put(column.name(), column);
            }
        }
        return new TableSchema(List.copyOf(columns.values()), 0);
    }
}
