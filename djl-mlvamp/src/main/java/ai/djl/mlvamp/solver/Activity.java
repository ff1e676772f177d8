package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.ndarray.NDManager;

/**
 * The moments of one stage's values under a Gaussian latent. Only the kept units vary with the
 * latent; their arrays are packed in the order of {@link #kept}.
 */
final class Activity {

    final float[] mean;
    final float[] variance;
    final int[] kept;
    int keptCount;

    /** Each kept unit's variance that the Jacobian leaves unexplained. */
    final float[] rest;

    /** The mean slope of the kept units along each whitened latent direction, one row each. */
    final NativeFloats jacobian;

    Activity(int size, NDManager manager) {
        mean = new float[size];
        variance = new float[size];
        kept = new int[size];
        rest = new float[size];
        jacobian = new NativeFloats(manager, 0);
    }

    void keepAll() {
        for (int i = 0; i < kept.length; i++) {
            kept[i] = i;
        }
        keptCount = kept.length;
    }
}
