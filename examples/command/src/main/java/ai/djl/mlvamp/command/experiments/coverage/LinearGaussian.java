package ai.djl.mlvamp.command.experiments.coverage;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;

/** The Gaussian with the training images' mean m and covariance C. */
final class LinearGaussian {

    private static final int CHUNK = 2000;

    private final float[] mean;
    private final float[][] covariance;

    LinearGaussian(float[][] training) {
        int size = training[0].length;
        float share = 1f / training.length;
        mean = new float[size];
        for (float[] image : training) {
            Vectors.addScaled(mean, share, image, size);
        }
        covariance = new float[size][size];
        Workspace workspace = new Workspace();
        NativeFloats centred = new NativeFloats((long) size * CHUNK);
        float[][] byPixel = new float[size][CHUNK];
        float[][] products = new float[size][size];
        for (int from = 0; from < training.length; from += CHUNK) {
            int count = Math.min(CHUNK, training.length - from);
            for (int i = 0; i < size; i++) {
                for (int n = 0; n < count; n++) {
                    byPixel[i][n] = training[from + n][i] - mean[i];
                }
                centred.putRow(i, byPixel[i], count);
            }
            workspace.multiply(byPixel, centred, true, products, size, size, count);
            for (int i = 0; i < size; i++) {
                Vectors.addScaled(covariance[i], share, products[i], size);
            }
        }
    }

    /**
     * Returns m + C·Aᵀ·(A·C·Aᵀ + σ²I)⁻¹·(y − A·m) for each y, clipped to the pixels' range. A mask
     * takes the operators' σ too, as a ridge, since some pixels never vary.
     */
    float[][] restore(Damage damage, float[][] measured) {
        float[][] cross = Arrays.stream(covariance).map(damage::apply).toArray(float[][]::new);
        float[] expected = damage.apply(mean);
        double[][] gram = new double[expected.length][];
        float[] column = new float[mean.length];
        for (int k = 0; k < gram.length; k++) {
            for (int i = 0; i < column.length; i++) {
                column[i] = cross[i][k];
            }
            gram[k] = Vectors.toDoubles(damage.apply(column));
            gram[k][k] += Damage.NOISE * Damage.NOISE;
        }
        if (!Cholesky.factorise(gram, gram.length)) {
            throw new IllegalArgumentException(
                    "The training images' covariance is singular; give more of them");
        }
        float[][] estimates = new float[measured.length][mean.length];
        for (int r = 0; r < measured.length; r++) {
            float[] gap = measured[r].clone();
            Vectors.addScaled(gap, -1, expected, gap.length);
            float[] weights = Vectors.toFloats(Cholesky.solve(gram, Vectors.toDoubles(gap)));
            for (int i = 0; i < mean.length; i++) {
                double level = mean[i] + Vectors.dot(cross[i], weights);
                estimates[r][i] = (float) Math.max(0, Math.min(1, level));
            }
        }
        return estimates;
    }
}
