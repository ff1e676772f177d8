package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Restores columns that are seen directly and whose noise is independent, so that no residual says
 * anything of another.
 */
final class ColumnRestoration implements Restoration {

    private final Residual residual;

    ColumnRestoration(Residual residual) {
        this.residual = residual;
    }

    @Override
    public Restored restore(
            Observation row, Inference inference, List<Estimate> samples, long seed) {
        Estimate estimate = inference.estimate();
        float[] mean = filled(row, estimate.signal());
        float[] variance =
                row.likelihood.variance(inference.noise(), mean, estimate.signalVariance());
        for (int i = 0; i < variance.length; i++) {
            variance[i] = row.seen[i] ? 0 : variance[i];
        }
        if (samples.isEmpty()) {
            return new Restored(mean, variance, List.of(), "");
        }
        float[] noiseStd = residual.scale(row.likelihood, inference.noise(), mean);
        RandomGenerator random = row.random(~seed);
        return new Restored(
                mean,
                variance,
                samples.stream()
                        .map(sample -> draw(row, sample.signal(), noiseStd, random))
                        .toList(),
                "");
    }

    private float[] filled(Observation row, float[] signal) {
        float[] values = new float[signal.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = row.seen[i] ? row.given[i] : signal[i];
        }
        row.likelihood.categories().forEach(term -> term.condition(row, signal, values));
        return values;
    }

    private float[] draw(
            Observation row, float[] signal, float[] noiseStd, RandomGenerator random) {
        float[] draw = filled(row, signal);
        for (int i = 0; i < draw.length; i++) {
            if (!row.seen[i] && residual.problem.data.isNumber(i)) {
                draw[i] += noiseStd[i] * (float) random.nextGaussian();
            }
        }
        row.likelihood.categories().forEach(term -> term.drawHidden(row.seen, draw, random));
        return draw;
    }
}
