package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.util.JsonUtils;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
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

    /** The metadata entry that names each output and condition. */
    private static final String NAMES_KEY = "mlvamp.calibration.columns";

    private final List<Column> columns;
    private final int conditions;

    /** Where each column starts among the outputs and the conditions, and then where all end. */
    private final int[] starts;

    /** For each column, the place of each label by its key. */
    private final List<Map<Object, Integer>> places = new ArrayList<>();

    TableSchema(List<Column> columns, int conditions) {
        this.columns = List.copyOf(columns);
        this.conditions = conditions;
        starts = new int[columns.size() + 1];
        for (Column column : columns) {
            starts[places.size() + 1] = starts[places.size()] + column.width();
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
            List<String> names = ColumnNames.stored(generator, NAMES_KEY, String[].class);
            names = names.isEmpty() ? Collections.nCopies(width, "") : names;
            columns = names.stream().map(Column::number).toList();
        }
        TableSchema schema = new TableSchema(columns, generator.conditionSize());
        Stream<Column> conditions = columns.stream().skip(Math.max(0, schema.filledCount()));
        if (schema.start(columns.size()) != width
                || schema.filledCount() < 1
                || conditions.anyMatch(column -> column.kind() == Column.Kind.CATEGORY)) {
            throw new IllegalArgumentException(
                    "The model's columns do not fit its outputs; train or calibrate it again");
        }
        return schema;
    }

    /** Returns whether a generator has stored the names of its columns. */
    public static boolean isNamed(Generator generator) {
        return !ColumnNames.stored(generator, NAMES_KEY, String[].class).isEmpty();
    }

    /** Returns these columns under other names, one for each. */
    public TableSchema withNames(List<String> names) {
        if (names.size() != columns.size()) {
            throw new IllegalArgumentException(
                    names.size() + " columns are named, but the model needs " + need());
        }
        return with(c -> columns.get(c).with(names.get(c), columns.get(c).screen()));
    }

    /** Returns a schema with another column in each place. */
    TableSchema with(IntFunction<Column> others) {
        return new TableSchema(
                IntStream.range(0, columns.size()).mapToObj(others).toList(), conditions);
    }

    /**
     * Returns these columns, with the bounds and whole numbers of some examples where the model
     * knows none.
     */
    public TableSchema narrowedTo(List<Measurement> examples) {
        return with(c -> c < filledCount() ? narrowed(c, examples) : columns.get(c));
    }

    private Column narrowed(int c, List<Measurement> examples) {
        Column old = columns.get(c);
        // Only a column that nothing is known of has this bound.
        if (old.high() != Float.MAX_VALUE || old.low() >= 0) {
            return old;
        }
        double[] seen =
                Doubles.finite(Doubles.of(examples.size(), r -> examples.get(r).value(starts[c])));
        // Zeros and ones may be a head's, whose gaps come back as probabilities.
        boolean whole = Numbers.areWhole(seen) && Arrays.stream(seen).anyMatch(x -> x > 1);
        Column.Kind kind = whole ? Column.Kind.WHOLE : Column.Kind.NUMBER;
        return seen.length == 0 ? old : Column.of(old.name(), kind, seen, old.screen(), false);
    }

    /**
     * Returns these columns, having learned codes and wild numbers from some rows where the model
     * has not.
     */
    TableSchema screenedBy(List<? extends List<?>> rows) {
        IntPredicate learns = c -> c < filledCount() && columns.get(c).lacksScreen();
        return with(c -> learns.test(c) ? screened(c, rows) : columns.get(c));
    }

    private Column screened(int c, List<? extends List<?>> rows) {
        double[] numbers = Cells.numbers(Cells.across(rows, c));
        return columns.get(c).with(columns.get(c).name(), Screen.of(numbers));
    }

    /** Returns a generator whose metadata holds these columns, so that its file does too. */
    public Generator storeIn(Generator generator) {
        Map<String, String> entries = new HashMap<>();
        entries.put(KEY, JsonUtils.GSON_COMPACT.toJson(columns));
        if (!names().isEmpty()) {
            List<String> outputs = columns.stream().flatMap(Column::outputNames).toList();
            entries.put(NAMES_KEY, JsonUtils.GSON.toJson(outputs));
        }
        Generator stored = generator.toBuilder().optMetadata(entries).build();
        boolean isTable =
                !names().isEmpty() && stored.calibration().data() == Calibration.Data.UNSTATED;
        return isTable ? stored.calibrated(own -> own.withData(Calibration.Data.TABLE)) : stored;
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
        List<List<?>> own = Cells.picked(all, locate(List.copyOf(table.keySet())));
        return IntStream.range(0, Cells.rows(table)).mapToObj(r -> Cells.across(own, r)).toList();
    }

    /**
     * Returns what the solver is to see of a row. A label that the model does not know is hidden,
     * and so is a number far outside its column.
     *
     * @throws IllegalArgumentException if a cell does not suit its column
     */
    public Measurement encode(List<?> row) {
        float[] values = Vectors.toFloats(outputs(row));
        int outputs = start(filledCount());
        float[] labels = Arrays.copyOfRange(values, outputs, values.length);
        return Measurement.of(Arrays.copyOf(values, outputs)).withNanHidden().withCondition(labels);
    }

    /**
     * Returns whether a row is fit to learn from: it has at most one number far outside its column,
     * unlike a total.
     */
    public boolean isUsual(List<?> row) {
        return wildColumns(row).cardinality() < 2;
    }

    /** Returns a row as the model's outputs and conditions, with NaN for what is hidden. */
    double[] outputs(List<?> row) {
        Checks.length("row", row.size(), columns.size());
        double[] values = new double[start(columns.size())];
        int wild = wild(row);
        for (int c = 0; c < row.size(); c++) {
            Object cell = row.get(c);
            if (c == wild || isGap(c, cell) || isUnknown(c, cell)) {
                if (c >= filledCount()) {
                    throw Faults.of(
                            "The label %s is missing; a conditional model needs all of a row's"
                                    + " labels",
                            label(c));
                }
                Arrays.fill(values, starts[c], starts[c + 1], Double.NaN);
            } else if (columns.get(c).kind() != Column.Kind.CATEGORY) {
                values[starts[c]] = number(c, cell);
            } else if (columns.get(c).width() > 0) {
                values[starts[c] + places.get(c).getOrDefault(Cells.key(cell), 0)] = 1;
            }
        }
        return values;
    }

    /** A spelling such as NA is no gap where it is a label, and a code such as −999 is one. */
    boolean isGap(int column, @Nullable Object cell) {
        if (Cells.isGap(cell)) {
            return !(cell instanceof String && places.get(column).containsKey(Cells.key(cell)));
        }
        Screen screen = columns.get(column).screen();
        return screen != null && screen.isCode(Cells.screened(cell));
    }

    /** Returns the column of a row's one wild number, or −1. Several vouch for each other. */
    int wild(List<?> row) {
        BitSet wild = wildColumns(row);
        return wild.cardinality() == 1 ? wild.nextSetBit(0) : -1;
    }

    String wildNote(List<?> row) {
        int column = wild(row);
        String form =
                "In %s, %s is far outside the column, so it stays but tells the model nothing;"
                        + " `missing` makes it a gap, and `notMissing` trusts it";
        return form.formatted(label(column), Cells.text(row.get(column)));
    }

    private BitSet wildColumns(List<?> row) {
        BitSet wild = new BitSet();
        for (int c = 0; c < filledCount(); c++) {
            Screen screen = columns.get(c).screen();
            double number = screen == null ? Double.NaN : Cells.screened(row.get(c));
            wild.set(c, screen != null && Double.isFinite(number) && screen.isWild(number));
        }
        return wild;
    }

    private double number(int column, @Nullable Object cell) {
        double number = columns.get(column).encoded(Cells.number(cell));
        if (Float.isFinite((float) number)) {
            return number;
        }
        String fault = Double.isNaN(number) ? "not a plain number" : "too large for the model";
        throw Faults.of(
                "Column %s holds %s, which is %s; correct it, or make it a gap, as `missing` does",
                label(column), ColumnNames.quote(String.valueOf(cell)), fault);
    }

    /**
     * Checks that a problem's measurements are the generator's outputs themselves, as cells are.
     *
     * @throws IllegalArgumentException if they are not
     */
    public static void checkDirect(InverseProblem problem) {
        Likelihood.Kind kind = problem.likelihood().kind();
        boolean isPlain = kind == Likelihood.Kind.GAUSSIAN || kind == Likelihood.Kind.BERNOULLI;
        if (problem.operator().isPresent() || problem.hasForwardModel() || !isPlain) {
            throw new IllegalArgumentException(
                    "A table's cells are the model's outputs themselves; leave out any operator,"
                            + " and use the Gaussian or Bernoulli likelihood");
        }
    }

    /** Returns whether a cell holds a label that its category lacks. */
    boolean isUnknown(int column, @Nullable Object cell) {
        Map<Object, Integer> labels = places.get(column);
        return !labels.isEmpty() && !Cells.isGap(cell) && !labels.containsKey(Cells.key(cell));
    }

    /** Returns the place of a column's first value among the outputs. */
    int start(int column) {
        return starts[column];
    }

    /** Returns the first few of some outputs for a message, each by its name or else its place. */
    public String list(int[] outputs) {
        List<String> names = columns.stream().flatMap(Column::outputNames).toList();
        return ColumnNames.joined(
                IntStream.of(outputs).mapToObj(n -> ColumnNames.label(names.get(n), n)).toList());
    }

    /** Returns a column's name, or else its place, for a message. */
    String label(int column) {
        return ColumnNames.label(columns.get(column).name(), column);
    }

    /** Returns the number of columns, in words. */
    String need() {
        String parts = " (" + filledCount() + " outputs, then " + conditions + " labels)";
        return columns.size() + (conditions == 0 ? "" : parts);
    }
}
