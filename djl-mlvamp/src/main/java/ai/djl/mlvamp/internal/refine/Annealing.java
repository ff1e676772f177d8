package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.likelihood.NoiseModel.LEAST_MEASURED_FOR_EACH;
import static ai.djl.mlvamp.internal.refine.SearchTuning.ANNEALED_CHAINS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.COOLING_ROUNDS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.FIRST_STEP;
import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAPFROGS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAST_CHAINS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAST_TRAJECTORY;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_ANNEALED_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_COOLING_ROUNDS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SETTLING_ROUNDS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.SHARP_SNR;
import static ai.djl.mlvamp.internal.refine.SearchTuning.STUCK_SDS;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.HamiltonianChains.Metric;
import ai.djl.mlvamp.internal.refine.HamiltonianChains.State;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Samples a posterior that rests on few, precise values. Distant latents then fit equally well, so
 * a Gaussian about one of them is far too narrow. Chains start from the prior, and the likelihood
 * is brought in by degrees. This is not in the paper. One object serves one thread.
 */
final class Annealing {

    private final Problem problem;
    private final Pipeline pipeline;
    private final int size;

    Annealing(Problem problem, Workspace workspace) {
        this.problem = problem;
        pipeline = new Pipeline(problem.programs, workspace);
        size = problem.network.latent.size();
    }

    /**
     * Returns whether a row has too few values to settle the latent. Without signs it needs twice
     * as many.
     */
    boolean isAmbiguous(Observation row) {
        int needed =
                (problem.likelihood.hasSignAmbiguity() ? 2 : 1) * problem.network.latent.size();
        return row.knowsNoise()
                && row.startingNoise().dispersion() > 0
                && row.observed.length > 0
                && row.observed.length < LEAST_MEASURED_FOR_EACH * needed
                && problem.network.latent.isStandard();
    }

    /**
     * Replaces an ambiguous row's inference by the chains'. The route's own stands if the data are
     * loose, and is marked as rough if the chains are too dear or get stuck. So is the chains' own
     * if they can hardly move.
     */
    void correct(Observation row, Inference found, SolverOptions options) {
        float[] mode = found.belief().mean;
        Noise noise = row.startingNoise();
        RandomGenerator random = row.random(options.seed()).split();
        float[][] starts = new float[ANNEALED_CHAINS][];
        Arrays.setAll(starts, c -> Vectors.normal(size, random));
        Metric prior = new Metric(size, p -> p, g -> g);
        HamiltonianChains chains = new HamiltonianChains(row, noise, pipeline, prior, starts);
        // For m values with a signal-to-noise ratio s, the prior's energies spread by s·√(2m).
        double spread = deviation(chains.states().stream().mapToDouble(State::energy).toArray());
        if (!(spread > SHARP_SNR * Math.sqrt(2.0 * row.observed.length))) {
            return;
        }
        found.setRough(true);
        double atMode = energy(row, noise, mode);
        if (problem.work() > MOST_ANNEALED_WORK
                || !Solver.isUnsteered(options)
                || isSymmetric(row, noise, mode, atMode)) {
            return;
        }
        for (int rounds = COOLING_ROUNDS; rounds <= MOST_COOLING_ROUNDS; rounds *= 2) {
            double step = cool(chains, spread, rounds, random);
            int[] fitting = fitting(chains.states(), atMode, Math.min(size, row.observed.length));
            if (fitting.length >= LEAST_CHAINS) {
                List<float[]> latents = new ArrayList<>();
                int counted = SETTLING_ROUNDS * fitting.length;
                while (latents.size() < Math.max(counted, Solver.draws(options))) {
                    chains.advance(1, step, LEAPFROGS, random);
                    Arrays.stream(fitting)
                            .forEach(c -> latents.add(chains.states().get(c).latent()));
                }
                found.setDraws(latents.subList(0, Solver.draws(options)))
                        .setWork(found.iterations(), found.steps(), true)
                        .setRough(step * LEAPFROGS < LEAST_TRAJECTORY);
                setMoments(row, found, latents.subList(0, counted));
                return;
            }
        }
    }

    /**
     * Raises the likelihood's power from 1 / spread to 1, and returns the length of a step there.
     */
    private static double cool(
            HamiltonianChains chains, double spread, int rounds, RandomGenerator random) {
        double step = FIRST_STEP;
        for (int round = 0; round <= rounds + SETTLING_ROUNDS; round++) {
            double beta = Math.pow(spread, Math.min(0, (double) round / rounds - 1));
            step = chains.advance(beta, step, LEAPFROGS, random);
            step /= round < rounds ? Math.pow(spread, 0.5 / rounds) : 1;
        }
        return step;
    }

    /** The fit is judged by the draws, since the mean of signals that each fit need not fit. */
    private void setMoments(Observation row, Inference found, List<float[]> draws) {
        float[][] latents = draws.toArray(float[][]::new);
        double[] weights = new double[latents.length];
        Arrays.fill(weights, 1.0 / weights.length);
        Noise noise = row.startingNoise();
        double deviance =
                Arrays.stream(pipeline.forward(latents, row.condition), 0, latents.length)
                        .mapToDouble(u -> row.meanDeviance(noise, u) * row.numbers.length)
                        .average()
                        .orElseThrow();
        WeightedDraws.apply(
                found,
                problem.network,
                pipeline,
                latents,
                weights,
                row.likelihood.isAdditive() ? deviance : Double.NaN);
    }

    /**
     * Leaves out the chains that are stuck in a local optimum. The energy of a posterior's draws
     * has a mean of n / 2 above its least, and as much variance, for n directions that the data
     * fix.
     */
    private static int[] fitting(List<State> states, double atMode, int directions) {
        double least =
                Math.min(
                        atMode + directions / 2.0,
                        states.stream().mapToDouble(State::energy).min().orElseThrow());
        double most = least + STUCK_SDS * Math.sqrt(directions / 2.0);
        return IntStream.range(0, states.size())
                .filter(c -> states.get(c).energy() < most)
                .toArray();
    }

    /** Under an odd generator, magnitudes fit z and −z alike, and their average would be blank. */
    private boolean isSymmetric(Observation row, Noise noise, float[] mode, double atMode) {
        float[] opposite = Vectors.times(-1, mode);
        return problem.likelihood.hasSignAmbiguity()
                && Math.abs(energy(row, noise, opposite) - atMode) < 1;
    }

    private double energy(Observation row, Noise noise, float[] latent) {
        return row.energy(noise, pipeline.forward(new float[][] {latent}, row.condition)[0]);
    }

    private static double deviation(double[] values) {
        double mean = Arrays.stream(values).average().orElseThrow();
        return Math.sqrt(
                Arrays.stream(values).map(v -> (v - mean) * (v - mean)).average().orElseThrow());
    }
}
