package ai.djl.mlvamp.internal.inference.sampled;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.Tempering;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.Fit;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.StageEstimates;
import ai.djl.mlvamp.internal.inference.problem.Start;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/**
 * One row's run from one start: its Gaussian, and the signal's moments over its last round of
 * draws.
 */
final class Climb {

    /** The longest step, as a root mean square in the prior's standard deviations. */
    private static final double LONGEST_STEP = 0.3;

    private static final double HEAT = 4;

    final Observation row;
    final SplittableRandom random;

    private final Network network;
    private final OutputModel output;
    private final Rounds rounds;
    private final float[] mean;
    private final Precision precision;
    private final Curvature curvature;
    private final Noise noise;
    private final Tempering tempering;

    private final float[] velocity;
    private final float[] outputMean;
    private final float[] outputVariance;
    private final List<float[]> differences = new ArrayList<>();

    private double squaredOffset;

    private int draws;

    Climb(Start start, Problem problem, SampledGradient.Schedule schedule) {
        row = start.row();
        random = row.random(schedule.seed() + start.attempt()).split();
        network = problem.network;
        output = problem.output;
        int outputs = network.outputScale.length;

        mean = start.belief().mean.clone();
        curvature =
                new Curvature(
                        mean.length, mean.length / Vectors.sum(start.belief().spread.variances()));
        precision = curvature.precision;
        noise = output.startingNoise();
        tempering = new Tempering(noise.variance, output.hasGivenNoise() ? HEAT : 0);
        rounds = new Rounds(schedule, mean.length, tempering);
        velocity = new float[mean.length];
        outputMean = new float[outputs];
        outputVariance = new float[outputs];
    }

    boolean isDone() {
        return rounds.isDone();
    }

    boolean isAveraging() {
        return rounds.isLast();
    }

    /** Sets two latents on opposite sides of the mean, so that their linear errors cancel. */
    void drawPair(float[] one, float[] other) {
        float[] offset = precision.draw(random);
        squaredOffset = Vectors.dot(offset, offset);
        Vectors.combine(one, 1, mean, 1, offset, mean.length);
        Vectors.combine(other, 1, mean, -1, offset, mean.length);
    }

    /** Learns from the pair's outputs, and returns the noise to score them under. */
    Noise noiseFor(float[] one, float[] other) {
        output.learn(row, noise, one, other);
        if (!tempering.isWarm()) {
            return noise;
        }
        float[] middle = new float[one.length];
        Vectors.combine(middle, 0.5f, one, 0.5f, other, middle.length);
        return new Noise(tempering.variance(output.squaredMissAt(row, middle)));
    }

    /** Takes the pair's bodies into the signal's moments. */
    void average(float[] one, float[] other) {
        float[] difference = network.activate(one);
        float[] opposite = network.activate(other);
        Vectors.updateMoments(outputMean, outputVariance, difference, 1f / ++draws);
        Vectors.updateMoments(outputMean, outputVariance, opposite, 1f / ++draws);
        float share = (float) (0.5 / Math.sqrt(rounds.lastLength()));
        Vectors.combine(difference, share, difference, -share, opposite, difference.length);
        differences.add(difference);
        if (network.hasLogVariance()) {
            float[] sum =
                    noise.headVariance == null ? new float[difference.length] : noise.headVariance;
            Vectors.addScaled(
                    sum, 0.5f / rounds.lastLength(), network.headVariance(one), sum.length);
            Vectors.addScaled(
                    sum, 0.5f / rounds.lastLength(), network.headVariance(other), sum.length);
            noise.headVariance = sum;
        }
    }

    /** Steps along the log-likelihood's gradient, given two sketches of its curvature. */
    void step(float[] gradient, float[] sketch, float[] otherSketch, Noise used) {
        Vectors.addScaled(gradient, -1, mean, mean.length);
        if (!curvature.learn(sketch, otherSketch, used.variance, squaredOffset, rounds.isLast())
                || !Vectors.allFinite(gradient)) {
            Arrays.fill(mean, Float.NaN);
            rounds.abandon();
            return;
        }
        float[] direction = precision.solve(gradient);

        double longest = LONGEST_STEP * Math.sqrt(mean.length / Vectors.dot(direction, direction));
        Vectors.combine(
                velocity,
                (float) Math.min(rounds.rate(), longest),
                direction,
                (float) rounds.momentum(),
                velocity,
                mean.length);
        Vectors.addScaled(mean, 1, velocity, mean.length);
        rounds.count(gradient, direction, precision);
    }

    Fit fit() {
        Spread spread = Vectors.allFinite(mean) ? precision.spread() : Spread.independent(mean);
        return new Fit(new LatentBelief(mean, spread), noise, rounds.ending());
    }

    StageEstimates stages() {
        return new StageEstimates(List.of(), outputMean, outputVariance, differences);
    }
}
