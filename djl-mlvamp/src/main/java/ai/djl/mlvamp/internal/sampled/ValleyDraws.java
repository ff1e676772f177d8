package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.BENDS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_RISE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.SHRINKAGE;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Pipeline;
import java.util.random.RandomGenerator;

/**
 * Draws from a sharp posterior, which lies along a curved valley that straight draws of its
 * Gaussian leave. Each pair of opposite draws moves to undo the part of their outputs that is even,
 * and is drawn in towards the mode if it still misses the data.
 */
final class ValleyDraws {

    private static final int MOST_TRIES = 6;

    private final Observation row;
    private final Noise noise;
    private final Gaussian belief;
    private final NewtonStep step;
    private final Pipeline pipeline;
    private final float[] centre;
    private final double leastEnergy;

    private int pairs;
    private double keptVariance;

    ValleyDraws(Observation row, Noise noise, NewtonStep step, Pipeline pipeline) {
        this.row = row;
        this.noise = noise.copy();
        this.step = step;
        belief = step.belief;
        this.pipeline = pipeline;
        centre = pipeline.forward(new float[][] {belief.mean}, row.condition)[0].clone();
        leastEnergy = row.energy(noise, centre);
    }

    /** Returns the mean share of the Gaussian's variance that the pairs so far have kept. */
    double keptShare() {
        return keptVariance / pairs;
    }

    /** Returns a pair of latents, which the pipeline has just run. */
    float[][] next(RandomGenerator random) {
        float[] offset = belief.deviation(random);
        float length = 1;
        for (int tries = 1; ; tries++) {
            float[][] points = belief.pair(offset, length);
            if (bend(points) < MOST_RISE * (offset.length / 2.0 + 2) + row.observed.length
                    || tries == MOST_TRIES) {
                pairs++;
                keptVariance += length * length;
                return points;
            }
            length *= SHRINKAGE;
        }
    }

    /** Moves a pair towards the valley's floor, and returns its mean energy above the mode's. */
    private double bend(float[][] points) {
        float[][] outputs = pipeline.forward(points, row.condition);
        for (int round = 0; round < BENDS; round++) {
            float[] even = Vectors.plus(Vectors.midpoint(outputs[0], outputs[1]), -1, centre);
            float[] back = step.undo(even);
            Vectors.addScaled(points[0], 1, back, back.length);
            Vectors.addScaled(points[1], 1, back, back.length);
            outputs = pipeline.forward(points, row.condition);
        }
        return (row.energy(noise, outputs[0]) + row.energy(noise, outputs[1])) / 2 - leastEnergy;
    }
}
