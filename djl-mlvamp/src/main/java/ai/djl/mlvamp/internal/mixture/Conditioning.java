package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.problem.Estimate;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Each Gaussian component's posterior, given the numbers of a row. One object serves one thread.
 */
interface Conditioning {

    /** Takes a batch. */
    void load(List<Observation> rows);

    /** Conditions on one row of the batch, and returns its noise. */
    Noise select(int row);

    /** Returns the numbers' log density under a component, up to a constant that all share. */
    double logEvidence(int component);

    /** Returns that constant. */
    double logConstant();

    /** Returns a component's moments, given the deviance of the row's labels under it. */
    Estimate estimate(int component, double labelDeviance, boolean withFactors);

    /** Returns a component's posterior mean of the latent, in the solvers' coordinates. */
    float[] mean(int component);

    /** Draws a latent from a component's posterior. */
    float[] draw(int component, RandomGenerator random);
}
