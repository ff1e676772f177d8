package ai.djl.mlvamp.internal.table;

import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonParseException;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/**
 * The columns that a generator needs of a table: one for each output, then one for each label.
 *
 * @param names their names in that order, or none if they go by position
 */
public record TableModel(int outputs, int labels, List<String> names) implements Serializable {

    /** The metadata entry that holds the names, as a JSON array. */
    public static final String NAMES_KEY = Network.COLUMNS_KEY;

    /** Checks that there is a name for each column, or none. */
    public TableModel {
        names = List.copyOf(names);
        if (!names.isEmpty() && names.size() != outputs + labels) {
            throw new IllegalArgumentException(
                    names.size()
                            + " columns are named, but the model needs "
                            + need(outputs, labels));
        }
    }

    /** Returns a generator's columns, under the given names or else those that it has stored. */
    public static TableModel of(Generator generator, List<String> given) {
        return new TableModel(
                generator.outputSize(),
                generator.conditionSize(),
                given.isEmpty() ? storedNames(generator) : given);
    }

    /** Returns a generator that stores the names of its columns. */
    public static Generator named(Generator generator, List<String> names) {
        return names.isEmpty()
                ? generator
                : generator.toBuilder()
                        .optMetadata(Map.of(NAMES_KEY, JsonUtils.GSON.toJson(names)))
                        .build();
    }

    /** Refuses a measurement whose values are not the generator's outputs themselves. */
    public static void checkDirect(boolean hasOperator, Likelihood.Kind kind) {
        if (hasOperator || kind == Likelihood.Kind.PROBIT || kind == Likelihood.Kind.MAGNITUDE) {
            throw new IllegalArgumentException(
                    "A table's cells are the model's outputs themselves; leave out any operator,"
                            + " and the probit or magnitude likelihood");
        }
    }

    /** Returns the number of columns. */
    public int width() {
        return outputs + labels;
    }

    /** Returns the number of columns, in words. */
    public String need() {
        return need(outputs, labels);
    }

    /** Returns the measurement in one row's cells, where NaN is a gap. */
    public Measurement measurement(float[] cells) {
        for (int i = outputs; i < cells.length; i++) {
            if (Float.isNaN(cells[i])) {
                throw new IllegalArgumentException(
                        "The label "
                                + (names.isEmpty()
                                        ? "number " + (i - outputs + 1)
                                        : ColumnNames.quote(names.get(i)))
                                + " is missing; a conditional model needs all of a row's labels");
            }
        }
        return Measurement.of(Arrays.copyOf(cells, outputs))
                .withNanHidden()
                .withCondition(Arrays.copyOfRange(cells, outputs, cells.length));
    }

    private static String need(int outputs, int labels) {
        return labels == 0
                ? String.valueOf(outputs)
                : (outputs + labels) + " (" + outputs + " outputs, then " + labels + " labels)";
    }

    private static List<String> storedNames(Generator generator) {
        String damaged = "The model's column names are damaged; calibrate the original again";
        try {
            String[] names =
                    JsonUtils.GSON.fromJson(
                            generator.metadata().getOrDefault(NAMES_KEY, "[]"), String[].class);
            if (names == null || Arrays.asList(names).contains(null)) {
                throw new IllegalArgumentException(damaged);
            }
            return List.of(names);
        } catch (JsonParseException e) {
            throw new IllegalArgumentException(damaged, e);
        }
    }
}
