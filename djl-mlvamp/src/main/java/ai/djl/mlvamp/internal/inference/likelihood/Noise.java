package ai.djl.mlvamp.internal.inference.likelihood;

import org.jspecify.annotations.Nullable;

/** The part of a likelihood that is learned for one row. Only the row's likelihood changes it. */
public final class Noise {

    /** The share of the way to a pair of draws' estimate that one step takes. */
    private static final double RATE = 0.3;

    private double variance;
    private double temperature = 1;
    private double ground;
    private double logGround = Double.NEGATIVE_INFINITY;
    private float @Nullable [] headVariance;

    /** Starts at a variance, with no ground. */
    public Noise(double variance) {
        this.variance = variance;
    }

    /** Returns the variance of additive noise, in the user's units; NaN where there is none. */
    public double variance() {
        return variance;
    }

    /** Returns what the log-likelihood is divided by, where there is no additive noise. */
    public double temperature() {
        return temperature;
    }

    /** Returns whichever of those two the likelihood's curvature is inversely proportional to. */
    public double width() {
        return Double.isNaN(variance) ? temperature : variance;
    }

    /** Returns the level of a picture's background, as a share of the way to its marks. */
    public double ground() {
        return ground;
    }

    /** Returns a copy. */
    public Noise copy() {
        return widened(1);
    }

    /** Returns a copy whose width is greater by a factor. */
    public Noise widened(double factor) {
        Noise copy = new Noise(factor * variance);
        copy.temperature = factor * temperature;
        copy.setGround(ground);
        copy.headVariance = headVariance;
        return copy;
    }

    /** Returns a copy with the mean of what a log-variance head gives each output. */
    public Noise withHeadVariance(float[] means) {
        Noise copy = copy();
        copy.headVariance = means;
        return copy;
    }

    /** Returns a head's factor on one output's variance. */
    double headVariance(int unit) {
        return headVariance == null ? 1 : headVariance[unit];
    }

    void setVariance(double value) {
        variance = value;
    }

    /** Moves the variance part of the way to one pair of draws' estimate. */
    void learnVariance(double estimate, double least) {
        variance = Math.max(variance + RATE * (estimate - variance), least);
    }

    void setTemperature(double value) {
        temperature = value;
    }

    double logGround() {
        return logGround;
    }

    void setGround(double share) {
        ground = share;
        logGround = Math.log(share);
    }
}
