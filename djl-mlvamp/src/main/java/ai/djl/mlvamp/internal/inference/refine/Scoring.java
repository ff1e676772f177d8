package ai.djl.mlvamp.internal.inference.refine;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputNode;
import ai.djl.mlvamp.internal.inference.refine.Values.Kept;
import ai.djl.mlvamp.internal.inference.refine.Values.Scores;
import ai.djl.mlvamp.internal.inference.refine.Values.Tangents;
import ai.djl.mlvamp.internal.math.Vectors;

/** Scores the last layer's outputs against a row's data. One object serves one thread. */
final class Scoring {
    /** Caps the average, so that a few very sharp outputs cannot crowd out the rest. */
    private static final double STRONG_INFLUENCE = 0.1;

    private final OutputNode output;
    private final OutputNode.Scratch scratch = new OutputNode.Scratch();
    private final int[] kept;
    private final float[] influence;
    private final float[] pull;
    private final float[] weight;

    Scoring(OutputNode output, int size) {
        this.output = output;
        kept = new int[size];
        influence = new float[size];
        pull = new float[size];
        weight = new float[size];
    }

    /**
     * Returns the observed outputs, less some that together hold under a share of the influence. As
     * it visits them all, it also takes an EM step on the ground.
     */
    Kept informative(
            Observation row,
            Noise noise,
            float[] mean,
            float[] roughVariance,
            double droppedShare) {
        double ofGround = 0;
        int[] observed = row.observed;
        double total = 0;
        for (int n = 0; n < observed.length; n++) {
            double variance = roughVariance[observed[n]] + 1e-30;
            output.score(row, noise, observed[n], mean[observed[n]], variance, 0, scratch);
            influence[n] =
                    (float)
                            (scratch.weight * variance
                                    + Math.abs(scratch.pull) * Math.sqrt(variance));
            total += influence[n];
            ofGround += scratch.ofGround;
        }
        output.learnGround(row, noise, ofGround);
        double least = droppedShare * Math.min(total / observed.length, STRONG_INFLUENCE);
        int count = 0;
        for (int n = 0; n < observed.length; n++) {
            kept[count] = observed[n];
            count += influence[n] < least ? 0 : 1;
        }
        return new Kept(kept, count);
    }

    /** Returns the scores of the kept outputs, after an EM step on any noise that is learned. */
    Scores score(Observation row, Noise noise, float[] mean, Tangents tangents) {
        int count = tangents.kept().count();
        if (output.learnsNoise()) {
            double sum = 0;
            for (int n = 0; n < count; n++) {
                sum += tangents.linearVariance()[n] + tangents.restVariance()[n];
            }
            output.learnNoise(row, noise, mean, sum / count);
        }
        for (int n = 0; n < count; n++) {
            int unit = tangents.kept().units()[n];
            output.score(
                    row,
                    noise,
                    unit,
                    mean[unit],
                    tangents.linearVariance()[n],
                    tangents.restVariance()[n],
                    scratch);
            pull[n] = Vectors.flushed(scratch.pull);
            weight[n] = Vectors.flushed(scratch.weight);
        }
        return new Scores(pull, weight);
    }
}
