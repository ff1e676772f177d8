package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import org.jspecify.annotations.Nullable;

/** A sum Σ s·sᵀ of sketches of the curvature, which fade with age. */
interface Sketches {
    /** Above this many latent values, a full matrix costs more than the passes. */
    int MOST_FULL = 256;

    static Sketches of(int size) {
        return size > MOST_FULL ? new NewestSketches(size) : new AllSketches(size);
    }

    /** Multiplies the sum by a factor, and adds each s·sᵀ with a weight. */
    void update(double factor, double weight, float[]... sketches);

    /**
     * Returns the Gaussian whose precision is ridge·I plus the sum, or null after an overflow. It
     * holds until the next update.
     */
    @Nullable Gaussian gaussian(float[] mean, double ridge);
}
