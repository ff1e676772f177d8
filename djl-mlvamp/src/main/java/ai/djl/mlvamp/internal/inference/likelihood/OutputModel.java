package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.math.Vectors;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The likelihood of a row of measured values y, at one value of the network's output u. The five
 * abstract methods are all that the sampled route, Adam and SGLD need. Immutable.
 */
public abstract class OutputModel {

    /** Noise alone sets off the warning of a misfit with probability under e⁻¹⁴, or 1e-6. */
    static final double FALSE_ALARM_NATS = 14;

    /** Where the size of the noise comes from. */
    public enum NoiseLevel {
        /** From the user or a calibration, so that a misfit can be judged against it. */
        GIVEN,
        /** From each row, as the variance of additive noise. */
        LEARNED,
        /** From the family itself, as with cross-entropy. */
        IMPLIED
    }

    /** Checks a row's observed values, and converts them to this likelihood's units. */
    public abstract void encode(float[] values, int[] observed);

    /** Returns the noise as given, or where learning it starts. */
    public abstract Noise startingNoise();

    /** Returns −log p(y | u), up to a constant. */
    public abstract double energy(Observation row, Noise noise, float[] u);

    /**
     * Sets, at the observed units alone, the log-likelihood's slope in u and, if asked, the square
     * root of a curvature to go with it.
     */
    public abstract void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] root);

    /** Draws measured values, given the noiseless ones in the user's units. */
    public abstract float[] draw(float[] clean, RandomGenerator random);

    /** Returns where the size of the noise comes from. */
    public NoiseLevel noiseLevel() {
        return NoiseLevel.IMPLIED;
    }

    /** Returns whether each row's noise level is learned. */
    public final boolean learnsNoise() {
        return noiseLevel() == NoiseLevel.LEARNED;
    }

    /** Returns the likelihood that suits one row's data. */
    OutputModel forRow(float[] values, boolean[] seen) {
        return this;
    }

    /** Turns the curvature's roots into a random vector whose covariance is the curvature. */
    public void sketch(Observation row, float[] root, RandomGenerator random) {
        Signs signs = new Signs(random);
        for (int i = 0; i < root.length; i++) {
            root[i] *= root[i] == 0 ? 0 : signs.next();
        }
    }

    /** Turns a change of u into a vector whose squared length is the curvature along it. */
    public void whiten(Observation row, float[] root, float[] change) {
        Vectors.multiply(change, change, root, root.length);
    }

    /** Returns whether a measured value depends on u at all. */
    public boolean isInformative(int unit) {
        return true;
    }

    /** Returns whether the sign of u is lost, which gives the solver a symmetry to break. */
    public boolean isEven() {
        return false;
    }

    /** Returns whether all the measured values are in the units of the noiseless ones. */
    public boolean hasOneScale() {
        return false;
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

    /** Returns the squared miss at u over what a given noise explains, or else 1. */
    public double overdispersion(Observation row, float[] u) {
        return 1;
    }

    /** Returns the misfit of noiseless values, over the most that a given noise explains. */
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
        return Math.sqrt(noise.variance());
    }

    /** Returns the variance of a new measurement of a unit, given the signal's moments there. */
    public double predictiveVariance(Noise noise, int unit, double mean, double variance) {
        return variance;
    }

    /** Returns whether a slope and a curvature describe each value well, as they do not a sign. */
    public boolean isNearlyGaussian() {
        return true;
    }

    /** Returns whether the noise of different values is correlated. */
    public boolean isCorrelated() {
        return false;
    }

    /** Returns whether a value is a number, and no probability of a class. */
    public boolean isNumber(int unit) {
        return true;
    }

    /** Sets each hidden probability of a class, given a signal and what the row observed. */
    public void conditionClasses(Observation row, float[] signal, float[] result) {}

    /** Replaces such hidden probabilities by a draw of the classes. */
    public void drawClasses(Observation row, float[] values, RandomGenerator random) {}

    /** Laurent and Massart: P(χ² > n + 2√(n·x) + 2x) ≤ exp(−x). */
    static double chiSquareBound(int n) {
        return n + 2 * Math.sqrt(n * FALSE_ALARM_NATS) + 2 * FALSE_ALARM_NATS;
    }
}
