package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.LONGEST_STEP;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.TEMPERING_GAIN;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Reweighting;
import ai.djl.mlvamp.solver.SolverOptions;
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

    final Rounds rounds;
    private final float[] mean;

    private final Curvature curvature;
    private final Noise noise;
    private final Tempering tempering;
    private final OrthogonalDraws draws;

    Climb(Observation row, Gaussian start, int attempt, Problem problem, SolverOptions options) {
        this.row = row;
        random = row.random(options.seed() + attempt).split();
        moments = new SignalMoments(problem.network);
        curvature = new Curvature(start);
        mean = curvature.belief().mean;
        noise = row.startingNoise();
        tempering = new Tempering(row, TEMPERING_GAIN);
        // Importance sampling is better than perturbed draws, where it is affordable.
        rounds = new Rounds(options, mean.length, tempering, !Reweighting.suits(problem));
        draws = new OrthogonalDraws(mean.length);
    }

    /** Sets two latents on opposite sides of the mean, so that their linear errors cancel. */
    void drawPair(float[] one, float[] other) {
        if (rounds.startsLast()) {
            draws.startBlock();
        }
        float[] offset = curvature.belief().deviation(draws.next(random));

        Vectors.combine(one, 1, mean, 1, offset, mean.length);
        Vectors.combine(other, 1, mean, -1, offset, mean.length);
    }

    /** Learns from the pair's outputs, and returns the noise to score them under. */
    Noise noiseFor(float[] one, float[] other) {
        row.learnNoise(noise, one, other);
        return row.knowsNoise() ? tempering.heated(noise, Vectors.midpoint(one, other)) : noise;
    }

    /** Steps along the log-likelihood's gradient, given two sketches of its curvature. */
    void step(float[] gradient, float[] sketch, float[] otherSketch, Noise used) {
        Vectors.addScaled(gradient, -1, mean, mean.length);
        if (!curvature.learn(sketch, otherSketch, used.dispersion())
                || !Vectors.allFinite(gradient)) {
            Arrays.fill(mean, Float.NaN);
            rounds.abandon();
            return;
        }
        float[] direction = curvature.belief().solve(gradient);

        double longest = LONGEST_STEP * Math.sqrt(mean.length / Vectors.dot(direction, direction));
        Vectors.addScaled(mean, (float) Math.min(rounds.rate(), longest), direction, mean.length);
        rounds.count(gradient, direction, curvature.belief());
    }

    Inference inference() {
        return rounds.record(new Inference(curvature.belief(), noise));
    }
}
