package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.linear.Workspace;
import java.util.List;

/**
 * Finds the best estimate of a row's own data: the signal, plus what the measurement says of the
 * residual. This is not in the paper. One object serves one thread.
 */
public interface Restoration {

    /** The estimate, its variance, joint draws of the data, and any advice for the user. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Restored(float[] mean, float[] variance, List<float[]> draws, String advice) {}

    /** Restores a row whose estimate is finite, with a draw for each of the outcome's samples. */
    Restored restore(Observation row, Outcome outcome, long seed);

    /** Returns the restoration that suits a problem. */
    static Restoration of(Residual residual, Workspace workspace) {
        return residual.problem.isDirect()
                ? new MaskRestoration(residual, workspace)
                : new SensorRestoration(residual, workspace);
    }
}
