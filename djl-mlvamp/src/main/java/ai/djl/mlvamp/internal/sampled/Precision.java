package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.network.Spread;
import java.util.random.RandomGenerator;

/** The precision ridge·I + Σ s·sᵀ, where the sketches s fade with age. */
interface Precision {
    /** Above this many latent values, a full matrix costs more than the passes. */
    int MOST_FULL = 256;

    static Precision of(int size) {
        return size > MOST_FULL ? new LowRankPrecision(size) : new FullPrecision(size);
    }

    /** Multiplies the sum by a factor, and adds each s·sᵀ with a weight. */
    void update(double factor, double weight, float[]... sketches);

    /** Prepares the other methods. Returns false if the arithmetic has overflowed. */
    boolean factorise(double ridge);

    /** Returns the covariance times a vector. */
    float[] solve(float[] vector);

    /** Returns the variance of the dot product with a vector. */
    double varianceAlong(float[] vector);

    /** Draws a deviation from the mean, given a standard normal for each latent value. */
    float[] draw(double[] white, RandomGenerator random);

    /** Returns the covariance, which may change with the next update. */
    Spread spread();
}
