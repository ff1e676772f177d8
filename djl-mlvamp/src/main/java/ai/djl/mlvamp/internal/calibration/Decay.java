package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.measure.ImageShape;

/**
 * The correlation ρ^(|dx| + |dy|) within each channel of an image. It is that of a first-order
 * autoregression along each axis, so a product or a draw is a few sweeps. Immutable.
 */
public final class Decay {

    private final float rho;
    private final int across;
    private final int down;
    private final int plane;

    /** Takes the correlation of adjacent pixels. */
    public Decay(ImageShape shape, double rho) {
        this.rho = (float) rho;
        across = shape.interleaved() ? shape.channels() : 1;
        down = across * shape.width();
        plane = down * shape.height();
    }

    /** Returns the correlation times x. */
    public float[] times(float[] x) {
        float[] y = x.clone();
        both(y, across, down);
        both(y, down, plane);
        return y;
    }

    /** Gives independent standard values this correlation. */
    public void colour(float[] x) {
        float fresh = (float) Math.sqrt(1 - rho * rho);
        forwards(x, across, down, fresh);
        forwards(x, down, plane, fresh);
    }

    /** Multiplies by L·D·Lᵀ, where L sums the past and D holds the variances of the innovations. */
    private void both(float[] x, int stride, int span) {
        for (int start = 0; start < x.length; start += span) {
            for (int i = start + span - 1 - stride; i >= start; i--) {
                x[i] += rho * x[i + stride];
            }
        }
        forwards(x, stride, span, 1 - rho * rho);
    }

    private void forwards(float[] x, int stride, int span, float gain) {
        for (int start = 0; start < x.length; start += span) {
            for (int i = start + stride; i < start + span; i++) {
                x[i] = gain * x[i] + rho * x[i - stride];
            }
        }
    }
}
