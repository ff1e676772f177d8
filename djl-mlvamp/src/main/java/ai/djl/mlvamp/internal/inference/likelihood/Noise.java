package ai.djl.mlvamp.internal.inference.likelihood;

/** The part of a likelihood that a solver sets or learns for one row. */
public final class Noise {
    /** The variance of additive noise, in the user's units; NaN where there is none. */
    public double variance;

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
        return copy;
    }

    double logGround() {
        return logGround;
    }

    void setGround(double share) {
        ground = share;
        logGround = Math.log(share);
    }
}
