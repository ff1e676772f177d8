package ai.djl.mlvamp.model;

import java.io.Serializable;
import java.util.random.RandomGenerator;

/** The distribution of a generator's latent. Immutable. */
public sealed interface Prior extends Serializable
        permits GaussianPrior, GaussianMixturePrior, MixturePrior {

    /** Returns N(0, I), which VAEs and most GANs are trained with. */
    static Prior standardNormal() {
        return MixturePrior.STANDARD_NORMAL;
    }

    /** Returns a Gaussian with a symmetric, positive semidefinite covariance. */
    static Prior gaussian(double[] mean, double[][] covariance) {
        return new GaussianPrior(mean, covariance);
    }

    /**
     * Returns the Gaussian with the mean and covariance of some latent codes, one per row. A plain
     * autoencoder needs this, as its codes are not N(0, I).
     */
    static Prior fit(float[][] codes) {
        return GaussianPrior.fit(codes);
    }

    /**
     * Returns a mixture of Gaussians over the whole latent.
     *
     * @param weights the components' probabilities, or numbers in proportion to them
     * @param means each component's mean
     * @param covariances each component's covariance, which may cover only the first values of the
     *     latent; the others are then constant within a component
     * @return the prior
     */
    static GaussianMixturePrior gaussianMixture(
            double[] weights, double[][] means, double[][][] covariances) {
        return GaussianMixturePrior.of(weights, means, covariances);
    }

    /** Returns a prior under which each value is drawn alone from a mixture of Gaussians. */
    static Prior mixture(double[] weights, double[] means, double[] stds) {
        return new MixturePrior(weights, means, stds);
    }

    /** Returns a sparse prior: each value is N(0, std²) with probability {@code rate}, else 0. */
    static Prior bernoulliGaussian(double rate, double std) {
        if (!(rate > 0 && rate < 1)) {
            throw new IllegalArgumentException(
                    "The share of non-zero values must lie between 0 and 1, but is " + rate);
        }
        return mixture(new double[] {1 - rate, rate}, new double[2], new double[] {0, std});
    }

    /** Draws a latent of the given size. */
    float[] sample(int size, RandomGenerator random);

    /**
     * Checks that this prior can describe a latent of the given size.
     *
     * @throws IllegalArgumentException if it cannot
     */
    default void checkSize(int size) {}
}
