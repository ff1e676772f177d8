package ai.djl.mlvamp.internal.likelihood;

/**
 * Raises one row's known dispersion while its fit is poor, and lowers it to the given level and its
 * residual as the fit improves. Under a small noise the first steps would otherwise shrink the
 * belief around a wrong point, where it stays. As in Levenberg-Marquardt, this also shortens steps
 * that are far off.
 */
public final class Tempering {

    private static final double COOLING = 10;
    private static final double FALLING = 0.7;

    private final Observation row;
    private final double gain;
    private double temperature;

    /** The dispersion with the residual, over the given one. */
    private double learned = 1;

    private double whenSettled = Double.POSITIVE_INFINITY;

    /**
     * Starts a schedule.
     *
     * @param gain the temperature, over the mean deviance that the given noise leaves unexplained;
     *     with 0, the noise stays as given
     */
    public Tempering(Observation row, double gain) {
        this.row = row;
        this.gain = gain;
        temperature = gain > 0 && row.knowsNoise() ? Double.POSITIVE_INFINITY : 1;
    }

    /**
     * Returns whether the noise is still above the level that the row has learned, or that level is
     * still falling.
     */
    public boolean isWarm() {
        return temperature > learned || (learned > 1 && learned < FALLING * whenSettled);
    }

    /** Returns the noise for a step from an output u. */
    public Noise heated(Noise noise, float[] u) {
        if (gain == 0 || !row.knowsNoise()) {
            return noise;
        }
        Noise given = row.startingNoise();
        learned = given.dispersion() > 0 ? noise.dispersion() / given.dispersion() : 1;
        if (temperature > 1) {
            temperature =
                    Math.max(1, Math.min(temperature, gain * (row.meanDeviance(given, u) - 1)));
        }
        return temperature > learned
                ? noise.withDispersion(temperature / learned * noise.dispersion())
                : noise;
    }

    /** Cools once a run has settled, since data that lie off the model never come to fit. */
    public void cool() {
        temperature = Math.max(1, temperature / COOLING);
        whenSettled = learned;
    }
}
