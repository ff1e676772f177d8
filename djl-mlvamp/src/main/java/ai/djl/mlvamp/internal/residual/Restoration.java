package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;
import java.util.function.Supplier;

/**
 * Finds the best estimate of a row's own data: the signal, plus what the measurement says of the
 * residual. This is not in the paper. One object serves one thread.
 */
public final class Restoration {

    private final Problem problem;
    private final MaskRestoration ofGaps;
    private final Supplier<SensorRestoration> ofSensor;

    /** Prepares to restore a problem's rows. */
    public Restoration(Residual residual, Workspace workspace) {
        problem = residual.problem;
        ofGaps = new MaskRestoration(residual, workspace);
        ofSensor = new Lazy<>(() -> new SensorRestoration(residual, workspace));
    }

    /** Restores a row whose estimate is finite, with a draw for each of some samples. */
    public Restored restore(
            Observation row, Inference inference, List<Estimate> samples, SolverOptions options) {
        long seed = options.seed();
        if (!problem.isDirect()) {
            return ofSensor.get().restore(row, inference, samples, seed);
        }
        Restored filled = ofGaps.restore(row, inference, samples, seed);

        if (options.keepObserved().orElse(row.likelihood.stated() == null)) {
            return filled;
        }
        Restored denoised = ofSensor.get().restore(row, inference, samples, seed);
        keepGaps(row, filled.mean(), denoised.mean());
        keepGaps(row, filled.variance(), denoised.variance());
        for (int n = 0; n < samples.size(); n++) {
            keepGaps(row, filled.draws().get(n), denoised.draws().get(n));
        }
        return denoised;
    }

    /** A table's labels have no noise to remove. */
    private void keepGaps(Observation row, float[] filled, float[] denoised) {
        for (int i = 0; i < denoised.length; i++) {
            denoised[i] = row.seen[i] && problem.data.isNumber(i) ? denoised[i] : filled[i];
        }
    }
}
