package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import org.jspecify.annotations.Nullable;

/** The sum of the sketches as a whole matrix. */
final class AllSketches implements Sketches {
    private final double[][] sum;
    private final double[][] upper;

    AllSketches(int size) {
        sum = new double[size][size];
        upper = new double[size][size];
    }

    @Override
    public void update(double factor, double weight, float[]... sketches) {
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

    @Override
    public @Nullable Gaussian gaussian(float[] mean, double ridge) {
        for (int i = 0; i < sum.length; i++) {
            System.arraycopy(sum[i], i, upper[i], i, sum.length - i);
            upper[i][i] += ridge + 1e-12 * sum[i][i];
        }
        return Cholesky.factorise(upper, sum.length) ? Gaussian.ofPrecision(mean, upper) : null;
    }
}
