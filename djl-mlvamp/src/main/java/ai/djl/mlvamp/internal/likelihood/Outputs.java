package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.linalg.Vectors;

/** Some of the last layer's outputs u, each Gaussian, and their scores. The arrays are packed. */
public final class Outputs {
    public final float[] mean;
    public final float[] variance;

    /** The part of the variance that is linear in the latent. */
    public final float[] linear;

    /** The slope of the expected log-likelihood in each mean. */
    public final float[] gradient;

    /** A non-negative curvature to go with the gradient. */
    public final float[] weight;

    final Smoothed smoothed;

    /** Room for a likelihood's own use. */
    final float[][] spare;

    final int[] places;

    int[] units = new int[0];
    int count;

    /** Makes room for a layer of so many outputs. */
    public Outputs(int size) {
        mean = new float[size];
        variance = new float[size];
        linear = new float[size];
        gradient = new float[size];
        weight = new float[size];
        smoothed = new Smoothed(size);
        spare = new float[3][size];
        places = new int[size];
    }

    /** Picks the first of some units, and their means among all the units' means. */
    public void pick(int[] picked, int number, float[] means) {
        units = picked;
        count = number;
        Vectors.gather(mean, means, units, count);
    }
}
