package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Spread;

/** A Gaussian message with one precision for all its units, as its receiver sees it. */
public final class Message {

    /** Keeps precisions positive where a belief is wider than the message that it came from. */
    static final double MAX_ALPHA = 0.999;

    private static final double LEAST_VARIANCE = 1e-30;

    final float[] mean;

    /** Zero until the message is first sent. */
    double precision;

    private final double noiseVariance;

    /** Creates an empty message that crosses Gaussian noise on its way. */
    Message(int size, double noiseVariance) {
        mean = new float[size];
        this.noiseVariance = noiseVariance;
    }

    /** Returns the variance of a belief divided by an incoming message, before any noise. */
    public static double extrinsicVariance(double variance, double incomingPrecision) {
        return Math.max(variance, LEAST_VARIANCE)
                / (1 - Math.min(incomingPrecision * variance, MAX_ALPHA));
    }

    /**
     * Moves towards a belief divided by the incoming message, damped in natural parameters.
     *
     * @param belief the belief's mean, which is overwritten
     * @param variance the belief's average variance
     * @param step the share of the way to move; the first message is never damped
     */
    void send(float[] belief, double variance, Message incoming, double step) {
        double alpha = Math.min(incoming.precision * variance, MAX_ALPHA);
        double fresh =
                (precision == 0 ? 1 : step)
                        / (extrinsicVariance(variance, incoming.precision) + noiseVariance);
        precision = fresh + (1 - step) * precision;
        double share = fresh / precision;
        // r = belief + α/(1 − α)·(belief − incoming), which avoids cancelling two large terms.
        float push = (float) (alpha / (1 - alpha));
        float[] other = incoming.mean;
        for (int i = 0; i < mean.length; i++) {
            belief[i] += push * (belief[i] - other[i]);
        }
        Vectors.combine(mean, (float) share, belief, (float) (1 - share), mean, mean.length);
    }

    void copyFrom(Message other) {
        System.arraycopy(other.mean, 0, mean, 0, mean.length);
        precision = other.precision;
    }

    /** Returns the belief at this forward message's receiver, given the reverse message. */
    LatentBelief beliefWith(Message reverse) {
        double own = 1 / precision;
        double other = Math.max(1 / reverse.precision - noiseVariance, 0);
        double share = own / (own + other);
        float[] belief = new float[mean.length];
        Vectors.combine(
                belief, (float) (1 - share), mean, (float) share, reverse.mean, mean.length);
        return new LatentBelief(
                belief,
                Spread.independent(Vectors.filled(mean.length, (float) (own * (1 - share)))));
    }
}
