package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * A prior under which each value is drawn alone from one mixture of Gaussians. A component whose
 * standard deviation is 0 is a point mass. Made by {@link Prior}.
 */
public final class MixturePrior implements Prior {

    static final MixturePrior STANDARD_NORMAL =
            new MixturePrior(new double[] {1}, new double[] {0}, new double[] {1});

    private static final long serialVersionUID = 1L;

    private final double[] weights;
    private final double[] means;
    private final double[] stds;

    MixturePrior(double[] weights, double[] means, double[] stds) {
        Checks.length("mixture's means", means.length, weights.length);
        Checks.length("mixture's standard deviations", stds.length, weights.length);
        for (int k = 0; k < weights.length; k++) {
            Checks.positive("A mixture's weight", weights[k]);
            Checks.nonNegative("A mixture's standard deviation", stds[k]);
        }
        double total = Arrays.stream(weights).sum();
        this.weights = Arrays.stream(weights).map(weight -> weight / total).toArray();
        this.means = means.clone();
        this.stds = stds.clone();
        Checks.positive("The prior's variance", variance());
    }

    /** Returns the components' probabilities. */
    public double[] weights() {
        return weights.clone();
    }

    /** Returns the components' means. */
    public double[] means() {
        return means.clone();
    }

    /** Returns the components' standard deviations. */
    public double[] stds() {
        return stds.clone();
    }

    /** Returns the mean of one value. */
    public double mean() {
        return IntStream.range(0, weights.length).mapToDouble(k -> weights[k] * means[k]).sum();
    }

    /** Returns the variance of one value. */
    public double variance() {
        double mean = mean();
        return IntStream.range(0, weights.length)
                .mapToDouble(k -> weights[k] * (stds[k] * stds[k] + Math.pow(means[k] - mean, 2)))
                .sum();
    }

    @Override
    public float[] sample(int size, RandomGenerator random) {
        float[] latent = new float[size];
        for (int i = 0; i < size; i++) {
            int k = Vectors.place(weights, random.nextDouble());
            latent[i] = (float) (means[k] + stds[k] * random.nextGaussian());
        }
        return latent;
    }
}
