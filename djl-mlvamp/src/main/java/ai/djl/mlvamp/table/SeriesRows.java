package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.JsonUtils;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A table whose rows are steps in time. It lays the rows out as one or more series, and hands the
 * answers to an {@link Imputer} row by row.
 */
final class SeriesRows {

    private static final String NAMES_KEY = "mlvamp.series.columns";

    /** A row's place: in which series, and at which of its steps. */
    record Step(SeriesGroup group, int index) {}

    /** The columns that are filled. A model's come first, in its order. */
    final TableSchema schema;

    final List<String> decisions;
    final List<String> warnings;
    final @Nullable Times times;

    /** The place of each row. */
    final List<Step> steps;

    private final List<SeriesGroup> groups = new ArrayList<>();
    private final @Nullable Generator model;

    /**
     * Checks the cells and the times, or throws {@link IllegalArgumentException}.
     *
     * @param table all columns but those of the times and the groups
     * @param texts each row's time, or null to take the rows in order
     * @param names the name of each row's series
     * @param place where each row was found, such as "Line 5"
     */
    SeriesRows(
            Map<String, ? extends List<?>> table,
            @Nullable List<String> texts,
            List<String> names,
            IntFunction<String> place,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model) {
        this.model = model;
        times = texts == null ? null : Times.of(texts, place);
        ColumnSurvey survey = new ColumnSurvey(table, kinds, false);
        decisions = survey.describe();
        TableSchema found = model == null ? survey.schema() : columnsOf(model, table, survey);
        if (found.columns().stream().allMatch(column -> column.width() == 0)) {
            throw Faults.of(
                    "A series needs a column that varies, but found: %s",
                    String.join("; ", decisions));
        }
        List<List<@Nullable Object>> cells = found.rows(table);
        schema = trustingRuns(found, cells);
        Oddities odd = new Oddities(schema);
        List<double[]> rows = new ArrayList<>();
        for (List<?> row : cells) {
            try {
                rows.add(schema.outputs(row));
            } catch (IllegalArgumentException e) {
                throw Faults.at(place.apply(rows.size()), e);
            }
            odd.add(row);
        }
        warnings = odd.describe();
        Map<Integer, Series.Kind> stated = new HashMap<>();
        for (int c = 0; c < schema.filledCount(); c++) {
            Column.Kind kind = survey.stated.get(schema.names().get(c));
            boolean isSpecial = kind == Column.Kind.ANGLE || kind == Column.Kind.COUNTER;
            stated.put(
                    c,
                    kind == null
                            ? null
                            : isSpecial ? Series.Kind.valueOf(kind.name()) : Series.Kind.NUMBER);
        }
        steps = Arrays.asList(new Step[rows.size()]);
        for (Map.Entry<String, List<Integer>> members : Cells.places(names).entrySet()) {
            List<Integer> own = members.getValue();
            TimeAxis axis = times == null ? null : new TimeAxis(times, own, place);
            if (axis != null && model != null) {
                axis.checkStep(model);
            }
            int[] at = axis == null ? IntStream.range(0, own.size()).toArray() : axis.steps;
            SeriesGroup group =
                    new SeriesGroup(
                            members.getKey(),
                            axis,
                            at,
                            own.stream().map(rows::get).toList(),
                            schema,
                            stated);
            IntStream.range(0, at.length)
                    .forEach(n -> steps.set(own.get(n), new Step(group, at[n])));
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
            throw new IllegalArgumentException(
                    "A saved model is of one series; train on a file of one `group`");
        }
        SeriesGroup only = groups.get(0);
        Series series = only.learn(length, options, progress);
        Generator trained = series.model();
        trained = only.axis == null ? trained : only.axis.storeIn(trained);
        String names =
                JsonUtils.GSON_COMPACT.toJson(Cells.picked(schema.names(), only.numbers(true)));
        return trained.toBuilder()
                .optMetadata(
                        Map.of(
                                NAMES_KEY,
                                names,
                                "recipe",
                                String.join(". ", only.describe(series))))
                .build();
    }

    /**
     * Fills every series, and returns an imputer that is to be given all the rows at once.
     *
     * @param at the place of each of those rows
     * @param longestGap gaps of more steps than this stay empty
     */
    Imputer imputer(
            List<Step> at,
            int longestGap,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> notes,
            Consumer<String> troubles) {
        Map<SeriesGroup, List<RowEstimate>> found = new HashMap<>();
        for (SeriesGroup group : groups) {
            String label = group.name.isEmpty() ? "" : ColumnNames.quote(group.name) + ": ";
            found.put(
                    group,
                    group.fill(
                            model,
                            longestGap,
                            options,
                            progress,
                            text -> notes.accept(label + text),
                            text -> troubles.accept(label + text)));
        }
        Function<Step, RowEstimate> estimate =
                step -> Objects.requireNonNull(found.get(step.group)).get(step.index);
        return new Imputer(schema, rows -> at.stream().map(estimate).toList());
    }

    /** Three different wild numbers in a row are a new level, so that column has none. */
    private static TableSchema trustingRuns(TableSchema schema, List<List<@Nullable Object>> rows) {
        List<Column> columns = new ArrayList<>(schema.columns());
        for (int c = 0; c < columns.size(); c++) {
            Screen screen = columns.get(c).screen();
            Set<Double> run = new HashSet<>();
            for (int r = 0; screen != null && r < rows.size() && run.size() < 3; r++) {
                double number = Cells.number(rows.get(r).get(c));
                if (screen.isWild(number)) {
                    run.add(number);
                } else if (!Double.isNaN(number)) {
                    run.clear();
                }
            }
            if (screen != null && run.size() == 3) {
                columns.set(c, columns.get(c).with(columns.get(c).name(), screen.unfenced()));
            }
        }
        return new TableSchema(columns, 0);
    }

    /** Returns a model's columns of numbers as this table has them, and then the table's labels. */
    private static TableSchema columnsOf(
            Generator model, Map<String, ? extends List<?>> table, ColumnSurvey survey) {
        List<String> names = ColumnNames.stored(model, NAMES_KEY, String[].class);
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
