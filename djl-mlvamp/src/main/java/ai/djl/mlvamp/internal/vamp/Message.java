package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;

/** A Gaussian message (r, γ), with one precision for all its units, as its receiver sees it. */
final class Message {
    /** Keeps precisions positive where a belief is wider than the message that it came from. */
    private static final double MAX_ALPHA = 0.999;

    private static final double LEAST_VARIANCE = 1e-30;
    private static final float[] UNKNOWN = {};

    final float[] mean;

    /** Zero until the message is first sent. */
    double precision;

    /**
     * The mean in the singular vectors of a linear receiver, which keeps it here until the mean
     * changes.
     */
    float[] coordinates = UNKNOWN;

    private final double noiseVariance;

    /** Creates an empty message that crosses Gaussian noise on its way. */
    Message(int size, double noiseVariance) {
        mean = new float[size];
        this.noiseVariance = noiseVariance;
    }

    /**
     * Returns γ = η − γ′ after any noise, for a belief of variance 1/η and an incoming precision
     * γ′.
     */
    static double precision(double variance, double incoming, double noiseVariance) {
        return 1
                / (Math.max(variance, LEAST_VARIANCE)
                                / (1 - Math.min(incoming * variance, MAX_ALPHA))
                        + noiseVariance);
    }

    /**
     * Returns the variance at a forward message's receiver, beyond any noise, given both
     * precisions.
     */
    static double jointVariance(double forward, double reverse, double noiseVariance) {
        return 1 / (forward + 1 / Math.max(1 / reverse - noiseVariance, 0));
    }

    /**
     * Moves towards a belief divided by the incoming message, damped in natural parameters.
     *
     * @param variance the belief's average variance
     * @param step the share of the way to move; the first message is never damped
     */
    void send(float[] belief, double variance, Message incoming, double step) {
        double alpha = Math.min(incoming.precision * variance, MAX_ALPHA);
        double fresh =
                (precision == 0 ? 1 : step)
                        * precision(variance, incoming.precision, noiseVariance);
        precision = fresh + (1 - step) * precision;
        float share = (float) (fresh / precision);
        float kept = (float) (1 - fresh / precision);
        // r = ẑ + α/(1 − α)·(ẑ − r′), which avoids cancelling two large terms.
        float push = (float) (alpha / (1 - alpha));
        float[] other = incoming.mean;
        for (int i = 0; i < mean.length; i++) {
            mean[i] = share * (belief[i] + push * (belief[i] - other[i])) + kept * mean[i];
        }
        coordinates = UNKNOWN;
    }

    void copyFrom(Message other) {
        System.arraycopy(other.mean, 0, mean, 0, mean.length);
        precision = other.precision;
        coordinates = other.coordinates;
    }

    /** Returns the belief at this forward message's receiver, given the reverse message. */
    Gaussian beliefWith(Message reverse) {
        double variance = jointVariance(precision, reverse.precision, noiseVariance);
        float[] belief = new float[mean.length];
        Vectors.combine(
                belief,
                (float) (variance * precision),
                mean,
                (float) (1 - variance * precision),
                reverse.mean,
                mean.length);
        return Gaussian.around(belief, variance);
    }
}
