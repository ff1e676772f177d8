package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.estimate.LogitBelief;
import ai.djl.mlvamp.internal.estimate.Moments;
import java.util.random.RandomGenerator;

/**
 * A likelihood of one value at a time whose Gaussian integrals are known, as ML-VAMP, state
 * evolution and the refinement need.
 */
public abstract class OutputNode extends OutputModel {
    /** One thread's working values for a node. */
    public static final class Scratch {
        public final Moments moments = new Moments();

        final LogitBelief logit = new LogitBelief();
    }

    /** Returns whether most units can carry next to no weight, so that skipping them pays. */
    public boolean saturates() {
        return false;
    }

    /** Takes an EM step on the noise, given each unit's mean and variance, if it is learned. */
    public void learnNoise(Observation row, Noise noise, float[] mean, double meanVariance) {}

    /**
     * Combines the message N(forward, variance) with the data.
     *
     * @param mean receives the belief's mean at the observed units
     * @return the sum of the belief's variances at those units
     */
    public abstract double estimate(
            Observation row,
            Noise noise,
            float[] forward,
            double variance,
            float[] mean,
            Scratch scratch);

    /** Sets the pulls and weights of some outputs. */
    public abstract void score(Observation row, Noise noise, Outputs outputs);

    /**
     * Sets roughly how much each observed output bears on the latent: weight·variance + |pull|·sd.
     * As it visits them all, it also takes an EM step on any ground that is learned.
     *
     * @param room is overwritten
     */
    public void influence(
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
                            + Math.abs(room.pull[n]) * (float) Math.sqrt(room.variance[n]);
        }
    }

    /** Returns the error function of state evolution: E Var(u | r, y). */
    public abstract double expectedVariance(StageLaw law, Scratch scratch);

    @Override
    public float[] draw(float[] clean, RandomGenerator random) {
        float[] values = new float[clean.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = draw(i, clean[i], random);
        }
        return values;
    }

    abstract float draw(int unit, float clean, RandomGenerator random);
}
