package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import org.jspecify.annotations.Nullable;

/** A sum Σ s·sᵀ of sketches of the curvature, which fade with age. */
final class Sketches {
    private final double[][] sum;
    private final double[][] upper;

    Sketches(int size) {
        sum = new double[size][size];
        upper = new double[size][size];
    }

    /** Multiplies the sum by a factor, and adds each s·sᵀ with a weight. */
    void update(double factor, double weight, float[]... sketches) {
        double fading = factor;
        for (float[] sketch : sketches) {
            double[] s = Vectors.toDoubles(sketch);
            for (int i = 0; i < sum.length; i++) {
                double[] row = sum[i];
                double a = weight * s[i];
                for (int j = i; j < row.length; j++) {
                    row[j] = fading * row[j] + a * s[j];
                }
            }
            fading = 1;
        }
    }

    /**
     * Returns the Gaussian whose precision is ridge·I plus the sum, or null after an overflow. It
     * holds until the next update.
     */
    @Nullable Gaussian gaussian(float[] mean, double ridge) {
        for (int i = 0; i < sum.length; i++) {
            System.arraycopy(sum[i], i, upper[i], i, sum.length - i);
            upper[i][i] += ridge + 1e-12 * sum[i][i];
        }
        return Cholesky.factorise(upper, sum.length) ? Gaussian.ofPrecision(mean, upper) : null;
    }
}
