package ai.djl.mlvamp.internal.inference.likelihood;

/** The part of a likelihood that a solver sets or learns for one row. */
public final class Noise {
    /** The variance of additive noise, in the user's units; NaN where there is none. */
    public double variance;

    /** Starts at a variance. */
    public Noise(double variance) {
        this.variance = variance;
    }

    /** Returns a copy. */
    public Noise copy() {
        return new Noise(variance);
    }
}
