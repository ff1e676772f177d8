package ai.djl.mlvamp.internal.inference.sampled;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.Tempering;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.Ending;
import ai.djl.mlvamp.internal.inference.problem.Fit;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.StageEstimates;
import ai.djl.mlvamp.internal.inference.problem.Start;
import ai.djl.mlvamp.internal.math.Tune;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/**
 * One row's run from one start: its Gaussian, and the schedule of its steps.
 *
 * <p>Steps come in rounds. A round passes if its average gradient is short against the spread, once
 * the sampling noise is allowed for. The noise level then cools or, if it is as given, a last round
 * of shrinking steps follows, over whose draws the signal is averaged.
 */
final class Climb {
    private static final int ROUND = (int) Tune.of("round", 7);
    private static final int LAST_ROUND = (int) Tune.of("last", 14);
    private static final double RATE = Tune.of("rate", 0.5);
    private static final double LEAST_RATE_SHARE = Tune.of("least", 0.1);

    /**
     * The curvature averages at least this many steps' sketches, or else this share of them all.
     */
    private static final double LEAST_MEMORY = Tune.of("memory", 14);

    private static final double MEMORY_SHARE = Tune.of("memshare", 0.15);

    /** The longest step, as a root mean square in the prior's standard deviations. */
    private static final double LONGEST_STEP = Tune.of("longest", 0.3);

    private static final boolean DEBUG = Tune.of("debug", 0) > 0;
private static final double ALIGNED = Tune.of("aligned", 0.3);
private static final double MOST_JITTER = Tune.of("jitter", 0.5);
private static final double LONGEST_ROUND = Tune.of("longround", 28);
private static final double FILL = Tune.of("fill", 14);
private static final double FOLD = Tune.of("fold", 14);
private static final double FOLD_SHARE = Tune.of("foldshare", 0.25);
private static final double HEAT = Tune.of("heat", 4);
    private static final double NOISE_ALLOWANCE = Tune.of("allow", 0.7);
    private static final double MOMENTUM = Tune.of("momentum", 0.5);
    private static final double RIDGE = Tune.of("ridge", 0);
    private static final double WIDTH = Tune.of("width", 1);

    final Observation row;
    final SplittableRandom random;

    private final Network network;
    private final OutputModel output;
    private final int mostSteps;
    private int lastRound;
    private final double tolerance;
    private final float[] mean;
    private final Precision precision;
    private final double startPrecision;
    private final Noise noise;
    private final Tempering tempering;
    private final float[] gradientSum;
    private final float[] velocity;
    private final float[] outputMean;
    private final float[] outputVariance;
    private final List<float[]> differences = new ArrayList<>();

    /** The curvature's weight that no sketch has filled yet. */
    private double unseen = 1;

    private int round = ROUND;
private int roundEnd = ROUND;
private double momentum;
private double trace;
    private double sketchedVariance = Double.NaN;
    private double squareSum;
    private int steps;
    private int end;
    private int draws;
    private boolean converged;

    Climb(Start start, Problem problem, SampledGradient.Schedule schedule) {
        row = start.row();
        random = row.random(schedule.seed() + start.attempt()).split();
        network = problem.network;
        output = problem.output;
        int outputs = network.outputScale.length;
        mostSteps = schedule.steps();
        lastRound = Math.min(LAST_ROUND, (2 * mostSteps + 4) / 5);
        end = mostSteps;
        tolerance = schedule.tolerance();
        mean = start.belief().mean.clone();
        startPrecision = mean.length / Vectors.sum(start.belief().spread.variances());
        precision = Precision.of(mean.length);
        precision.factorise(startPrecision);
        noise = output.startingNoise();
        tempering = new Tempering(noise.variance, output.hasGivenNoise() ? HEAT : 0);
        gradientSum = new float[mean.length];
        velocity = new float[mean.length];
        outputMean = new float[outputs];
        outputVariance = new float[outputs];
    }

    boolean isDone() {
        return steps >= end;
    }

    boolean isAveraging() {
        return steps >= end - lastRound;
    }

