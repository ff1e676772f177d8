package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import java.util.random.RandomGenerator;

/** Bounds the evidence of a row from a Gaussian over its latent. One object serves one thread. */
public final class Evidence {
    private static final int DRAWS = 16;
    private final Pipeline pipeline;

    /** Prepares to weigh a problem's modes. */
    public Evidence(Problem problem, Workspace workspace) {
        pipeline = new Pipeline(problem.programs, workspace);
    }

    /**
     * Returns the bound E[log p(y, z) − log q(z)] of a Gaussian q, up to a constant. Each draw's
     * term is nearly the same where q fits, so a few suffice.
     */
    public double bound(Observation row, Gaussian belief, Noise noise, long seed) {
        if (!Vectors.allFinite(belief.mean)) {
            return Double.NEGATIVE_INFINITY;
        }
        RandomGenerator random = row.random(seed);
        float[][] latents = new float[DRAWS][];
        double sum = 0;
        for (int n = 0; n < DRAWS; n += 2) {
            float[] offset = belief.deviation(random);
            System.arraycopy(belief.pair(offset, 1), 0, latents, n, 2);
            sum +=
                    belief.squaredDistance(offset)
                            - Vectors.dot(belief.mean, belief.mean)
                            - Vectors.dot(offset, offset);
        }
        for (float[] output : pipeline.forwardAll(latents, row.condition)) {
            sum -= row.energy(noise, output);
        }
        double bound = sum / DRAWS + belief.logDeterminant() / 2;
        return Double.isNaN(bound) ? Double.NEGATIVE_INFINITY : bound;
    }
}
