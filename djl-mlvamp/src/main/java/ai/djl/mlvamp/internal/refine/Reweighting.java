package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAST_EFFECTIVE_DRAWS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_REWEIGHED_LATENT;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_REWEIGHED_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.PRIOR_EVERY;
import static ai.djl.mlvamp.internal.refine.SearchTuning.WEIGHED_DRAWS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.WIDENING;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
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
     * Corrects an inference, unless too few draws carry the weight. Its draws are picked by weight,
     * unless the user would then get many repeats.
     */
    void correct(Observation row, Modes modes, Inference found, SolverOptions options) {
        RandomGenerator random = row.random(options.seed());
        float[][] latents = draw(modes, random);
        float[][] outputs = pipeline.forward(latents, row.condition);
        double[] logWeights = new double[WEIGHED_DRAWS];
        ToDoubleFunction<float[]> fitted = modes.logDensity(WIDENING);
        for (int n = 0; n < WEIGHED_DRAWS; n++) {
            double ratio =
                    fitted.applyAsDouble(latents[n]) + Vectors.dot(latents[n], latents[n]) / 2;
            logWeights[n] =
                    -row.energy(found.noise(), outputs[n])
                            - Logistic.softplus(ratio + Math.log(PRIOR_EVERY - 1));
        }
        double[] weights = Vectors.softmax(logWeights);
        double effective = 1 / Vectors.dot(weights, weights, 0, weights.length);
        if (!(effective >= LEAST_EFFECTIVE_DRAWS)) {
            return;
        }
        List<float[]> draws = new ArrayList<>(found.draws());
        for (int n = options.samples() <= effective ? 0 : options.samples();
                n < draws.size();
                n++) {
            draws.set(n, latents[Vectors.place(weights, random.nextDouble())]);
        }
        WeightedDraws.apply(
                found.setDraws(draws), problem.network, pipeline, latents, weights, Double.NaN);
    }

    private float[][] draw(Modes modes, RandomGenerator random) {
        Gaussian prior = Gaussian.around(new float[problem.network.latent.size()], 1);
        float[][] latents = new float[WEIGHED_DRAWS][];
        for (int n = 0; n < WEIGHED_DRAWS; n += 2) {
            boolean fromPrior = n / 2 % PRIOR_EVERY == 0;
            Gaussian belief = fromPrior ? prior : modes.pick(random).belief();
            System.arraycopy(
                    belief.pair(belief.deviation(random), fromPrior ? 1 : WIDENING),
                    0,
                    latents,
                    n,
                    2);
        }
        return latents;
    }
}
