package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.function.DoubleSupplier;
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
            DoubleSupplier spread) {
        return switch (likelihood.kind()) {
            case BERNOULLI -> new BernoulliOutput(f, scale, shift);
            case PROBIT -> new ProbitOutput(likelihood.noiseStd().orElse(0));
            case GAUSSIAN ->
                    new GaussianOutput(
                            f, likelihood.noiseStd(), scale, shift, spread.getAsDouble());
            case MAGNITUDE ->
                    new GaussianOutput(
                            Activations.leakyRelu(-1),
                            likelihood.noiseStd(),
                            scale,
                            shift,
                            spread.getAsDouble());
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

    /** Returns the mean squared miss of the data by noiseless values; NaN without added noise. */
    public double squaredMiss(Observation row, float[] clean) {
        return Double.NaN;
    }

    /** Returns the same for values of u. */
    public double squaredMissAt(Observation row, float[] u) {
        return Double.NaN;
    }

    /** Returns a warning if noise cannot take these noiseless values to the data, or else "". */
    public String warningOfMisfit(Observation row, Noise noise, float[] clean) {
        return "";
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
     * Sets, at the observed units alone, the log-likelihood's slope in u and, if asked, the root of
     * a non-negative curvature to go with it.
     */
    public abstract void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] rootWeight);

    /** Draws a measured value, given the noiseless one in the user's units. */
    public abstract float draw(int unit, float clean, RandomGenerator random);
}
