package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.util.JsonUtils;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * How a table's columns stand for a generator's outputs and, if it is conditional, for the inputs
 * that follow them. A row is a list with a cell for each of these columns. A cell is a number, a
 * boolean or text; null, NaN, blank text and spellings such as NA are gaps. Immutable.
 */
public final class TableSchema implements Serializable {
    private static final long serialVersionUID = 1L;
    private static final String KEY = "mlvamp.calibration.schema";

    private final List<Column> columns;
    private final int conditions;
    private final int width;

    /** For each column, the place of each label by its key. */
    private final List<Map<Object, Integer>> places = new ArrayList<>();

    TableSchema(List<Column> columns, int conditions) {
        this.columns = List.copyOf(columns);
        this.conditions = conditions;
        width = columns.stream().mapToInt(Column::width).sum();
        for (Column column : columns) {
            Map<Object, Integer> labels = new HashMap<>();
            for (int k = 0; k < column.labels().size(); k++) {
                labels.put(Cells.key(column.labels().get(k)), k);
            }
            places.add(labels);
        }
    }

    /**
     * Returns the columns that a generator has stored, or else a nameless number for each value.
     */
    public static TableSchema of(Generator generator) {
        int width = generator.outputSize() + generator.conditionSize();
        List<Column> columns = ColumnNames.stored(generator, KEY, Column[].class);
        if (columns.isEmpty()) {
            List<String> names = ColumnNames.stored(generator);
            columns =
                    (names.isEmpty() ? Collections.nCopies(width, "") : names)
                            .stream().map(Column::number).toList();
        }
        TableSchema schema = new TableSchema(columns, generator.conditionSize());
        if (schema.width != width
                || schema.filledCount() < 1
                || columns.stream()
                        .skip(schema.filledCount())
                        .anyMatch(column -> column.kind() == Column.Kind.CATEGORY)) {
            throw new IllegalArgumentException(
                    "The model's columns do not fit its outputs; train or calibrate it again");
        }
        return schema;
    }

    /** Returns these columns under other names, one for each. */
    public TableSchema withNames(List<String> names) {
        if (names.size() != columns.size()) {
            throw new IllegalArgumentException(
                    names.size() + " columns are named, but the model needs " + need());
        }
        return new TableSchema(
                IntStream.range(0, names.size())
                        .mapToObj(c -> columns.get(c).named(names.get(c)))
                        .toList(),
                conditions);
    }

    /**
     * Returns these columns, with those that are never negative or always whole in some examples
     * kept so.
     */
    public TableSchema narrowedTo(List<Measurement> examples) {
        if (columns.stream().anyMatch(column -> !column.equals(Column.number(column.name())))) {
            return this;
        }
        List<float[]> rows = examples.stream().map(Measurement::values).toList();
        List<Column> narrowed = new ArrayList<>(columns);
        for (int c = 0; c < filledCount(); c++) {
            int place = c;
            double[] seen =
                    rows.stream().mapToDouble(row -> row[place]).filter(Double::isFinite).toArray();
            // Zeros and ones may be a head's, whose gaps come back as probabilities.
            boolean whole =
                    Arrays.stream(seen).allMatch(x -> x == Math.rint(x))
                            && Arrays.stream(seen).anyMatch(x -> x > 1);
            narrowed.set(
                    c,
                    new Column(
                            columns.get(c).name(),
                            whole ? Column.Kind.WHOLE : Column.Kind.NUMBER,
                            List.of(),
                            Arrays.stream(seen).allMatch(x -> x >= 0) ? 0 : -Float.MAX_VALUE,
                            Float.MAX_VALUE));
        }
        return new TableSchema(narrowed, conditions);
    }

    /** Returns a generator whose metadata holds these columns, so that its file does too. */
    public Generator storeIn(Generator generator) {
        Map<String, String> entries = new HashMap<>(Map.of(KEY, JsonUtils.GSON.toJson(columns)));
        if (!names().isEmpty()) {
            entries.put(
                    DataDescription.COLUMNS_KEY,
                    JsonUtils.GSON.toJson(
                            columns.stream().flatMap(TableSchema::outputNames).toList()));
        }
        return generator.toBuilder().optMetadata(entries).build();
    }

