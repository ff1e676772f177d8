package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.LONGEST_STEP;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.TEMPERING_GAIN;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Spread;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Fit;
import ai.djl.mlvamp.internal.refine.Start;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * One row's run from one start: its Gaussian, and the signal's moments over its last round of
 * draws.
 */
final class Climb {

    final Observation row;
    final SplittableRandom random;
    final SignalMoments moments;

    private final Rounds rounds;
    private final float[] mean;
    private final Precision precision;
    private final Curvature curvature;
    private final Noise noise;
    private final Tempering tempering;
    private final OrthogonalDraws draws;
    private final float[] velocity;

    private double squaredOffset;

    Climb(Start start, Problem problem, SampledGradient.Schedule schedule) {
        row = start.row();
        random = row.random(schedule.seed() + start.attempt()).split();
        moments = new SignalMoments(problem.network);

        mean = start.belief().mean.clone();
        curvature =
                new Curvature(
                        mean.length, mean.length / Vectors.sum(start.belief().spread.variances()));
        precision = curvature.precision;
        noise = row.startingNoise();
        tempering = new Tempering(row, TEMPERING_GAIN);
        rounds = new Rounds(schedule, mean.length, tempering, GaussNewton.suits(problem));
        draws = new OrthogonalDraws(mean.length);
        velocity = new float[mean.length];
    }

    boolean isDone() {
        return rounds.isDone();
    }

    boolean isAveraging() {
        return rounds.isLast();
    }

    boolean isResting() {
        return rounds.isResting();
    }

    /** Takes a step that leaves the Gaussian as it is. */
    void rest() {
        rounds.rest();
    }

    /** Sets two latents on opposite sides of the mean, so that their linear errors cancel. */
    void drawPair(float[] one, float[] other) {
        if (rounds.startsLast()) {
            draws.startBlock();
        }
        float[] offset = precision.draw(draws.next(random), random);
        squaredOffset = Vectors.dot(offset, offset);
        Vectors.combine(one, 1, mean, 1, offset, mean.length);
        Vectors.combine(other, 1, mean, -1, offset, mean.length);
    }

    /** Learns from the pair's outputs, and returns the noise to score them under. */
    Noise noiseFor(float[] one, float[] other) {
        row.learnNoise(noise, one, other);
        return tempering.isWarm() ? tempering.heated(noise, Vectors.midpoint(one, other)) : noise;
    }

    /** Steps along the log-likelihood's gradient, given two sketches of its curvature. */
    void step(float[] gradient, float[] sketch, float[] otherSketch, Noise used) {
        Vectors.addScaled(gradient, -1, mean, mean.length);
        if (!curvature.learn(sketch, otherSketch, used.dispersion(), squaredOffset, rounds.isLast())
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

    boolean handedOver() {
        return rounds.handedOver();
    }

    void resume() {
        rounds.resume();
    }

    Fit fit() {
        Spread spread = Vectors.allFinite(mean) ? precision.spread() : Spread.independent(mean);
        return new Fit(new LatentBelief(mean, spread), noise, rounds.convergence());
    }
}
