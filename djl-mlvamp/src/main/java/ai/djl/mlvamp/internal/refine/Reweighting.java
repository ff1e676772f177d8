package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAST_EFFECTIVE_DRAWS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_REWEIGHED_LATENT;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_REWEIGHED_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.PRIOR_EVERY;
import static ai.djl.mlvamp.internal.refine.SearchTuning.WEIGHED_DRAWS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.WIDENING;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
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
    Reweighting(Problem problem, Workspace workspace) {
        this.problem = problem;
        pipeline = new Pipeline(problem.programs, workspace);
    }

    /** Returns whether a problem is small enough. */
    public static boolean suits(Problem problem) {
        return problem.network.latent.size() <= MOST_REWEIGHED_LATENT
                && problem.work() <= MOST_REWEIGHED_WORK;
    }

    /**
     * Returns the corrected inference, or the mixture's own if too few draws carry the weight. Its
     * draws are picked by weight, unless the user would then get many repeats.
     */
    Inference correct(Observation row, Mixture mixture, Inference plain, Settings settings) {
        if (!plain.estimate().isFinite()) {
            return plain;
        }

        RandomGenerator random = row.random(settings.seed());
        float[][] latents = draw(mixture, random);
        float[][] outputs = pipeline.forward(latents, row.condition);
        double[] weights = new double[WEIGHED_DRAWS];

        ToDoubleFunction<float[]> fitted = mixture.logDensity(WIDENING);
        for (int n = 0; n < WEIGHED_DRAWS; n++) {
            double ratio =
                    fitted.applyAsDouble(latents[n]) + Vectors.dot(latents[n], latents[n]) / 2;
            weights[n] =
                    -row.energy(plain.noise(), outputs[n])
                            - Logistic.softplus(ratio + Math.log(PRIOR_EVERY - 1));
        }
        double largest = Arrays.stream(weights).max().orElseThrow();
        Arrays.setAll(weights, n -> Math.exp(weights[n] - largest));
        double total = Arrays.stream(weights).sum();
        double effective = total * total / Arrays.stream(weights).map(w -> w * w).sum();
        if (!(effective >= LEAST_EFFECTIVE_DRAWS)) {
            return plain;
        }
        Arrays.setAll(weights, n -> weights[n] / total);
        List<float[]> draws = new ArrayList<>(plain.draws());
        for (int n = settings.samples() <= effective ? 0 : settings.samples();
                n < draws.size();
                n++) {
            draws.set(n, latents[place(weights, random.nextDouble())]);
        }
        return new WeightedDraws(problem.network, pipeline, latents, weights, Double.NaN)
                .replace(plain, draws);
    }

    /** Returns where the running sum of the weights passes a share. */
    private static int place(double[] weights, double share) {
        int n = 0;
        for (double sum = weights[0]; sum <= share && n < weights.length - 1; sum += weights[n]) {
            n++;
        }
        return n;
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
