package ai.djl.mlvamp.internal.inference.sampled;

import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.LEAST_EFFECTIVE_DRAWS;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.MOST_REWEIGHED_LATENT;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.MOST_REWEIGHED_WORK;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.PRIOR_EVERY;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.WEIGHED_DRAWS;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.WIDENING;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Pipeline;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Mixture;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Logistic;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;

/**
 * Corrects a mixture's moments by importance sampling. For a cheap generator with a small latent,
 * as tables have, that costs less than the climb and is nearly exact. One object serves one thread.
 */
public final class Reweighting {

    private final Problem problem;
    private final Pipeline pipeline;

    /** Prepares to reweigh a problem's mixtures. */
    public Reweighting(Problem problem, Workspace workspace) {
        this.problem = problem;
        pipeline = new Pipeline(problem.programs, workspace);
    }

    /** Returns whether a problem is small enough. */
    public static boolean suits(Problem problem) {
        return problem.network.latent.size() <= MOST_REWEIGHED_LATENT
                && problem.work() <= MOST_REWEIGHED_WORK;
    }

    /** Returns the corrected outcome, or the mixture's own if too few draws carry the weight. */
    public Outcome outcome(Observation row, Mixture mixture, long seed) {
        Outcome plain = mixture.outcome();
        if (!plain.estimate().isFinite()) {
            return plain;
        }
        Network network = problem.network;
        float[][] latents = draw(mixture, row.random(seed));
        float[][] outputs = pipeline.forward(latents, row.condition);
        double[] weights = new double[WEIGHED_DRAWS];

        ToDoubleFunction<float[]> fitted = mixture.logDensity(WIDENING);
        for (int n = 0; n < WEIGHED_DRAWS; n++) {
            double ratio =
                    fitted.applyAsDouble(latents[n]) + Vectors.dot(latents[n], latents[n]) / 2;
            weights[n] =
                    -row.output.energy(row, plain.noise(), outputs[n])
                            - Logistic.softplus(ratio + Math.log(PRIOR_EVERY - 1));
        }
        double largest = Arrays.stream(weights).max().orElseThrow();
        Arrays.setAll(weights, n -> Math.exp(weights[n] - largest));
        double total = Arrays.stream(weights).sum();
        if (!(total * total
                >= LEAST_EFFECTIVE_DRAWS * Arrays.stream(weights).map(w -> w * w).sum())) {
            return plain;
        }
        List<Estimate> points = new ArrayList<>();
        float[][] bodies = pipeline.outputs(network.programs.size() - 1);
        float[] headVariance = new float[network.outputScale.length];
        for (int n = 0; n < WEIGHED_DRAWS; n++) {
            weights[n] /= total;
            points.add(Estimate.at(network, latents[n], bodies[n]));
            if (network.hasLogVariance()) {
                Vectors.addScaled(
                        headVariance,
                        (float) weights[n],
                        network.headVariance(bodies[n]),
                        headVariance.length);
            }
        }
        return plain.withEstimate(
                Estimate.mix(points, weights).withHidden(plain.estimate().hidden),
                network.hasLogVariance()
                        ? plain.noise().withHeadVariance(headVariance)
                        : plain.noise());
    }

    private float[][] draw(Mixture mixture, RandomGenerator random) {
        int size = problem.network.latent.size();
        LatentBelief prior = LatentBelief.around(new float[size], 1);
        float[][] latents = new float[WEIGHED_DRAWS][size];
        for (int n = 0; n < WEIGHED_DRAWS; n += 2) {
            boolean fromPrior = n / 2 % PRIOR_EVERY == 0;
            LatentBelief belief = fromPrior ? prior : mixture.pick(random).fit().belief();
            float[] offset = belief.spread.draw(random);
            float width = fromPrior ? 1 : WIDENING;
            Vectors.combine(latents[n], 1, belief.mean, width, offset, size);
            Vectors.combine(latents[n + 1], 1, belief.mean, -width, offset, size);
        }
        return latents;
    }
}
