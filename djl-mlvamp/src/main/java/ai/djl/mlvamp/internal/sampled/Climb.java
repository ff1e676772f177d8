package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.LONGEST_STEP;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.TEMPERING_GAIN;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Reweighting;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * One row's run from one start: its Gaussian, and the signal's moments over its last round of
 * draws.
 */
final class Climb {

    final Observation row;
    final SplittableRandom random;
    final SignalMoments moments;

    final Rounds rounds;
    private Gaussian belief;
    private Laplace.@Nullable Whole whole;

    private final Curvature curvature;
    private final Noise noise;
    private final Tempering tempering;
    private final OrthogonalDraws draws;

    Climb(Observation row, Gaussian start, int attempt, Problem problem, SolverOptions options) {
        this.row = row;
        random = row.random(options.seed() + attempt).split();
        moments = new SignalMoments(problem.network);
        curvature = new Curvature(start);
        belief = curvature.first(start.mean.clone());
        noise = row.startingNoise();
        tempering = new Tempering(row, TEMPERING_GAIN);
        // Where the generator's own error outweighs its curvature, a Gaussian serves a sharp row.
        boolean mayMeasure =
                !row.knowsNoise()
                        && row.observed.length >= SampledTuning.AMPLE_DATA * start.mean.length
                        && Laplace.isAffordable(problem);
        // Importance sampling is better than perturbed draws, where it is affordable.
        rounds =
                new Rounds(
                        options,
                        start.mean.length,
                        tempering,
                        !Reweighting.suits(problem),
                        mayMeasure);
        draws = new OrthogonalDraws(start.mean.length);
    }

    /** Sets two latents on opposite sides of the mean, so that their linear errors cancel. */
    void drawPair(float[] one, float[] other) {
        if (rounds.startsLast()) {
            draws.startBlock();
        }
        float[] mean = belief.mean;
        float[] offset = belief.deviation(draws.next(random));

        Vectors.combine(one, 1, mean, 1, offset, mean.length);
        Vectors.combine(other, 1, mean, -1, offset, mean.length);
    }

    /** Learns from the pair's outputs, and returns the noise to score them under. */
    Noise noiseFor(float[] one, float[] other) {
        row.learnNoise(noise, one, other);

        return row.knowsNoise() ? tempering.heated(noise, Vectors.midpoint(one, other)) : noise;
    }

    /** Takes two sketches of the log-likelihood's curvature, made under some noise. */
    void learn(float[] sketch, float[] other, Noise used) {
        belief = curvature.learn(sketch, other, used.dispersion(), belief.mean);
    }

    /**
     * Replaces the sketched precision by the whole Jacobian's, which follows the learned noise
     * until the last round.
     */
    void measure(Pipeline pipeline, Workspace workspace) {
        if (rounds.startsMeasured()) {
            whole =
                    new Laplace(row, noise, belief.mean, pipeline)
                            .whole(belief, List.of(), workspace);
        }
        if (whole != null && (!rounds.isLast() || rounds.startsLast())) {
            belief =
                    whole.reweighted()
                            .apply(belief.mean, rounds.measuredUnder() / noise.dispersion());
        }
    }

    /** Steps along the log-likelihood's gradient. */
    void step(float[] gradient) {
        float[] mean = belief.mean;
        Vectors.addScaled(gradient, -1, mean, mean.length);
        float[] direction = belief.solve(gradient);
        if (!Vectors.allFinite(direction)) {
            Arrays.fill(mean, Float.NaN);
            rounds.abandon();
            return;
        }
        double longest = LONGEST_STEP * Math.sqrt(mean.length / Vectors.dot(direction, direction));
        Vectors.addScaled(mean, (float) Math.min(rounds.rate(), longest), direction, mean.length);
        rounds.count(gradient, direction, belief, noise.dispersion());
    }

    Inference inference() {
        return rounds.record(new Inference(belief, noise));
    }
}
