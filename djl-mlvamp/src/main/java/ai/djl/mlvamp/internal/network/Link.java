package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.graph.Curve;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;

/**
 * The elementwise map scale·f(u) + shift, from a network's last preactivation u to noiseless
 * values. A likelihood that knows it can work on logits. Immutable, and its arrays are shared.
 */
public final class Link {

    private static final double MOST_LOG_VARIANCE = 60;

    public final Activation activation;
    public final Curve curve;
    public final float[] scale;
    public final float[] shift;

    /** Whether u is followed by the log variance of each value's noise. */
    public final boolean hasLogVariance;

    Link(Activation activation, float[] scale, float[] shift, boolean hasLogVariance) {
        this.activation = activation;
        this.scale = scale;
        this.shift = shift;
        this.hasLogVariance = hasLogVariance;
        curve = Curve.of(activation, scale.length);
    }

    /** Returns the map f(u) on so many values. */
    public static Link of(Activation f, int size) {
        return new Link(f, Vectors.filled(size, 1), new float[size], false);
    }

    /** Returns the map scale·u. */
    public static Link scaling(float[] scale) {
        return new Link(Activations.IDENTITY, scale, new float[scale.length], false);
    }

    /** Returns the number of values. */
    public int size() {
        return scale.length;
    }

    /** Returns f(u). */
    public float[] activate(float[] u) {
        float[] values = Arrays.copyOf(u, size());
        curve.apply(values, new float[values.length], values.length);
        return values;
    }

    /** Returns the noiseless values. */
    public float[] apply(float[] u) {
        return rescale(activate(u));
    }

    /** Returns the noiseless values, given f(u). */
    public float[] rescale(float[] activated) {
        float[] values = shift.clone();
        Vectors.addProducts(values, activated, scale, values.length);
        return values;
    }

    /** Returns the slope of each noiseless value in its u. */
    public float[] slopes(float[] u) {
        float[] slopes = new float[size()];
        curve.apply(Arrays.copyOf(u, slopes.length), slopes, slopes.length);
        Vectors.multiply(slopes, slopes, scale, slopes.length);
        return slopes;
    }

    /**
     * Returns the variances that a log-variance head gives at u, or nothing if there is no head.
     */
    public float[] headVariance(float[] u) {
        float[] variance = new float[hasLogVariance ? size() : 0];
        for (int i = 0; i < variance.length; i++) {
            double log = Math.min(MOST_LOG_VARIANCE, u[variance.length + i]);
            variance[i] = (float) Math.exp(Math.max(-MOST_LOG_VARIANCE, log));
        }
        return variance;
    }
}
