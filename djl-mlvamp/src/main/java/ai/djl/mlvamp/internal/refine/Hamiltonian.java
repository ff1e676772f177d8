package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Moves a route's draws towards the exact posterior, by Hamiltonian Monte Carlo. A fitted Gaussian
 * leaves out the tails in which an idle hidden unit wakes up, and so understates that unit's
 * variance two to three times. One object serves one thread.
 *
 * <p>The K draws' deviations D are also the metric: a momentum p has K values, and moves the latent
 * by Dᵀ·p / √K. So the steps suit the posterior's shape, whichever route found it.
 */
public final class Hamiltonian {

    private static final int CHAINS = 32;
    private static final int LEAPFROG_STEPS = 6;
    private static final int WARM_UP = 4;
    private static final int KEPT = 8;
    private static final double FIRST_STEP = 0.4;

    private final Problem problem;
    private final Workspace workspace;
    private final Pipeline pipeline;

    /** Prepares to sample a problem's posteriors. */
    public Hamiltonian(Problem problem, Workspace workspace) {
        this.problem = problem;
        this.workspace = workspace;
        pipeline = new Pipeline(problem.programs, workspace);
    }

    /**
     * Returns the states of chains that start at some draws, or those draws if the posterior has no
     * density to follow.
     */
    public List<float[]> improve(
            Observation row, Noise noise, List<float[]> draws, RandomGenerator random) {
        if (!problem.network.latent.isStandard()
                || !(noise.dispersion() > 0)
                || draws.size() < 2 * CHAINS) {
            return draws;
        }
        float[][] starts = new float[CHAINS][];
        Arrays.setAll(starts, c -> draws.get(c * draws.size() / CHAINS));
        HamiltonianChains chains =
                new HamiltonianChains(row, noise, pipeline, metric(deviations(draws)), starts);
        List<float[]> kept = new ArrayList<>();
        double step = FIRST_STEP;
        for (int round = 0; round < WARM_UP + KEPT; round++) {
            double better = chains.advance(1, step, LEAPFROG_STEPS, random);
            if (round < WARM_UP) {
                step = better;
            } else {
                chains.states().forEach(state -> kept.add(state.latent()));
            }
        }
        return kept;
    }

    private HamiltonianChains.Metric metric(DenseMatrix deviations) {
        return new HamiltonianChains.Metric(
                deviations.inputs(),
                momenta -> {
                    float[][] velocities = new float[CHAINS][deviations.outputs()];
                    deviations.apply(momenta, velocities, CHAINS, workspace);
                    return velocities;
                },
                gradients -> {
                    float[][] forces = new float[CHAINS][deviations.inputs()];
                    deviations.adjoint(gradients, forces, CHAINS, workspace);
                    return forces;
                });
    }

    private static DenseMatrix deviations(List<float[]> draws) {
        int size = draws.get(0).length;
        float[] mean = new float[size];
        draws.forEach(draw -> Vectors.addScaled(mean, 1f / draws.size(), draw, size));
        float factor = (float) (1 / Math.sqrt(draws.size()));
        float[][] columns = new float[draws.size()][size];
        for (int k = 0; k < columns.length; k++) {
            Vectors.combine(columns[k], factor, draws.get(k), -factor, mean, size);
        }
        return new DenseMatrix(columns);
    }
}
