package ai.djl.mlvamp.internal.likelihood;

/** How large a deviance noise alone can give. */
public final class Deviance {

    /** Noise alone passes a bound with a probability under e⁻¹⁴, or 1e-6. */
    private static final double FALSE_ALARM_NATS = 14;

    private Deviance() {}

    /** Returns the bound for so many Gaussian values, whose deviance is χ². */
    public static double bound(int count) {
        return bound(count, 2);
    }

    /**
     * Returns the bound for a gamma law, which passes m + √(2·m·c·x) + c·x with a probability under
     * exp(−x) (Laurent and Massart).
     *
     * @param mean the law's mean m
     * @param scale its variance over its mean, c
     */
    public static double bound(double mean, double scale) {
        return mean + Math.sqrt(2 * mean * scale * FALSE_ALARM_NATS) + scale * FALSE_ALARM_NATS;
    }
}
