package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.List;

/**
 * Finds the best estimate of a row's own data: the signal, plus what the measurement says of the
 * residual. This is not in the paper. One object serves one thread.
 */
public interface Restoration {

    /** Restores a row whose estimate is finite, with a draw for each of some samples. */
    Restored restore(Observation row, Inference inference, List<Estimate> samples, long seed);

    /**
     * Returns the restoration of values that are seen directly, and are kept as they were given.
     */
    static Restoration ofGaps(Residual residual, Workspace workspace) {
        Problem problem = residual.problem;
        boolean independent =
                problem.data.columns.filter(columns -> columns.correlation.length == 0).isPresent();
        return independent
                ? new ColumnRestoration(residual)
                : new MaskRestoration(residual, workspace);
    }

    /** Returns the restoration of values behind a sensor, or in noise that is to be removed. */
    static Restoration ofSensor(Residual residual, Workspace workspace) {
        return new SensorRestoration(residual, workspace);
    }
}
