package ai.djl.mlvamp.internal.route;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linear.DenseMatrix;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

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
    private static final double WANTED_ACCEPTANCE = 0.7;

    private final Problem problem;
    private final Workspace workspace;
    private final Pipeline pipeline;

    /** Some chains' latents, with the energy and the log posterior's gradient at each. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record States(float[][] latents, double[] energies, float[][] gradients) {}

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
        DenseMatrix metric = deviations(draws);
        States states =
                evaluate(
                        row,
                        noise,
                        IntStream.range(0, CHAINS)
                                .mapToObj(c -> draws.get(c * draws.size() / CHAINS))
                                .toArray(float[][]::new));
        List<float[]> kept = new ArrayList<>();
        double step = FIRST_STEP;
        for (int round = 0; round < WARM_UP + KEPT; round++) {
            double accepted = advance(row, noise, states, metric, (float) step, random);
            if (round < WARM_UP) {
                step *= Math.exp(1.5 * (accepted - WANTED_ACCEPTANCE));
            } else {
                kept.addAll(List.of(states.latents()));
            }
        }
        return kept;
    }

    /** Runs one trajectory from each state, and returns the share of them that were accepted. */
    private double advance(
            Observation row,
            Noise noise,
            States states,
            DenseMatrix metric,
            float step,
            RandomGenerator random) {
        float[][] momenta = new float[CHAINS][];
        Arrays.setAll(momenta, c -> Vectors.normal(metric.inputs(), random));
        double[] before = new double[CHAINS];
        Arrays.setAll(before, c -> states.energies()[c] + Vectors.dot(momenta[c], momenta[c]) / 2);
        States moved = states;
        for (int n = 0; n < LEAPFROG_STEPS; n++) {
            kick(momenta, moved, metric, n == 0 ? step / 2 : step);
            float[][] next = new float[CHAINS][metric.outputs()];
            metric.apply(momenta, next, CHAINS, workspace);
            for (int c = 0; c < CHAINS; c++) {
                Vectors.combine(next[c], step, next[c], 1, moved.latents()[c], next[c].length);
            }
            moved = evaluate(row, noise, next);
        }
        kick(momenta, moved, metric, step / 2);
        int accepted = 0;
        for (int c = 0; c < CHAINS; c++) {
            if (moved.energies()[c] + Vectors.dot(momenta[c], momenta[c]) / 2
                    < before[c] + random.nextExponential()) {
                states.latents()[c] = moved.latents()[c];
                states.energies()[c] = moved.energies()[c];
                states.gradients()[c] = moved.gradients()[c];
                accepted++;
            }
        }
        return (double) accepted / CHAINS;
    }

    private void kick(float[][] momenta, States states, DenseMatrix metric, float step) {
        float[][] forces = new float[CHAINS][metric.inputs()];
        metric.adjoint(states.gradients(), forces, CHAINS, workspace);
        for (int c = 0; c < CHAINS; c++) {
            Vectors.addScaled(momenta[c], step, forces[c], forces[c].length);
        }
    }

    private States evaluate(Observation row, Noise noise, float[][] latents) {
        States states =
                new States(latents, new double[CHAINS], new float[CHAINS][latents[0].length]);
        for (int first = 0; first < CHAINS; first += pipeline.rowsPerPass()) {
            float[][] block =
                    Arrays.copyOfRange(
                            latents, first, Math.min(CHAINS, first + pipeline.rowsPerPass()));
            float[][] outputs = pipeline.forward(block, row.condition);
            float[][] slopes = new float[block.length][outputs[0].length];
            for (int n = 0; n < block.length; n++) {
                states.energies()[first + n] =
                        row.energy(noise, outputs[n]) + Vectors.dot(block[n], block[n]) / 2;
                row.differentiate(noise, outputs[n], slopes[n], null);
            }
            float[][] gradients = pipeline.pullback(slopes, block.length);
            for (int n = 0; n < block.length; n++) {
                Vectors.combine(
                        states.gradients()[first + n],
                        1,
                        gradients[n],
                        -1,
                        block[n],
                        block[n].length);
            }
        }
        return states;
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
