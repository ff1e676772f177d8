package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.LogitBelief;
import ai.djl.mlvamp.internal.estimate.Moments;
import java.util.random.RandomGenerator;

/** The likelihood of a measured value y, as a function of the last linear stage's output u. */
abstract class OutputNode {

    /** Noise alone sets off the warning of a misfit with probability under e⁻¹⁴, or 1e-6. */
    static final double FALSE_ALARM_NATS = 14;

    /** One thread's working values for a node. */
    static final class Scratch {
        final Moments moments = new Moments();
        final LogitBelief logit = new LogitBelief();

        /** The slope of the expected log-likelihood in u's mean. */
        double pull;

        /** A non-negative curvature to go with the pull. */
        double weight;
    }

    /** Returns whether a measured value depends on u at all. */
    boolean isInformative(int unit) {
        return true;
    }

    /** Returns whether most units can carry next to no weight, so that skipping them pays. */
    boolean saturates() {
        return false;
    }

    /** Returns whether the sign of u is lost, which gives the solver a symmetry to break. */
    boolean isEven() {
        return false;
    }

    boolean learnsNoise() {
        return false;
    }

    /** Returns whether the noise is additive, at a level that the user gave. */
    boolean hasGivenNoise() {
        return false;
    }

    /** Returns the mean squared miss of the data by noiseless values; NaN without added noise. */
    double squaredMiss(Row row, float[] clean) {
        return Double.NaN;
    }

    /** Returns the same for values of u. */
    double squaredMissAt(Row row, float[] u) {
        return Double.NaN;
    }

    /** Returns a warning if noise cannot take these noiseless values to the data, or else "". */
    String warningOfMisfit(Row row, float[] clean) {
        return "";
    }

    /** Takes an EM step on the noise, given each unit's mean and variance, if it is learned. */
    void learnNoise(Row row, float[] mean, double meanVariance) {}

    /** Returns the variance of a new measurement of a unit, given the signal's moments there. */
    double predictiveVariance(Row row, int unit, double mean, double variance) {
        return variance;
    }

    /** Checks a row's observed values, converts them to this node's units, and sets its noise. */
    abstract void encode(Row row);

    /**
     * Combines the message N(forward, variance) with the data.
     *
     * @param mean receives the belief's mean at the observed units
     * @return the sum of the belief's variances at those units
     */
    abstract double estimate(
            Row row, float[] forward, double variance, float[] mean, Scratch scratch);

    /**
     * Sets the pull and weight for a Gaussian u.
     *
     * @param linear the variance of u that is linear in the latent
     * @param rest the remaining variance of u
     */
    abstract void score(
            Row row, int unit, double mean, double linear, double rest, Scratch scratch);

    /** Returns −log p(y | u), up to a constant. */
    abstract double energy(Row row, int unit, double u);

    /** Returns the derivative of the energy in u. */
    abstract double gradient(Row row, int unit, double u);

    /** Draws a measured value, given the noiseless one in the user's units. */
    abstract float draw(int unit, float clean, RandomGenerator random);

    /** Returns the error function of state evolution: E Var(u | r, y). */
    abstract double expectedVariance(StageLaw law, Scratch scratch);
}
