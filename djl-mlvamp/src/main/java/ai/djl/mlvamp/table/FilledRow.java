package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;
import org.apache.commons.numbers.gamma.InverseErf;
import org.jspecify.annotations.Nullable;

/**
 * A row that an {@link Imputer} has filled. Its columns are the first {@link
 * TableSchema#filledCount()} of the schema's. A filled number is a {@link Double}, a filled label
 * is a {@link String}, and any other cell is as it was given.
 */
public final class FilledRow {

    final RowEstimate estimate;
    private final TableSchema schema;
    private final List<?> given;
    private final boolean[] fills;

    FilledRow(TableSchema schema, List<?> given, RowEstimate estimate) {
        this(schema, given, estimate, c -> schema.isGap(c, given.get(c)));
    }

    private FilledRow(
            TableSchema schema, List<?> given, RowEstimate estimate, IntPredicate wanted) {
        this.schema = schema;
        this.given = given;
        this.estimate = estimate;
        fills = new boolean[schema.filledCount()];
        for (int c = 0; c < fills.length && status().isUsable(); c++) {
            boolean isKnown =
                    type(c).width() == 0 || !Double.isNaN(estimate.mean()[schema.start(c)]);
            fills[c] = wanted.test(c) && isKnown;
        }
    }

    /** Returns how the solve ended. Unless that is usable, nothing was filled. */
    public Posterior.Status status() {
        return estimate.status();
    }

    /** Returns whether the model explains the row poorly. It is filled all the same. */
    public boolean poorFit() {
        return estimate.poorFit() || hasWildNumber();
    }

    /** Returns the row's warnings or the reason that it was not filled, or else "". */
    public String note() {
        List<String> notes = new ArrayList<>(List.of(estimate.note()));
        for (int c = 0; c < fills.length && status().isUsable(); c++) {
            if (schema.isUnknown(c, given.get(c))) {
                String form =
                        "The model lacks the label %s in %s, which stays but tells it nothing";
                notes.add(
                        form.formatted(
                                ColumnNames.quote(Cells.text(given.get(c))), schema.label(c)));
            }
        }
        if (hasWildNumber()) {
            notes.add(schema.wildNote(given));
        }
        notes.remove("");
        return String.join(". ", notes);
    }

    /** Returns the best guess of a cell. */
    public @Nullable Object value(int column) {
        return cell(column, estimate.mean());
    }

    /** Returns a cell of one joint draw. The solver's options say how many there are. */
    public @Nullable Object sample(int index, int column) {
        return cell(column, estimate.draws().get(index));
    }

    /**
     * Returns a quantile of a filled number, or else the best guess. Unlike a standard deviation, a
     * quantile suits a skewed column.
     *
     * @param level the probability that the truth lies below, between 0 and 1
     * @param column the cell's place
     * @return the cell
     * @throws IllegalArgumentException if the row is a table's, and has no samples
     */
    public @Nullable Object quantile(double level, int column) {
        boolean gaussian = estimate.posterior() == null;
        boolean lacksDraws = fills[column] && !gaussian && estimate.draws().isEmpty();
        if (!(level > 0 && level < 1) || lacksDraws) {
            throw new IllegalArgumentException(
                    "A quantile needs a level between 0 and 1, and some hundred `samples`");
        }
        Column type = type(column);
        if (!fills[column] || type.kind() == Column.Kind.CATEGORY) {
            return value(column);
        }
        int at = schema.start(column);
        if (gaussian) {
            double deviations = Math.sqrt(2) * InverseErf.value(2 * level - 1);
            return type.possible(estimate.mean()[at] + deviations * estimate.std()[at]);
        }
        double[] drawn = estimate.draws().stream().mapToDouble(draw -> draw[at]).sorted().toArray();
        return type.possible(drawn[(int) (level * drawn.length)]);
    }

    /**
     * Returns a filled number's standard deviation, or the chance that a filled label is wrong. It
     * is 0 for an observed cell, and NaN for a gap that stays or a row that was not filled.
     */
    public double std(int column) {
        if (!fills[column]) {
            return status().isUsable() && !schema.isGap(column, given.get(column)) ? 0 : Double.NaN;
        }
        Column type = type(column);
        double[] mean = estimate.mean();
        int at = schema.start(column);
        if (type.kind() == Column.Kind.CATEGORY) {
            double right = type.width() == 0 ? 1 : mean[at + likeliest(type, mean, at)];
            return Cells.number((float) Math.min(1, Math.max(0, 1 - right)));
        }
        // Moving the mean to a possible value adds that much to its error.
        double moved = type.encoded(type.possible(mean[at])) - mean[at];
        return type.scaled((float) Math.hypot(estimate.std()[at], moved));
    }

    /**
     * Returns the probability that a number is wrong, if the options find damage. Labels are not
     * judged.
     */
    public double damage(int column) {
        if (!status().isUsable()) {
            return Double.NaN;
        }
        boolean judged = estimate.damage().length > 0 && type(column).width() == 1;
        if (judged && schema.wild(given) == column) {
            return 1;
        }
        return judged ? Math.round(1e4 * estimate.damage()[schema.start(column)]) / 1e4 : 0;
    }

    /** Returns whether a cell was filled. */
    public boolean fills(int column) {
        return fills[column];
    }

    /** Returns the row with the estimate in just these cells, whether they were gaps or not. */
    FilledRow filling(IntPredicate columns) {
        return new FilledRow(schema, given, estimate, columns);
    }

    /** A search for damage reports such a number as damage instead. */
    private boolean hasWildNumber() {
        return status().isUsable() && estimate.damage().length == 0 && schema.wild(given) >= 0;
    }

    private @Nullable Object cell(int column, double[] values) {
        if (!fills[column]) {
            return given.get(column);
        }
        Column type = type(column);
        int at = schema.start(column);
        return type.kind() == Column.Kind.CATEGORY
                ? type.labels().get(likeliest(type, values, at))
                : (Object) type.possible(values[at]);
    }

    private static int likeliest(Column category, double[] values, int at) {
        return Indices.best(category.width(), k -> values[at + k]);
    }

    private Column type(int column) {
        return schema.columns().get(column);
    }
}
