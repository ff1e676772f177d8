package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.mlvamp.model.Prior;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The map z = mean + F·ε from the solvers' latent ε to the user's. A Gaussian prior is folded into
 * the first layer, which leaves ε ~ N(0, I). Under a mixture prior, ε is z.
 */
public final class LatentMap {

    private final float[] mean;
    private final float scale;
    private final float @Nullable [][] columns;
    private final @Nullable MixturePrior mixture;

    /** The prior, if it is a mixture of Gaussians over the whole latent. */
    public final Optional<GaussianMixturePrior> components;

    public LatentMap(Prior prior, int size) {
        components =
                prior instanceof GaussianMixturePrior joint ? Optional.of(joint) : Optional.empty();
        if (components.isPresent()) {
            columns = null;
            mean = new float[size];
            scale = 1;
            mixture = null;
        } else if (prior instanceof GaussianPrior gaussian) {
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

    public int size() {
        return mean.length;
    }

    /** Returns whether ε ~ N(0, I). */
    public boolean isStandard() {
        return mixture == null && components.isEmpty();
    }

    /** Returns the prior of each value of ε, if they are drawn alone from one mixture. */
    public @Nullable MixturePrior mixture() {
        return mixture;
    }

    public float[] samplePrior(RandomGenerator random) {
        if (components.isPresent()) {
            return components.get().sample(size(), random);
        }
        return (mixture == null ? Prior.standardNormal() : mixture).sample(size(), random);
    }

    /** Returns the mean square of ε, over the prior's. */
    public double normalisedPower(float[] white) {
        return Vectors.dot(white, white) / size() / power();
    }

    /** Returns the mean square of one value of ε under the prior. */
    public double power() {
        return mixture == null ? 1 : mixture.variance() + mixture.mean() * mixture.mean();
    }

    /** Rewrites a new first layer to take ε. */
    public void foldInto(DenseLayer first) {
        System.arraycopy(first.preActivation(mean), 0, first.bias, 0, first.outputs());
        float[] zero = new float[first.outputs()];
        float[][] original = first.columns.clone();
        for (int k = 0; k < size(); k++) {
            if (columns == null) {
                Vectors.scale(original[k], scale, original[k], zero.length);
            } else {
                first.columns[k] = DenseLayer.combine(zero, original, columns[k]);
            }
        }
    }

    public float[] toLatent(float[] white) {
        if (columns != null) {
            return DenseLayer.combine(mean, columns, white);
        }
        float[] latent = mean.clone();
        Vectors.addScaled(latent, scale, white, size());
        return latent;
    }

    /** Returns a gradient in ε, given one in z. */
    public float[] pullback(float[] gradient) {
        float[] pulled = Vectors.times(scale, gradient);
        for (int k = 0; columns != null && k < pulled.length; k++) {
            pulled[k] = (float) Vectors.dot(columns[k], gradient);
        }
        return pulled;
    }

    /** Returns the variance of each value of z. */
    public float[] variance(Gaussian belief) {
        float[] variance = new float[size()];
        if (columns == null) {
            Vectors.addScaled(variance, scale * scale, belief.variances(), size());
            return variance;
        }
        float[] row = new float[size()];
        for (int i = 0; i < variance.length; i++) {
            for (int k = 0; k < row.length; k++) {
                row[k] = columns[k][i];
            }
            variance[i] = (float) belief.varianceAlong(row);
        }
        return variance;
    }

    /** Returns the map as a program, unless it is the identity. */
    public Optional<Program> program() {
        if (columns == null && scale == 1 && mean[0] == 0) {
            return Optional.empty();
        }
        Program.Builder program = new Program.Builder(size(), 0);
        int slot =
                columns == null
                        ? program.scale(Program.LATENT, Vectors.filled(size(), scale))
                        : program.linear(new DenseMatrix(columns), Program.LATENT);
        return Optional.of(program.build(program.shift(slot, mean)));
    }
}
