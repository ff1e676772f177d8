package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.model.MixturePrior;
import java.util.Arrays;

/** The belief about one latent value under a mixture prior and a Gaussian message. */
public final class MixtureBelief {

    private final double[] weights;
    private final double[] means;
    private final double[] variances;

    /** Prepares the prior's components. */
    public MixtureBelief(MixturePrior prior) {
        weights = prior.weights();
        means = prior.means();
        variances = Arrays.stream(prior.stds()).map(std -> std * std).toArray();
    }

    /**
     * Sets the input moments under p(z)·exp(−γ·(z − r)²/2), with γ zero or more. Returns the log of
     * its mass.
     */
    public double estimate(double reverse, double precision, Moments result) {
        double least = leastEnergy(reverse, precision);
        double mass = 0;
        double mean = 0;
        double spread = 0;
        for (int k = 0; k < weights.length; k++) {
            double shrink = 1 / (1 + precision * variances[k]);
            double weight =
                    weights[k]
                            * Math.sqrt(shrink)
                            * Math.exp(least - energy(k, reverse, precision));
            if (weight != 0) {
                double gap = (means[k] + precision * variances[k] * reverse) * shrink - mean;
                spread += weight * (variances[k] * shrink + gap * gap * mass / (mass + weight));
                mass += weight;
                mean += gap * weight / mass;
            }
        }
        result.inputMean = mean;
        result.inputVariance = spread / mass;
        return Math.log(mass) - least;
    }

    /**
     * Returns −log p(z) up to a constant, and sets the slope to its derivative. No component may be
     * a point mass.
     */
    public double penalty(double z, Moments result) {
        double least = Double.POSITIVE_INFINITY;
        for (int k = 0; k < weights.length; k++) {
            least = Math.min(least, 0.5 * (z - means[k]) * (z - means[k]) / variances[k]);
        }
        double mass = 0;
        double gradient = 0;
        for (int k = 0; k < weights.length; k++) {
            double gap = z - means[k];
            double weight =
                    weights[k]
                            / Math.sqrt(variances[k])
                            * Math.exp(least - 0.5 * gap * gap / variances[k]);
            mass += weight;
            gradient += weight * gap / variances[k];
        }
        result.slope = gradient / mass;
        return least - Math.log(mass);
    }

    private double leastEnergy(double reverse, double precision) {
        double least = Double.POSITIVE_INFINITY;
        for (int k = 0; k < weights.length; k++) {
            least = Math.min(least, energy(k, reverse, precision));
        }
        return least;
    }

    private double energy(int k, double reverse, double precision) {
        return 0.5
                * precision
                * (reverse - means[k])
                * (reverse - means[k])
                / (1 + precision * variances[k]);
    }
}
