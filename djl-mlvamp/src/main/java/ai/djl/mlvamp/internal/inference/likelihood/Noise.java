package ai.djl.mlvamp.internal.inference.likelihood;

import org.jspecify.annotations.Nullable;

/** The part of a likelihood that a solver sets or learns for one row. */
public final class Noise {
    /** The variance of additive noise, in the user's units; NaN where there is none. */
    public double variance;

    /** The mean of what a log-variance head gives each output, once a run has found it. */
    public float @Nullable [] headVariance;

    private double ground;
    private double logGround = Double.NEGATIVE_INFINITY;

    /** Starts at a variance, with no ground. */
    public Noise(double variance) {
        this.variance = variance;
    }

    /** Returns the level of a picture's background, as a share of the way to its marks. */
    public double ground() {
        return ground;
    }

    /** Returns a copy. */
    public Noise copy() {
        Noise copy = new Noise(variance);
        copy.setGround(ground);
        copy.headVariance = headVariance;
        return copy;
    }

    /** Moves the variance part of the way to one pair of draws' mean squared miss. */
    void learnVariance(double squaredMiss, double least) {
        variance = Math.max(variance + 0.3 * (squaredMiss - variance), least);
    }

    double logGround() {
        return logGround;
    }

    void setGround(double share) {
        ground = share;
        logGround = Math.log(share);
    }
}
