package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.Posterior;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What is believed of one row, in the model's outputs. Its arrays are shared.
 *
 * @param mean NaN for a gap that is to stay one
 * @param damage each value's probability of being wrong; none unless that was sought
 * @param posterior the solver's answer; null for a step of a series, whose belief is Gaussian
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record RowEstimate(
        Posterior.Status status,
        String note,
        boolean poorFit,
        double[] mean,
        double[] std,
        List<double[]> draws,
        double[] damage,
        @Nullable Posterior posterior) {

    static List<RowEstimate> of(List<Posterior> found) {
        return found.stream().map(RowEstimate::of).toList();
    }

    private static RowEstimate of(Posterior found) {
        return new RowEstimate(
                found.status(),
                found.note(),
                found.poorFit(),
                Vectors.toDoubles(found.restored()),
                Vectors.toDoubles(found.restoredStd()),
                found.restoredSamples().stream().map(Vectors::toDoubles).toList(),
                Vectors.toDoubles(found.damage()),
                found);
    }

    static RowEstimate refusal(String reason) {
        double[] none = {};
        return new RowEstimate(
                Posterior.Status.BAD_INPUT, reason, false, none, none, List.of(), none, null);
    }
}
