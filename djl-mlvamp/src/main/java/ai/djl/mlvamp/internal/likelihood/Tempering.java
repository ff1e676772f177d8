package ai.djl.mlvamp.internal.likelihood;

/**
 * Raises one row's known dispersion while its fit is poor, and lowers it to the given level as the
 * fit improves. Under a small noise the first steps would otherwise shrink the belief around a
 * wrong point, where it stays. As in Levenberg-Marquardt, this also shortens steps that are far
 * off.
 */
public final class Tempering {

    private static final double COOLING = 10;

    private final Observation row;
    private final double gain;
    private double temperature;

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

    /** Returns whether the noise is still above the given level. It never rises again. */
    public boolean isWarm() {
        return temperature > 1;
    }

    /** Returns the noise for a step from an output u. */
    public Noise heated(Noise noise, float[] u) {
        if (!isWarm()) {
            return noise;
        }
        double excess = row.meanDeviance(row.startingNoise(), u) - 1;
        temperature = Math.max(1, Math.min(temperature, gain * excess));
        return noise.withDispersion(temperature * noise.dispersion());
    }

    /** Cools once a run has settled, since data that lie off the model never come to fit. */
    public void cool() {
        temperature = Math.max(1, temperature / COOLING);
    }
}
