package ai.djl.mlvamp.internal.inference.refine;

import ai.djl.mlvamp.internal.estimate.Smoothed;
import ai.djl.mlvamp.internal.math.NativeFloats;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The values that the parts of the refinement hand to each other. Their arrays belong to the part
 * that returned them, which overwrites them when it is next called; no other part writes to them.
 */
@SuppressWarnings("ArrayRecordComponent") // views of buffers, never compared
final class Values {
    private Values() {}

    /**
     * The units that vary with the latent. The other arrays of a stage are packed in their order.
     */
    record Kept(int[] units, int count) {
        static Kept all(int size) {
            return new Kept(IntStream.range(0, size).toArray(), size);
        }
    }

    /**
     * A stage's values after its activation. Only the means are of all the units.
     *
     * @param rest each kept unit's variance that the Jacobian leaves unexplained
     * @param jacobian the kept units' mean slope along each whitened direction, one row each
     */
    record Activity(
            float[] mean, float[] variance, Kept kept, float[] rest, NativeFloats jacobian) {}

    /**
     * The kept units before their activation.
     *
     * @param directions how many rows the Jacobian has
     * @param rows the rows of the Jacobian, on the heap
     * @param block the weights at the kept inputs and outputs
     */
    record Tangents(
            Kept kept,
            int directions,
            float[] linearVariance,
            float[] restVariance,
            NativeFloats jacobian,
            float[][] rows,
            WeightBlock block) {}

    /** A hidden layer's tangents, with its activation's moments under them. */
    record Hidden(Tangents tangents, Smoothed smoothed) {}

    /** A pass up to the last layer. There are no hidden tangents without a full covariance. */
    record Forward(List<Hidden> hidden, List<float[]> means, Activity input, float[] lastMean) {}

    /** The slope of the expected log-likelihood in each kept output, and a curvature for it. */
    record Scores(float[] pull, float[] weight) {}
}
