package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.EVIDENCE_DRAWS;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.random.RandomGenerator;

/** Weighs a row's modes against each other. One object serves one thread. */
final class Evidence {

    private final Pipeline pipeline;

    /** Prepares to weigh a problem's modes. */
    Evidence(Problem problem, Workspace workspace) {

        pipeline = new Pipeline(problem.programs, workspace);
    }

    /**
     * Returns the evidence bound E[log p(y, z) − log q(z)] of a Gaussian q, up to a constant. Each
     * draw's term is nearly the same where q fits, so a few suffice.
     */
    double bound(Observation row, Fit fit, long seed) {
        LatentBelief belief = fit.belief();
        if (!Vectors.allFinite(belief.mean)) {
            return Double.NEGATIVE_INFINITY;
        }
        RandomGenerator random = row.random(seed);
        float[][] latents = new float[EVIDENCE_DRAWS][belief.mean.length];
        double sum = 0;
        for (int n = 0; n < EVIDENCE_DRAWS; n += 2) {
            float[] offset = belief.spread.draw(random);
            Vectors.combine(latents[n], 1, belief.mean, 1, offset, offset.length);
            Vectors.combine(latents[n + 1], 1, belief.mean, -1, offset, offset.length);
            sum +=
                    belief.spread.squaredDistance(offset)
                            - Vectors.dot(belief.mean, belief.mean)
                            - Vectors.dot(offset, offset);
        }
        for (float[] output : pipeline.forwardAll(latents, row.condition)) {
            sum -= row.energy(fit.noise(), output);
        }
        double bound = sum / EVIDENCE_DRAWS + belief.spread.logDeterminant() / 2;
        return Double.isNaN(bound) ? Double.NEGATIVE_INFINITY : bound;
    }
}
