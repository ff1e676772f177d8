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

        /** The slope of the expected log-likelihood in u's mean. */
        public double pull;

        /** The part of the value that the ground accounts for. */
        public double ofGround;

        /** A non-negative curvature to go with the pull. */
        public double weight;

        final LogitBelief logit = new LogitBelief();
    }

    /** Returns whether most units can carry next to no weight, so that skipping them pays. */
    public boolean saturates() {
        return false;
    }

    /** Takes an EM step on the noise, given each unit's mean and variance, if it is learned. */
    public void learnNoise(Observation row, Noise noise, float[] mean, double meanVariance) {}

    /** Takes an EM step on any ground that is learned, given the sum of what it accounts for. */
    public void learnGround(Observation row, Noise noise, double ofGround) {}

    /** Refuses what ML-VAMP and the refinement cannot learn. */
    public void checkForChain() {}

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

    /**
     * Sets the pull and weight for a Gaussian u.
     *
     * @param linear the variance of u that is linear in the latent
     * @param rest the remaining variance of u
     */
    public abstract void score(
            Observation row,
            Noise noise,
            int unit,
            double mean,
            double linear,
            double rest,
            Scratch scratch);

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
