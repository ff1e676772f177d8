package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.mlvamp.model.Prior;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The map z = mean + F·ε from the solvers' latent ε to the user's. A Gaussian prior is folded into
 * the first layer, which leaves ε ~ N(0, I). Under a mixture prior, ε is z.
 */
final class LatentMap {

    private final float[] mean;
    private final float scale;
    private final float @Nullable [][] columns;
    private final @Nullable MixturePrior mixture;

    LatentMap(Prior prior, int size) {
        if (prior instanceof GaussianPrior gaussian) {
            double[][] factor = gaussian.factor();
            columns = new float[size][size];
            for (int i = 0; i < size; i++) {
                for (int k = 0; k < size; k++) {
                    columns[k][i] = (float) factor[i][k];
                }
            }
            mean = Vectors.toFloats(gaussian.mean());
            scale = 1;
            mixture = null;
        } else {
            MixturePrior separable = (MixturePrior) prior;
            boolean single = separable.weights().length == 1;
            columns = null;
            mean = Vectors.filled(size, single ? (float) separable.mean() : 0);
            scale = single ? (float) Math.sqrt(separable.variance()) : 1;
            mixture = single ? null : separable;
        }
    }

    int size() {
        return mean.length;
    }

    /** Returns ε's prior, unless it is N(0, I). */
    @Nullable MixturePrior mixture() {
        return mixture;
    }

    float[] samplePrior(RandomGenerator random) {
        return (mixture == null ? Prior.standardNormal() : mixture).sample(size(), random);
    }

    /** Rewrites a new first layer to take ε. */
    void foldInto(DenseLayer first) {
        System.arraycopy(first.preActivation(mean), 0, first.bias, 0, first.outputs());
        float[] zero = new float[first.outputs()];
        float[][] original = first.columns.clone();
        for (int k = 0; k < size(); k++) {
            if (columns == null) {
                Vectors.combine(original[k], scale, original[k], 0, zero, zero.length);
            } else {
                first.columns[k] = DenseLayer.combine(zero, original, columns[k]);
            }
        }
    }

    float[] toLatent(float[] white) {
        if (columns != null) {
            return DenseLayer.combine(mean, columns, white);
        }
        float[] latent = mean.clone();
        Vectors.addScaled(latent, scale, white, size());
        return latent;
    }

    /** Returns the variance of each value of z. */
    float[] variance(LatentBelief belief) {
        float[] variance = new float[size()];
        if (columns == null) {
            Vectors.addScaled(variance, scale * scale, belief.variance, size());
            return variance;
        }
        double[][] root = belief.root();
        float[] zero = new float[size()];
        for (int k = 0; k < size(); k++) {
            if (root == null) {
                Vectors.addScaledSquares(variance, belief.variance[k], columns[k], size());
            } else {
                Vectors.addScaledSquares(
                        variance,
                        1,
                        DenseLayer.combine(zero, columns, Vectors.toFloats(root[k])),
                        size());
            }
        }
        return variance;
    }
}
