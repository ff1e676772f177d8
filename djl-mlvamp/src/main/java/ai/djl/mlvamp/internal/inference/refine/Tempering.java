package ai.djl.mlvamp.internal.inference.refine;

/**
 * Raises one row's noise while its fit is poor, and lowers it to the given level as the fit
 * improves. Under a small noise the first steps would otherwise shrink the belief around a wrong
 * point, where it stays. As in Levenberg-Marquardt, this also shortens steps that are far off.
 */
final class Tempering {

    /** The raised noise variance, over the squared miss that the given noise leaves unexplained. */
    private static final double HEAT = 8;

    /** A step this short has gained what its temperature offers. */
    private static final double SETTLED = 0.4;

    private static final double COOLING = 10;

    private final double givenVariance;
    private double temperature;

    /** Starts a schedule; one that is not needed stays at the given noise. */
    Tempering(double givenVariance, boolean needed) {
        this.givenVariance = givenVariance;
        temperature = needed ? Double.POSITIVE_INFINITY : 1;
    }

    /** Returns whether the noise is still above the given level. It never rises again. */
    boolean isWarm() {
        return temperature > 1;
    }

    /** Returns the noise variance for a step, given the mean squared miss. */
    double variance(double squaredMiss) {
        temperature = Math.max(1, Math.min(temperature, HEAT * (squaredMiss / givenVariance - 1)));
        return temperature * givenVariance;
    }

    /** Cools after a short step, since data that lie off the model never come to fit. */
    void afterStep(double distance) {
        if (distance < SETTLED) {
            temperature = Math.max(1, temperature / COOLING);
        }
    }
}
