package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;

/**
 * The values that the parts of a propagation hand to each other. Their arrays belong to the part
 * that returned them, which overwrites them when it is next called; no other part writes to them.
 */
@SuppressWarnings("ArrayRecordComponent") // views of buffers, never compared
public final class Values {
    private Values() {}

    /**
     * The units that vary with the latent. The other arrays of a stage are packed in their order.
     */
    public record Kept(int[] units, int count) {
        /** Returns all of so many units. */
        public static Kept all(int size) {
            return new Kept(Vectors.range(size), size);
        }
    }

    /**
     * A stage's values after its activation. Only the means are of all the units.
     *
     * @param rest each kept unit's variance that the Jacobian leaves unexplained
     * @param jacobian the kept units' mean slope along each whitened direction, one row each
     */
    public record Activity(
            float[] mean, float[] variance, Kept kept, float[] rest, NativeFloats jacobian) {}

    /**
     * The kept units before their activation.
     *
     * @param directions how many rows the Jacobian has
     * @param rows the rows of the Jacobian, on the heap
     * @param block the weights at the kept inputs and outputs
     */
    public record Tangents(
            Kept kept,
            int directions,
            float[] linearVariance,
            float[] restVariance,
            NativeFloats jacobian,
            float[][] rows,
            WeightBlock block) {}

    /** A hidden layer's tangents, with its activation's moments under them. */
    public record Hidden(Tangents tangents, Smoothed smoothed) {}

    /** A pass up to the last layer. There are no hidden tangents without a full covariance. */
    public record Forward(
            List<Hidden> hidden, List<float[]> means, Activity input, float[] lastMean) {}

    /**
     * The moments after the last activation, with vectors b for which Σ b·bᵀ is part of their
     * covariance.
     */
    public record Output(float[] mean, float[] variance, List<float[]> factors) {}

    /** The slope of the expected log-likelihood in each kept output, and a curvature for it. */
    public record Scores(float[] gradient, float[] weight) {}
}
