package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.calibration.Decay;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.ImageShape;

/**
 * Allows for a picture's smooth misses. They look like the generator's own changes, and so mislead
 * the latent far more than white noise of their size would. This is not in the paper. Immutable.
 *
 * <p>With g and W for the log-likelihood's slope and curvature under white noise, and K for a
 * kernel that smooths, gᵀ·K·g / tr W is the factor by which that noise is too small, as in a
 * sandwich estimator.
 */
public final class Smoothness {
    /** The kernel's weight on an adjacent pixel. */
    private static final double NEIGHBOURS = 0.5;

    /** The degrees of freedom that this kernel leaves of each pixel's: 1 / Σ K². */
    private static final double FREEDOM =
            Math.pow((1 - NEIGHBOURS * NEIGHBOURS) / (1 + NEIGHBOURS * NEIGHBOURS), 2);

    /** The fit has absorbed the smoothest part of a residual, so its misses show about a fifth. */
    private static final double GAIN = 5;

    /**
     * A loose fit makes smooth misses of its own. They are small, so a residual counts as at most
     * this many times the misses' variance.
     */
    public static final double MOST_GAIN = 20;

    /** Such misses hold about this share of the variance of a pair of draws. */
    private static final double OF_SPREAD = 0.8;

    private final Decay kernel;
    private final int latentSize;

    // The range of a sigmoid or tanh output that is seen directly; the span of any other is 0.
    private final float low;
    private final float span;

    /** Takes the layout of the measured values, and whether they are the network's own. */
    public Smoothness(ImageShape image, Network network, boolean direct) {
        kernel = new Decay(image, NEIGHBOURS);
        latentSize = network.latent.size();
        float gain = direct ? (float) LogisticSmoothing.gain(network.link.activation) : 0;
        span = gain * network.link.scale[0];
        low = network.link.shift[0] + (1 - gain) * network.link.scale[0];
    }

    /**
     * Returns the allowance after a step towards what a row shows.
     *
     * @param white the noise that the allowance adds to
     * @param u and {@code opposite} lie on opposite sides of the mean
     */
    double learn(
            Noise noise, double rate, Observation row, Noise white, float[] u, float[] opposite) {
        float[] middle = Vectors.midpoint(u, opposite);
        float[] slope = new float[u.length];
        float[] root = new float[u.length];
        row.differentiate(white, middle, slope, root);
        float[] spread = Vectors.times(root, Vectors.plus(u, -1, opposite));
        // A bounded value's variance is at most that of a coin toss between its ends.
        double most = span == 0 ? Double.POSITIVE_INFINITY : span * span / 4;
        if (span != 0 && !row.likelihood.isAdditive()) {
            // Counts see the signal itself, but the generator moves only where that is not
            // saturated.
            float[] slack = slack(middle);
            Vectors.multiply(slope, slope, slack, slope.length);
            Vectors.multiply(root, root, slack, root.length);
            most *=
                    Vectors.dot(root, root)
                            / Vectors.sum(Vectors.times(slack, slack), row.observed);
        }
        Vectors.multiply(spread, spread, root, root.length);
        float[] weight = Vectors.times(root, root);
        double trace = Vectors.sum(weight);
        double freedom = FREEDOM * trace * trace / Vectors.dot(weight, weight);
        // White noise gives 1, and chance two standard deviations more, less what the fit absorbs.
        double chance = 1 + Math.max(0, 2 * Math.sqrt(2 / freedom) - latentSize / freedom);
        double smooth = Vectors.dot(slope, kernel.times(slope)) / trace - chance;
        double squares = Vectors.dot(slope, slope) - OF_SPREAD * Vectors.dot(spread, spread) / 4;
        double plain = squares / trace - (row.knowsNoise() ? 1 : 0);
        double shown = white.dispersion() * Math.min(GAIN * smooth, MOST_GAIN * plain);
        if (Double.isFinite(shown)) {
            noise.shown += rate * (shown - noise.shown);
        }
        return Math.max(0, Math.min(most, noise.shown));
    }

    /**
     * Returns whether a residual can show. A latent that is itself a picture absorbs all that is
     * smooth.
     */
    public static boolean shows(ImageShape image, Network network) {
        return 2 * network.latent.size() < FREEDOM * image.height() * image.width();
    }

    private float[] slack(float[] signal) {
        float[] slack = new float[signal.length];
        for (int i = 0; i < slack.length; i++) {
            slack[i] = Math.max(0, (signal[i] - low) * (low + span - signal[i]));
        }
        return slack;
    }
}
