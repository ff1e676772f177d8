package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.STRONG_INFLUENCE;

import ai.djl.mlvamp.internal.likelihood.GaussianIntegrals;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Outputs;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Scores;
import ai.djl.mlvamp.internal.network.Values.Tangents;

/** Scores the last layer's outputs against a row's data. One object serves one thread. */
final class Scoring {

    private final Outputs outputs;
    private final int[] kept;
    private final float[] influence;

    /** The average variance of the outputs that were last scored. */
    double variance;

    Scoring(int size) {
        outputs = new Outputs(size);
        kept = new int[size];
        influence = new float[size];
    }

    /**
     * Returns the observed outputs, less some that together hold under a share of the influence.
     */
    Kept informative(
            Observation row,
            Noise noise,
            float[] mean,
            float[] roughVariance,
            double droppedShare) {
        row.integrals().influence(row, noise, mean, roughVariance, influence, outputs);
        double average = Vectors.sum(influence, row.observed) / row.observed.length;
        float least = (float) (droppedShare * Math.min(average, STRONG_INFLUENCE));
        return Float.isNaN(least)
                ? new Kept(row.observed, row.observed.length)
                : new Kept(kept, Vectors.listNotBelow(kept, influence, least, row.observed));
    }

    /** Returns the scores of the kept outputs, after an EM step on any noise that is learned. */
    Scores score(Observation row, Noise noise, float[] mean, Tangents tangents) {
        GaussianIntegrals output = row.integrals();
        int count = tangents.kept().count();
        outputs.pick(tangents.kept().units(), count, mean);
        System.arraycopy(tangents.linearVariance(), 0, outputs.linear, 0, count);
        Vectors.combine(outputs.variance, 1, outputs.linear, 1, tangents.restVariance(), count);
        double sum = 0;
        for (int n = 0; n < count; n++) {
            sum += outputs.variance[n];
        }
        variance = sum / count;
        if (row.learnsNoise()) {
            row.learnNoise(noise, mean, variance);
        }
        output.score(row, noise, outputs);
        return new Scores(outputs.gradient, outputs.weight);
    }
}
