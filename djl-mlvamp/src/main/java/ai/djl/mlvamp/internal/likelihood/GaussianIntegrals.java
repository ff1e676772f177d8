package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.LogitBelief;
import ai.djl.mlvamp.internal.belief.Moments;

/**
 * A term of one value at a time whose Gaussian integrals are known, as ML-VAMP, state evolution and
 * the refinement need.
 */
public interface GaussianIntegrals extends Term {
    /** One thread's working values for the integrals. */
    final class Scratch {
        public final Moments moments = new Moments();

        final LogitBelief logit = new LogitBelief();

        /** Whether a hinge or a few chords may stand for a curved output. */
        final boolean rough;

        public Scratch(boolean rough) {
            this.rough = rough;
        }
    }

    /** Returns whether most units can carry next to no weight, so that skipping them pays. */
    boolean saturates();

    /**
     * Combines the message N(forward, variance) with the data.
     *
     * @param mean receives the belief's mean at the observed units
     * @return the sum of the belief's variances at those units
     */
    double estimate(
            Observation row,
            Noise noise,
            float[] forward,
            double variance,
            float[] mean,
            Scratch scratch);

    /** Sets the gradients and weights of some outputs. */
    void score(Observation row, Noise noise, Outputs outputs);

    /**
     * Sets roughly how much each observed output bears on the latent: weight·variance +
     * |gradient|·sd. As it visits them all, it also takes an EM step on any ground that is learned.
     *
     * @param room is overwritten
     */
    default void influence(
            Observation row,
            Noise noise,
            float[] mean,
            float[] variance,
            float[] result,
            Outputs room) {
        room.pick(row.observed, row.observed.length, mean);
        for (int n = 0; n < room.count; n++) {
            room.variance[n] = variance[row.observed[n]] + 1e-30f;
            room.linear[n] = room.variance[n];
        }
        score(row, noise, room);
        for (int n = 0; n < room.count; n++) {
            result[row.observed[n]] =
                    room.weight[n] * room.variance[n]
                            + Math.abs(room.gradient[n]) * (float) Math.sqrt(room.variance[n]);
        }
    }

    /** Returns the error function of state evolution: E Var(u | r, y). */
    double expectedVariance(StageLaw law, Noise noise, Scratch scratch);
}