    /** Sets two latents on opposite sides of the mean, so that their linear errors cancel. */
    void drawPair(float[] one, float[] other) {
        float[] offset = precision.draw(random);
        Vectors.combine(one, 1, mean, (float) WIDTH, offset, mean.length);
        Vectors.combine(other, 1, mean, (float) -WIDTH, offset, mean.length);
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
        float share = (float) (0.5 / Math.sqrt(lastRound));
        Vectors.combine(difference, share, difference, -share, opposite, difference.length);
        differences.add(difference);
        if (network.hasLogVariance()) {
            float[] mean =
                    noise.headVariance == null ? new float[difference.length] : noise.headVariance;
            Vectors.addScaled(mean, 0.5f / lastRound, network.headVariance(one), mean.length);
            Vectors.addScaled(mean, 0.5f / lastRound, network.headVariance(other), mean.length);
            noise.headVariance = mean;
        }
    }

    /** Steps along the log-likelihood's gradient, given two sketches of its curvature. */
    void step(float[] gradient, float[] sketch, float[] otherSketch, Noise used) {
        Vectors.addScaled(gradient, -1, mean, mean.length);
        if (!learnCurvature(sketch, otherSketch, used) || !Vectors.allFinite(gradient)) {
            Arrays.fill(mean, Float.NaN);
            end = ++steps;
            return;
        }
        float[] direction = precision.solve(gradient);
        double rate = RATE * ROUND / round * Math.min(1, (end - steps) / (double) lastRound + LEAST_RATE_SHARE);
        double longest = LONGEST_STEP * Math.sqrt(mean.length / Vectors.dot(direction, direction));
        Vectors.combine(
                velocity,
                (float) Math.min(rate, longest),
                direction,
                (float) momentum,
                velocity,
                mean.length);
        Vectors.addScaled(mean, 1, velocity, mean.length);
        Vectors.addScaled(gradientSum, 1, gradient, mean.length);
        squareSum += Vectors.dot(gradient, direction);
        if (++steps == roundEnd && steps <= end - lastRound) {
            endRound();
        }
    }

    Fit fit() {
        Spread spread = Vectors.allFinite(mean) ? precision.spread() : Spread.independent(mean);
        return new Fit(new LatentBelief(mean, spread), noise, new Ending(0, steps, converged));
    }

    StageEstimates stages() {
        return new StageEstimates(List.of(), outputMean, outputVariance, differences);
    }

    private boolean learnCurvature(float[] sketch, float[] otherSketch, Noise used) {
        double weight = 1 / Math.max(Math.min(steps + FILL, LEAST_MEMORY), MEMORY_SHARE * steps);
        // Older sketches were taken under another noise level.
        double rescaling = sketchedVariance / used.variance;
        double factor = (1 - weight) * (Double.isFinite(rescaling) ? rescaling : 1);
        sketchedVariance = used.variance;
        precision.update(factor, weight / 2, sketch, otherSketch);
        trace =
                factor * trace
                        + weight
                                / 2
                                * (Vectors.dot(sketch, sketch)
                                        + Vectors.dot(otherSketch, otherSketch));
        unseen *= 1 - 1 / Math.max(2, Math.min(FOLD, mean.length * FOLD_SHARE));
        return precision.factorise(
                1
                        + unseen * (startPrecision - 1 + trace / mean.length)
                        + RIDGE * trace / mean.length);
    }

    private void endRound() {
        double drift = Vectors.dot(gradientSum, precision.solve(gradientSum)) / round / round / mean.length;
double scatter = squareSum / round / mean.length;
if (DEBUG) { System.out.printf("%d:%.2f/%.1f%s ", steps, drift, scatter, tempering.isWarm() ? "w" : ""); }
boolean steady = drift < tolerance * tolerance + NOISE_ALLOWANCE * scatter / round;
momentum = !steady && drift > ALIGNED * scatter ? MOMENTUM : 0;
if (steady && tolerance > 0 && steps > ROUND) {
 if (tempering.isWarm()) { tempering.cool(); }
 else if (scatter / round > MOST_JITTER && round < LONGEST_ROUND) { round *= 2; }
 else { converged = true; lastRound = Math.min(lastRound * round / ROUND, mostSteps - steps); end = steps + lastRound; if (DEBUG) { System.out.println(); } }
}
roundEnd = steps + round;
Arrays.fill(gradientSum, 0); squareSum = 0;
    }
}
