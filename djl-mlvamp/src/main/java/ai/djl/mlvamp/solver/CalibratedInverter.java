package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Multiplies the variances of another inverter's restored data by the factors that a calibration
 * found, and spreads its draws to match.
 */
final class CalibratedInverter implements Inverter {
    private final SolverPool plain;
    private final Function<Measurement, float[]> factors;

    /** The columns whose draws stay as they are, since their ties would not survive a factor. */
    private final Set<Integer> mapped;

    /** Takes what gives the factor on each restored value's variance, from a row's mask. */
    CalibratedInverter(
            SolverPool plain, DataDescription data, Function<Measurement, float[]> factors) {
        this.plain = plain;
        this.factors = factors;
        mapped = data.marginals().keySet();
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        List<Posterior> results = new ArrayList<>(plain.solve(measurements, options, progress));
        Measurement last = null;
        float[] latest = {};
        for (int r = 0; r < results.size(); r++) {
            Measurement row = measurements.get(r);
            if (results.get(r).status().isUsable()) {
                if (last == null || !Arrays.equals(last.observed(), row.observed())) {
                    latest = factors.apply(row);
                    last = row;
                }
                results.set(r, results.get(r).withRestored(scaled(results.get(r).data(), latest)));
            }
        }
        return results;
    }

    @Override
    public void close() {
        plain.close();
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
