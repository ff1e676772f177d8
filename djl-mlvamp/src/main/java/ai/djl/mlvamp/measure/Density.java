package ai.djl.mlvamp.measure;

import java.io.Serializable;
import java.util.random.RandomGenerator;

/**
 * A likelihood of your own: how each measured value y arises from its noiseless value x, for {@link
 * Likelihood#of}. Several threads may call it at once. Preparing a problem checks the slope against
 * finite differences of the log density.
 */
public interface Density extends Serializable {

    /**
     * Returns log p(y | x), up to a term that does not depend on x. It must be finite at every x.
     */
    double logDensity(double y, double x);

    /** Returns the derivative of the log density in x. */
    double slope(double y, double x);

    /**
     * Returns a positive curvature of −log p(y | x) in x, which sets the error bars. The Fisher
     * information, the mean of the squared slope over y, always serves.
     */
    double curvature(double y, double x);

    /** Draws y, given x. */
    double draw(double x, RandomGenerator random);

    /** Returns a typical y, given x, by which starting points are ranked. The default is x. */
    default double mean(double x) {
        return x;
    }

    /**
     * Returns the term that {@link #logDensity} leaves out. Only the evidence needs it; the default
     * is 0.
     */
    default double logNormaliser(double y) {
        return 0;
    }

    /** Returns why a measured value is impossible, such as "counts are whole", or else "". */
    default String objection(double y) {
        return "";
    }
}
