package ai.djl.mlvamp.internal.inference.likelihood;

/**
 * Raises one row's noise while its fit is poor, and lowers it to the given level as the fit
 * improves. Under a small noise the first steps would otherwise shrink the belief around a wrong
 * point, where it stays. As in Levenberg-Marquardt, this also shortens steps that are far off.
 */
public final class Tempering {

    private static final double COOLING = 10;

    private final Observation row;
    private final double heat;
    private double temperature;

    /**
     * Starts a schedule.
     *
     * @param heat the raised noise variance, over the squared miss that the given noise leaves
     *     unexplained; with 0, the noise stays as given
     */
    public Tempering(Observation row, double heat) {
        this.row = row;
        this.heat = heat;
        temperature =
                heat > 0 && row.output.noiseLevel() == OutputModel.NoiseLevel.GIVEN
                        ? Double.POSITIVE_INFINITY
                        : 1;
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
        temperature =
                Math.max(1, Math.min(temperature, heat * (row.output.overdispersion(row, u) - 1)));
        return noise.widened(temperature);
    }

    /** Cools once a run has settled, since data that lie off the model never come to fit. */
    public void cool() {
        temperature = Math.max(1, temperature / COOLING);
    }
}
