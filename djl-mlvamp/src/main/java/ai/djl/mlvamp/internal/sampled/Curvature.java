package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_MEMORY;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MEMORY_PER_STEP;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MEMORY_PER_VALUE;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;

/**
 * A run's estimate of the posterior's precision: the prior's, a running average of sketches s·sᵀ,
 * and a fading ridge for the directions that those have not met.
 */
final class Curvature {

    private final int size;
    private final double startPrecision;
    private final double[][] sum;
    private final double[][] upper;

    /** The weight of the start's ridge. */
    private double unseen = 1;

    private double noiseVariance = Double.NaN;
    private int steps;

    /** Starts at a belief's average variance. */
    Curvature(Gaussian start) {
        size = start.mean.length;
        startPrecision = size / Vectors.sum(start.variances());
        sum = new double[size][size];
        upper = new double[size][size];
    }

    /** Returns the Gaussian about a mean before any sketch. */
    Gaussian first(float[] mean) {
        return Gaussian.around(mean, 1 / startPrecision);
    }

    /**
     * Takes two sketches, and the noise variance that they were made under. Returns the Gaussian
     * about a mean, which holds until the next call.
     *
     * <p>If the arithmetic overflows, the variances become NaN.
     */
    Gaussian learn(float[] sketch, float[] other, double variance, float[] mean) {
        double rescaling = Double.isFinite(noiseVariance / variance) ? noiseVariance / variance : 1;
        noiseVariance = variance;
        double growth = Math.min(steps, Math.max(0, MEMORY_PER_VALUE * size - LEAST_MEMORY));
        double weight = 1 / Math.max(LEAST_MEMORY + growth, MEMORY_PER_STEP * steps++);
        double kept = (1 - weight) * rescaling;
        double[] s = Vectors.toDoubles(sketch);
        double[] t = Vectors.toDoubles(other);
        double trace = 0;
        for (int i = 0; i < size; i++) {
            double[] row = sum[i];
            double a = weight / 2 * s[i];
            double b = weight / 2 * t[i];
            for (int j = i; j < size; j++) {
                row[j] = kept * row[j] + a * s[j] + b * t[j];
            }
            trace += row[i];
        }
        // A small latent is soon covered, and a lasting ridge would freeze its soft directions.
        unseen *= 1 - 1 / Math.max(2, Math.min(LEAST_MEMORY, size / 4.0));
        double ridge = Math.max(1, 1 + unseen * (startPrecision - 1 + trace / size));
        for (int i = 0; i < size; i++) {
            System.arraycopy(sum[i], i, upper[i], i, size - i);
            upper[i][i] += ridge + 1e-12 * sum[i][i];
        }
        return Cholesky.factorise(upper, size)
                ? Gaussian.ofPrecision(mean, upper)
                : Gaussian.around(mean, Double.NaN);
    }
}
