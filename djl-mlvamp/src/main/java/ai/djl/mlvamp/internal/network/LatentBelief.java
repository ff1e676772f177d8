package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.random.RandomGenerator;

/** A Gaussian over the solvers' latent. Immutable, and its arrays are shared. */
public final class LatentBelief {
    public final float[] mean;
    public final Spread spread;

    /** Takes over a mean. */
    public LatentBelief(float[] mean, Spread spread) {
        this.mean = mean;
        this.spread = spread;
    }

    /** Returns a belief with the same variance for every value. */
    public static LatentBelief around(float[] mean, double variance) {
        return new LatentBelief(
                mean, Spread.independent(Vectors.filled(mean.length, (float) variance)));
    }

    /** Draws a latent. */
    public float[] sample(RandomGenerator random) {
        float[] draw = spread.draw(random);
        Vectors.addScaled(draw, 1, mean, draw.length);
        return draw;
    }
}
