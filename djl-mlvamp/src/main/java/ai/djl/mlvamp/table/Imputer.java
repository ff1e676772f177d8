package ai.djl.mlvamp.table;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Fills the gaps in rows. Files, tables in memory, series and services all go through it. They
 * differ in where the numbers come from: an {@link Inverter} takes each row alone, and a series
 * takes each from the steps around it.
 */
public final class Imputer {

    private final TableSchema schema;
    private final Function<List<Measurement>, List<RowEstimate>> estimator;

    Imputer(TableSchema schema, Function<List<Measurement>, List<RowEstimate>> estimator) {
        this.schema = schema;
        this.estimator = estimator;
    }

    /**
     * Returns an imputer that solves each row alone.
     *
     * @throws IllegalArgumentException if the inverter does not measure the generator's outputs
     *     themselves
     */
    public static Imputer of(
            TableSchema schema,
            Inverter inverter,
            SolverOptions options,
            @Nullable Progress progress) {
        if (inverter instanceof InverseProblem problem) {
            TableSchema.checkDirect(problem);
        }
        SolverOptions lenient = options.toBuilder().optSkipBadRows(true).build();
        return new Imputer(schema, rows -> RowEstimate.of(inverter.solve(rows, lenient, progress)));
    }

    /**
     * Fills rows, each of which has a cell for each of the schema's columns. A bad row is left as
     * it is, and its status and note say why.
     */
    public List<FilledRow> fill(List<? extends List<?>> rows) {
        List<Measurement> measurements = new ArrayList<>();
        RowEstimate[] refusals = new RowEstimate[rows.size()];
        for (int r = 0; r < rows.size(); r++) {
            try {
                measurements.add(schema.encode(rows.get(r)));
            } catch (IllegalArgumentException e) {
                refusals[r] = RowEstimate.refusal(String.valueOf(e.getMessage()));
            }
        }
        Iterator<RowEstimate> estimates = estimator.apply(measurements).iterator();
        List<FilledRow> filled = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            RowEstimate estimate = refusals[r] == null ? estimates.next() : refusals[r];
            filled.add(new FilledRow(schema, rows.get(r), estimate));
        }
        return filled;
    }
}
