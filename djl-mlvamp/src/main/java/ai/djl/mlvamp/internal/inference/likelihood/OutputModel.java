package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The likelihood of a row of measured values y, at one value of the network's output u. Every route
 * needs this much. Immutable.
 */
public abstract class OutputModel {
    /** Noise alone sets off the warning of a misfit with probability under e⁻¹⁴, or 1e-6. */
    static final double FALSE_ALARM_NATS = 14;

    /** Returns the likelihood that a user asked for, of scale·f(u) + shift. */
    public static OutputNode of(
            Likelihood likelihood,
            Activation f,
            float[] scale,
            float[] shift,
            Supplier<Typical> typical) {
        return switch (likelihood.kind()) {
            case BERNOULLI ->
                    new BernoulliOutput(
                            f, scale, shift, likelihood.learnsGround() ? typical.get() : null);
            case PROBIT -> new ProbitOutput(likelihood.noiseStd().orElse(0));
            case GAUSSIAN ->
                    new GaussianOutput(
                            f, likelihood.noiseStd(), scale, shift, typical.get().spread());
            case MAGNITUDE ->
                    new GaussianOutput(
                            Activations.leakyRelu(-1),
                            likelihood.noiseStd(),
                            scale,
                            shift,
                            typical.get().spread());
        };
    }

    /** Returns whether a measured value depends on u at all. */
    public boolean isInformative(int unit) {
        return true;
    }

    /** Returns whether the sign of u is lost, which gives the solver a symmetry to break. */
    public boolean isEven() {
        return false;
    }

    /** Returns whether each row's noise level is learned. */
    public boolean learnsNoise() {
        return false;
    }

    /** Returns whether the noise is additive, at a level that the user gave. */
    public boolean hasGivenNoise() {
        return false;
    }

    /**
     * Returns whether the misfit can be judged against a noise level that is not fitted to the row.
     */
    public boolean knowsItsNoise() {
        return hasGivenNoise();
    }

    /** Returns the mean of a measured value, given the noiseless one. */
    public double expected(Noise noise, int unit, double clean) {
        return clean;
    }

    /** Returns a measured value on a scale where squared distances rank signals by their fit. */
    public float comparable(int unit, float value) {
        return value;
    }

    /**
     * Takes a step on whatever is learned for each row, from two draws of u that oppose each other.
     */
    public void learn(Observation row, Noise noise, float[] u, float[] opposite) {}

    /** Returns the mean squared miss of the data by noiseless values; NaN without added noise. */
    public double squaredMiss(Observation row, Noise noise, float[] clean) {
        return Double.NaN;
    }

    /** Returns the same for values of u. */
    public double squaredMissAt(Observation row, float[] u) {
        return Double.NaN;
    }

    /** Returns the misfit of noiseless values, over the most that a known noise explains. */
    public double excess(Observation row, Noise noise, float[] clean) {
        return 0;
    }

    /** Returns the warning for an excess above 1. */
    public String warningOfMisfit() {
        return "The result misses the data by more than the noise explains, so do not trust its"
                + " spread; raise noiseStd if the data lie off the model, or else iterations";
    }

    /** Returns the standard deviation of one value's additive noise. */
    public double noiseStd(Noise noise, int unit) {
        return Math.sqrt(noise.variance);
    }

    /** Returns the variance of a new measurement of a unit, given the signal's moments there. */
    public double predictiveVariance(Noise noise, int unit, double mean, double variance) {
        return variance;
    }

    /** Checks a row's observed values, and converts them to this likelihood's units. */
    public abstract void encode(float[] values, int[] observed);

    /** Returns the noise as given, or where learning it starts. */
    public abstract Noise startingNoise();

    /** Returns −log p(y | u), up to a constant. */
    public abstract double energy(Observation row, Noise noise, float[] u);

    /**
     * Sets, at the observed units alone, the log-likelihood's slope in u and, if asked, a random
     * vector whose covariance is a non-negative curvature to go with it.
     */
    public abstract void differentiate(
            Observation row,
            Noise noise,
            float[] u,
            float[] pull,
            float @Nullable [] sketch,
            RandomGenerator random);

    /** Draws measured values, given the noiseless ones in the user's units. */
    public abstract float[] draw(float[] clean, RandomGenerator random);

    /** Laurent and Massart: P(χ² > n + 2√(n·x) + 2x) ≤ exp(−x). */
    static double chiSquareBound(int n) {
        return n + 2 * Math.sqrt(n * FALSE_ALARM_NATS) + 2 * FALSE_ALARM_NATS;
    }
}
