package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_GAIN;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_KEPT_SHARE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_NEWTON_STEPS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.PAIRS_FOR_MOMENTS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.PAIRS_FOR_NOISE;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Reweighting;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gauss-Newton steps with the whole Jacobian, for posteriors too sharp for sketches to measure.
 * This is not in the paper. One object serves one thread.
 */
public final class GaussNewton {

    private static final long MOST_JACOBIAN_VALUES = 1 << 25;

    /** The shares of a step that the line search tries. */
    private static final float[] LENGTHS = {0, 1, 0.5f, 0.25f, 0.1f};

    private final Problem problem;
    private final Pipeline pipeline;
    private final Workspace workspace;

    /** Prepares to improve a problem's modes. */
    GaussNewton(Problem problem, Workspace workspace) {
        this.problem = problem;
        this.workspace = workspace;
        pipeline = new Pipeline(problem.programs, workspace);
    }

    /** Returns whether a problem's whole Jacobian is affordable. */
    public static boolean isAffordable(Problem problem) {
        int size = problem.network.latent.size();
        return size <= Sketches.MOST_FULL
                && (long) size * problem.sensor.size <= MOST_JACOBIAN_VALUES;
    }

    /**
     * Returns whether these steps are the remedy for a problem's sharp posteriors. A sign has no
     * curvature to go by.
     */
    static boolean suits(Problem problem) {
        return isAffordable(problem)
                && problem.stated.kind() != Likelihood.Kind.PROBIT
                && !Reweighting.suits(problem);
    }

    /** Finishes a run with a full covariance, unless its posterior proves far from a Gaussian. */
    @Nullable Inference finish(
            Observation row, Inference climbed, int draws, RandomGenerator random) {
        // Until these steps have run, a miss is more the climb's fault than the row's.
        Noise noise = row.knowsNoise() ? row.startingNoise() : climbed.noise().copy();
        Gaussian belief = climbed.belief();
        for (int steps = 1; ; steps++) {
            NewtonStep step = new NewtonStep(row, noise, belief, pipeline, workspace);
            if (!Vectors.allFinite(step.move)) {
                return null;
            }
            belief = step.belief;
            double gain = search(row, noise, belief.mean, step.move);
            boolean converged = steps >= 2 && gain < LEAST_GAIN * belief.mean.length;
            if (converged || steps >= MOST_NEWTON_STEPS) {
                ValleyDraws valley = new ValleyDraws(row, noise, step, pipeline);
                SignalMoments moments = moments(valley, random);
                if (valley.keptShare() < LEAST_KEPT_SHARE) {
                    return null;
                }
                Inference run =
                        new Inference(belief, noise).setWork(0, climbed.steps() + steps, converged);
                return moments.finish(run)
                        .setDraws(
                                Stream.generate(() -> valley.next(random)[0])
                                        .limit(draws)
                                        .toList());
            }
            if (row.learnsNoise()) {
                learnNoise(row, noise, new ValleyDraws(row, noise, step, pipeline), random);
            }
        }
    }

    /** Moves a point by the best share of a step, and returns the fall in its energy. */
    private double search(Observation row, Noise noise, float[] point, float[] move) {
        float[][] points = new float[LENGTHS.length][point.length];
        double[] energies = new double[points.length];
        int best = 0;
        for (int n = 0; n < points.length; n++) {
            Vectors.combine(points[n], 1, point, LENGTHS[n], move, point.length);
            energies[n] =
                    row.energy(noise, pipeline.forward(new float[][] {points[n]}, row.condition)[0])
                            + Vectors.dot(points[n], points[n]) / 2;
            best = energies[n] < energies[best] ? n : best;
        }
        System.arraycopy(points[best], 0, point, 0, point.length);
        return energies[0] - energies[best];
    }

    private void learnNoise(
            Observation row, Noise noise, ValleyDraws draws, RandomGenerator random) {
        for (int n = 0; n < PAIRS_FOR_NOISE; n++) {
            draws.next(random);
            float[][] outputs = pipeline.outputs(problem.programs.size() - 1);
            row.learnNoise(noise, outputs[0], outputs[1]);
        }
    }

    private SignalMoments moments(ValleyDraws draws, RandomGenerator random) {
        SignalMoments moments = new SignalMoments(problem.network);
        for (int n = 0; n < PAIRS_FOR_MOMENTS; n++) {
            draws.next(random);
            float[][] preactivations = pipeline.outputs(problem.network.programs.size() - 1);
            moments.add(preactivations[0], preactivations[1]);
        }
        return moments;
    }
}
