package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Multiplies the variances of another inverter's restored data by the factors that a calibration
 * found, and spreads its draws to match.
 */
final class CalibratedInverter implements Inverter {
    private final SolverPool plain;
    private final DataDescription data;

    /** The factors by a value's depth in a gap, if a row's mask is one of the data's values. */
    private final Calibration.@Nullable GapFactors ofGaps;

    private final float @Nullable [] ofSensor;

    /** The columns whose draws stay as they are, since their ties would not survive a factor. */
    private final Set<Integer> mapped;

    CalibratedInverter(SolverPool plain, Problem problem) {
        this.plain = plain;
        data = problem.data;
        boolean masksData =
                problem.isDirect()
                        || (data.image.isPresent() && problem.measuredImage().equals(data.image));
        ofGaps = masksData ? data.factors.orElse(null) : null;
        ofSensor = problem.sensorFactors().orElse(null);
        mapped = data.marginals().keySet();
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        List<Posterior> results = new ArrayList<>(plain.solve(measurements, options, progress));
        if (ofGaps == null && ofSensor == null) {
            return results;
        }
        Measurement last = null;
        float[] latest = {};
        for (int r = 0; r < results.size(); r++) {
            Measurement row = measurements.get(r);
            if (results.get(r).status().isUsable()) {
                if (last == null || !Arrays.equals(last.observed(), row.observed())) {
                    latest = factors(row);
                    last = row;
                }
                results.set(r, results.get(r).withRestored(scaled(results.get(r).data(), latest)));
            }
        }
        return results;
    }

    private float[] factors(Measurement row) {
        if (ofGaps == null) {
            return Objects.requireNonNull(ofSensor);
        }
        float[] factors = ofGaps.at(data.depths(row.observed()));
        return ofSensor == null ? factors : Vectors.times(factors, ofSensor);
    }

    private Restored scaled(Restored restored, float[] factor) {
        float[] mean = restored.mean();
        float[] variance = new float[mean.length];
        Vectors.multiply(variance, restored.variance(), factor, variance.length);
        List<float[]> draws = restored.draws().stream().map(float[]::clone).toList();
        for (float[] draw : draws) {
            for (int i = 0; i < draw.length; i++) {
                if (Math.abs(factor[i] - 1) > 1e-6 && !mapped.contains(i)) {
                    float deviation = (float) Math.sqrt(factor[i]) * (draw[i] - mean[i]);
                    draw[i] = plain.residual.clamp(i, mean[i] + deviation);
                }
            }
        }
        return new Restored(mean, variance, draws, restored.advice());
    }
}
