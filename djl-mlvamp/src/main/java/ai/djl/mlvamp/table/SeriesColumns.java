package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.JsonUtils;
import ai.djl.util.Progress;
import com.google.gson.JsonParseException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The columns of numbers that make up a series, among a table's. */
final class SeriesColumns {

    private static final String NAMES = "mlvamp.series.columns";

    final List<Column> columns = new ArrayList<>();

    /** Their places among the table's. */
    final List<Integer> places = new ArrayList<>();

    final List<String> decisions;
    final boolean hasLabels;
    private final TableSchema schema;
    private final int[] located;
    private final @Nullable Generator model;

    /**
     * Takes a model's columns, in its order, or else all that hold numbers, apart from some places.
     */
    SeriesColumns(
            List<String> names,
            List<List<@Nullable Object>> rows,
            List<Integer> apart,
            Map<String, Column.Kind> kinds,
            @Nullable Generator model) {
        this.model = model;
        int[] candidates =
                model == null
                        ? IntStream.range(0, names.size()).filter(c -> !apart.contains(c)).toArray()
                        : ColumnNames.locate(namesIn(model), names);
        Map<String, List<@Nullable Object>> table = new LinkedHashMap<>();
        Map<String, Column.Kind> known = new LinkedHashMap<>(kinds);
        for (int c : candidates) {
            table.put(
                    names.get(c), rows.stream().<@Nullable Object>map(row -> row.get(c)).toList());
            if (model != null) {
                known.putIfAbsent(names.get(c), Column.Kind.NUMBER);
            }
        }
        ColumnSurvey survey = ColumnSurvey.ofAny(table, known);
        decisions = survey.describe();
        schema = survey.schema();
        located = ColumnNames.locate(schema.names(), names);
        for (int n = 0; n < located.length; n++) {
            if (schema.columns().get(n).kind() != Column.Kind.CATEGORY) {
                columns.add(schema.columns().get(n));
                places.add(located[n]);
            }
        }
        hasLabels = columns.size() < located.length;
        if (columns.isEmpty() || (model != null && columns.size() < candidates.length)) {
            throw new IllegalArgumentException(
                    "A series needs "
                            + (model == null ? "a column" : "the model's columns")
                            + " of numbers that vary, but found: "
                            + String.join("; ", decisions));
        }
    }

    /**
     * Encodes a row, or throws {@link IllegalArgumentException} if a cell does not suit its column.
     */
    Measurement check(List<@Nullable Object> row) {
        return schema.encode(Arrays.stream(located).<@Nullable Object>mapToObj(row::get).toList());
    }

    /** Returns each column's value at every step, given the step of each row. */
    float[][] values(List<List<@Nullable Object>> rows, int[] steps) {
        float[][] values = new float[places.size()][];
        for (int n = 0; n < values.length; n++) {
            values[n] = Vectors.filled(Arrays.stream(steps).max().orElse(-1) + 1, Float.NaN);
            for (int r = 0; r < steps.length; r++) {
                values[n][steps[r]] = (float) Cells.number(rows.get(r).get(places.get(n)));
            }
        }
        return values;
    }

    /** Lays out each column's values by row, given the step of each. */
    List<List<Double>> byRow(IntFunction<float[]> ofColumn, int[] steps) {
        List<float[]> values = IntStream.range(0, columns.size()).mapToObj(ofColumn).toList();
        return Arrays.stream(steps)
                .mapToObj(
                        step -> values.stream().map(column -> Cells.number(column[step])).toList())
                .toList();
    }

    /** Does the same, with values that their columns can hold. */
    List<List<Object>> possible(IntFunction<float[]> ofColumn, int[] steps) {
        return byRow(ofColumn, steps).stream()
                .map(
                        row ->
                                IntStream.range(0, row.size())
                                        .<Object>mapToObj(
                                                n ->
                                                        columns.get(n)
                                                                .possible(row.get(n).floatValue()))
                                        .toList())
                .toList();
    }

    /** Warns of numbers that look like codes or like gross errors. */
    List<String> suspects(List<List<@Nullable Object>> rows) {
        List<Sentinels> codes = Stream.generate(Sentinels::new).limit(places.size()).toList();
        for (int n = 0; n < places.size(); n++) {
            for (List<@Nullable Object> row : rows) {
                codes.get(n).add(Cells.number(row.get(places.get(n))));
            }
        }
        return Sentinels.warnings(codes, columns.stream().map(Column::name).toList());
    }

    /**
     * Fills the columns' values, with the model if there is one, and warns of any that are unlike
     * its data.
     */
    Series fill(
            float[][] values,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> warnings) {
        Series series =
                model == null
                        ? Series.fill(values, options, progress)
                        : Series.fill(values, model, options, progress);
        IntStream.range(0, values.length)
                .filter(series::poorFit)
                .forEach(n -> warnings.accept(unlike(columns.get(n))));
        return series;
    }

    private static String unlike(Column column) {
        return "Column "
                + ColumnNames.quote(column.name())
                + " is unlike the model's data, so do not trust its fills; check its units and the"
                + " order of the rows, or train on this series";
    }

    /** Returns a model that knows these columns' names. */
    Generator storeIn(Generator model) {
        return model.toBuilder()
                .optMetadata(
                        Map.of(
                                NAMES,
                                JsonUtils.GSON_COMPACT.toJson(
                                        columns.stream().map(Column::name).toList())))
                .build();
    }

    private static List<String> namesIn(Generator model) {
        String refusal =
                "The model was not trained on a series with named columns; train one with `time` or"
                        + " `series`, or leave the model out";
        try {
            String[] names =
                    JsonUtils.GSON.fromJson(
                            model.metadata().getOrDefault(NAMES, "[]"), String[].class);
            if (names == null || names.length == 0 || Arrays.asList(names).contains(null)) {
                throw new IllegalArgumentException(refusal);
            }
            return List.of(names);
        } catch (JsonParseException e) {
            throw new IllegalArgumentException(refusal, e);
        }
    }
}