    /** Returns the columns, in the model's order. */
    public List<Column> columns() {
        return columns;
    }

    /** Returns how many of the first columns can be filled. The rest are the model's conditions. */
    public int filledCount() {
        return columns.size() - conditions;
    }

    /** Returns the columns' names, or none if they go by position. */
    public List<String> names() {
        return columns.stream().map(Column::name).filter(name -> !name.isEmpty()).toList();
    }

    /**
     * Returns each column's place among a table's names, whatever their order and case. Nameless
     * columns take all of the table's, in order.
     *
     * @throws IllegalArgumentException if a column is missing, or could be either of two
     */
    public int[] locate(List<String> header) {
        return ColumnNames.locate((names().isEmpty() ? withNames(header) : this).names(), header);
    }

    /** Returns the rows of some named columns, with the cells of this schema's columns only. */
    public List<List<@Nullable Object>> rows(Map<String, ? extends List<?>> table) {
        List<List<?>> all = List.copyOf(table.values());
        int[] found = locate(List.copyOf(table.keySet()));
        return IntStream.range(0, Cells.rows(table))
                .mapToObj(
                        r ->
                                IntStream.of(found)
                                        .<@Nullable Object>mapToObj(c -> all.get(c).get(r))
                                        .toList())
                .toList();
    }

    /**
     * Returns what the solver is to see of a row. A label that the model does not know is hidden.
     *
     * @throws IllegalArgumentException if a cell does not suit its column
     */
    public Measurement encode(List<?> row) {
        Checks.length("row", row.size(), columns.size());
        float[] values = new float[width];
        int at = 0;
        for (int c = 0; c < row.size(); c++) {
            Column column = columns.get(c);
            Object cell = row.get(c);
            if (Cells.isGap(cell) || isUnknown(c, cell)) {
                if (c >= filledCount()) {
                    throw new IllegalArgumentException(
                            "The label "
                                    + ColumnNames.label(names(), c)
                                    + " is missing; a conditional model needs all of a row's"
                                    + " labels");
                }
                Arrays.fill(values, at, at + column.width(), Float.NaN);
            } else if (column.kind() != Column.Kind.CATEGORY) {
                values[at] = (float) Cells.number(cell);
                if (!Float.isFinite(values[at])) {
                    throw new IllegalArgumentException(
                            "Column "
                                    + ColumnNames.label(names(), c)
                                    + " holds "
                                    + ColumnNames.quote(String.valueOf(cell))
                                    + ", which is "
                                    + (Float.isNaN(values[at])
                                            ? "not a plain number"
                                            : "past the limit of 3.4e38")
                                    + "; correct it, or make it a gap, as `missing` does");
                }
            } else if (column.width() > 0) {
                values[at + places.get(c).getOrDefault(Cells.key(cell), 0)] = 1;
            }
            at += column.width();
        }
        return Measurement.of(Arrays.copyOf(values, width - conditions))
                .withNanHidden()
                .withCondition(Arrays.copyOfRange(values, width - conditions, width));
    }

    /** Returns a row with its gaps filled from its posterior, whose status must be usable. */
    public FilledRow decode(List<?> row, Posterior posterior) {
        if (!posterior.status().isUsable()) {
            throw new IllegalArgumentException(posterior.note());
        }
        float[] mean = posterior.restored();
        float[] spread = posterior.restoredStd();
        List<Double> std = new ArrayList<>();
        int at = 0;
        for (int c = 0; c < filledCount(); c++) {
            Column column = columns.get(c);
            if (!Cells.isGap(row.get(c)) || column.width() == 0) {
                std.add(0.0);
            } else if (column.kind() == Column.Kind.CATEGORY) {
                std.add(Cells.number(Math.max(0, 1 - mean[at + likeliest(column, mean, at)])));
            } else {
                // Moving the mean to a possible value adds that much to its error.
                std.add(
                        Cells.number(
                                (float)
                                        Math.hypot(
                                                spread[at], column.possible(mean[at]) - mean[at])));
            }
            at += column.width();
        }
        return new FilledRow(
                filled(row, mean),
                std,
                posterior.restoredSamples().stream().map(draw -> filled(row, draw)).toList());
    }

