package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.GapDepths;
import ai.djl.mlvamp.internal.calibration.VarianceFactors;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/**
 * Multiplies another restoration's variances by a calibration's factors, and spreads its draws to
 * match.
 */
final class CalibratedRestoration implements Restoration {

    private final Restoration plain;
    private final Residual residual;
    private final Function<boolean[], float[]> factorsUnder;
    private boolean[] lastMask = new boolean[0];
    private float[] factors = new float[0];

    private CalibratedRestoration(
            Restoration plain, Residual residual, Function<boolean[], float[]> factorsUnder) {
        this.plain = plain;
        this.residual = residual;
        this.factorsUnder = factorsUnder;
    }

    /** Returns a restoration with any factors that the problem's calibration has for it. */
    static Restoration around(Restoration plain, Residual residual) {
        Problem problem = residual.problem;
        DataDescription data = problem.data;
        if (problem.isDirect() && data.gapFactors.isPresent()) {
            VarianceFactors known = data.gapFactors.get();
            return new CalibratedRestoration(
                    plain, residual, seen -> known.under(new GapDepths(seen, data.grid)));
        }
        return problem.sensorFactors()
                .<Restoration>map(
                        known -> new CalibratedRestoration(plain, residual, seen -> known))
                .orElse(plain);
    }

    @Override
    public Restored restore(
            Observation row, Inference inference, List<Estimate> samples, long seed) {
        if (!Arrays.equals(row.seen, lastMask)) {
            lastMask = row.seen;
            factors = factorsUnder.apply(row.seen);
        }
        Restored restored = plain.restore(row, inference, samples, seed);
        float[] variance = new float[factors.length];
        Vectors.multiply(variance, restored.variance(), factors, variance.length);
        return new Restored(
                restored.mean(),
                variance,
                restored.draws().stream().map(draw -> spread(draw, restored.mean())).toList(),
                restored.advice());
    }

    private float[] spread(float[] draw, float[] mean) {
        float[] wider = draw.clone();
        for (int i = 0; i < wider.length; i++) {
            if (Math.abs(factors[i] - 1) > 1e-6) {
                wider[i] =
                        residual.clamp(
                                i, mean[i] + (float) Math.sqrt(factors[i]) * (draw[i] - mean[i]));
            }
        }
        return wider;
    }
}
