package ai.djl.mlvamp.internal.likelihood;

/** The parameters of one row's likelihood. Only its {@link NoiseModel} changes them. */
public final class Noise {

    private double dispersion;
    private double level;

    /** The running estimate of the allowance, which may be negative, as a bound would bias it. */
    double shown;

    private double ground;
    private double logGround = Double.NEGATIVE_INFINITY;
    private float[] headVariance = new float[0];

    /** Starts at a dispersion, with no ground. */
    public Noise(double dispersion) {
        this.dispersion = dispersion;
        level = dispersion;
    }

    /**
     * Returns what the likelihood's curvature is inversely proportional to: the variance of
     * Gaussian noise, in the user's units, or else the temperature that divides the log-likelihood.
     */
    public double dispersion() {
        return dispersion;
    }

    /** Returns the level of a picture's background, as a share of the way to its marks. */
    public double ground() {
        return ground;
    }

    /** Returns whether another noise is within 5% of this one, and has about its ground. */
    public boolean isNear(Noise other) {
        return Math.abs(dispersion - other.dispersion) <= 0.05 * dispersion
                && Math.abs(ground - other.ground) <= 0.002;
    }

    /** Returns a copy. */
    public Noise copy() {
        return withDispersion(dispersion);
    }

    /** Returns a copy with another dispersion. */
    public Noise withDispersion(double value) {
        Noise copy = new Noise(value);
        copy.level = Math.min(level, value);
        copy.shown = shown;
        copy.ground = ground;
        copy.logGround = logGround;
        copy.headVariance = headVariance;
        return copy;
    }

    /** Returns a copy with what a log-variance head, if there is one, gives each output. */
    public Noise withHeadVariance(float[] variances) {
        Noise copy = copy();
        copy.headVariance = variances;
        return copy;
    }

    /** Returns a head's factor on one output's variance. */
    double headVariance(int unit) {
        return headVariance.length == 0 ? 1 : headVariance[unit];
    }

    /**
     * Returns a copy with each value's own scatter, and no allowance for misses that are smooth.
     */
    public Noise plain() {
        return withDispersion(level);
    }

    /** Returns the dispersion of {@link #plain()}. */
    double level() {
        return level;
    }

    void setDispersion(double value) {
        setDispersion(value, 0);
    }

    /** Sets each value's own scatter, and the allowance for misses that are smooth. */
    void setDispersion(double scatter, double allowance) {
        level = scatter;
        dispersion = scatter + allowance;
    }

    double logGround() {
        return logGround;
    }

    void setGround(double share) {
        ground = share;
        logGround = Math.log(share);
    }
}
