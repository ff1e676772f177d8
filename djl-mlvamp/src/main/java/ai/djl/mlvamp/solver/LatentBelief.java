package ai.djl.mlvamp.solver;

import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** A Gaussian over the solvers' latent: independent values, or a full covariance RᵀR. */
final class LatentBelief {

    final float[] mean;
    final float[] variance;
    private double @Nullable [][] root;

    LatentBelief(float[] mean, float[] variance) {
        this.mean = mean;
        this.variance = variance;
    }

    /** Returns the lower-triangular R, if the covariance is full. */
    double @Nullable [][] root() {
        return root;
    }

    /** Sets R, and the variances to match it. */
    void setRoot(double[][] root) {
        this.root = root;
        for (int i = 0; i < mean.length; i++) {
            double sum = 0;
            for (int k = i; k < mean.length; k++) {
                sum += root[k][i] * root[k][i];
            }
            variance[i] = (float) sum;
        }
    }

    float[] sample(RandomGenerator random) {
        float[] draw = mean.clone();
        for (int k = 0; k < draw.length; k++) {
            double noise = random.nextGaussian();
            if (root == null) {
                draw[k] += (float) (noise * Math.sqrt(variance[k]));
            } else {
                for (int i = 0; i <= k; i++) {
                    draw[i] += (float) (noise * root[k][i]);
                }
            }
        }
        return draw;
    }
}