    /** Returns the probability that each cell of a row is wrong. Labels are not judged. */
    List<Double> damage(Posterior posterior) {
        float[] damage = posterior.damage();
        List<Double> chances = new ArrayList<>();
        for (int c = 0, at = 0; c < filledCount(); at += columns.get(c++).width()) {
            chances.add(
                    damage.length == 0 || columns.get(c).width() != 1
                            ? 0
                            : Math.round(1e4 * damage[at]) / 1e4);
        }
        return chances;
    }

    /** Returns a row in which the cells that are probably wrong are gaps. */
    List<@Nullable Object> withoutDamage(List<?> row, Posterior posterior) {
        List<Double> damage = damage(posterior);
        return IntStream.range(0, row.size())
                .<@Nullable Object>mapToObj(
                        c -> c < damage.size() && damage.get(c) > 0.5 ? null : row.get(c))
                .toList();
    }

    /**
     * Checks that a problem's measurements are the generator's outputs themselves, as cells are.
     *
     * @throws IllegalArgumentException if they are not
     */
    public static void checkDirect(InverseProblem problem) {
        Likelihood.Kind kind = problem.likelihood().kind();
        if (problem.operator().isPresent()
                || problem.hasForwardModel()
                || (kind != Likelihood.Kind.GAUSSIAN && kind != Likelihood.Kind.BERNOULLI)) {
            throw new IllegalArgumentException(
                    "A table's cells are the model's outputs themselves; leave out any operator,"
                            + " and use the Gaussian or Bernoulli likelihood");
        }
    }

    /**
     * Returns a warning for each label in a row that its category lacks, and that so tells the
     * model nothing.
     *
     * @param row a cell for each column
     * @return the warnings, as sentences
     */
    public List<String> unknownLabels(List<?> row) {
        return IntStream.range(0, row.size())
                .filter(c -> !Cells.isGap(row.get(c)) && isUnknown(c, row.get(c)))
                .mapToObj(
                        c ->
                                "The model lacks the label "
                                        + ColumnNames.quote(Cells.text(row.get(c)))
                                        + " in "
                                        + ColumnNames.label(names(), c)
                                        + ", which stays but tells it nothing")
                .toList();
    }

    /** Returns whether a cell that is no gap holds a label which its category lacks. */
    boolean isUnknown(int column, @Nullable Object cell) {
        return !places.get(column).isEmpty() && !places.get(column).containsKey(Cells.key(cell));
    }

    /** Returns the number of columns, in words. */
    String need() {
        return columns.size()
                + (conditions == 0
                        ? ""
                        : " (" + filledCount() + " outputs, then " + conditions + " labels)");
    }

    private List<Object> filled(List<?> row, float[] values) {
        List<Object> cells = new ArrayList<>();
        int at = 0;
        for (int c = 0; c < row.size(); c++) {
            Column column = columns.get(c);
            if (!Cells.isGap(row.get(c))) {
                cells.add(row.get(c));
            } else if (column.kind() == Column.Kind.CATEGORY) {
                cells.add(column.labels().get(likeliest(column, values, at)));
            } else {
                cells.add(column.possible(values[at]));
            }
            at += column.width();
        }
        return cells;
    }

    private static int likeliest(Column column, float[] values, int at) {
        return IntStream.range(0, column.width())
                .reduce(0, (best, k) -> values[at + k] > values[at + best] ? k : best);
    }

    private static Stream<String> outputNames(Column column) {
        return column.labels().isEmpty()
                ? Stream.of(column.name())
                : column.labels().stream()
                        .limit(column.width())
                        .map(label -> column.name() + "=" + label);
    }
}
