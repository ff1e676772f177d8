package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalDouble;
import java.util.SplittableRandom;

/**
 * Langevin dynamics (Welling and Teh): z ← z − λ·∇H + √(2λ)·noise. The first half of the steps is
 * burn-in. Nothing tests a chain for mixing, so a row never reports convergence.
 */
public final class Langevin implements Solver {

    private static final int DEFAULT_STEPS = 10_000;
    private static final double PAPER_RATE = 0.002;
    private static final int WARM_UP_STEPS = 100;
    private static final int POWER_ITERATIONS = 12;
    private static final float PROBE_LENGTH = 0.01f;
    private static final int AVERAGED_STATES = 500;

    /** Neighbouring states are nearly equal, so averaging each would only cost time. */
    private static final int LEAST_THINNING = 10;

    private final Problem problem;
    private final Energy energy;
    private final Decoding decoding;

    /** Prepares to solve a problem on one thread. */
    public Langevin(Problem problem, Workspace workspace) {
        this.problem = problem;
        energy = new Energy(problem, workspace);
        decoding = new Decoding(problem.network, workspace);
    }

    /** Returns the averages over each row's chain. */
    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        int samples = options.samples();
        OptionalDouble rate = options.learningRate();
        int steps = options.iterations().orElse(DEFAULT_STEPS);
        int kept = steps - steps / 2;
        if (samples > kept) {
            throw new IllegalArgumentException(
                    steps + " SGLD steps give at most " + kept + " samples; raise iterations");
        }
        int averaged = Math.min(AVERAGED_STATES, Math.max(2, kept / LEAST_THINNING));
        energy.bind(rows);
        List<SplittableRandom> randoms =
                rows.stream().map(row -> row.random(options.seed())).toList();
        float[][] points = Adam.starts(problem.network.latent, randoms, true);
        double[] rates = new double[rows.size()];
        if (rate.isPresent()) {
            Arrays.fill(rates, rate.getAsDouble());
        } else {
            Adam.descend(energy, points, WARM_UP_STEPS, OptionalDouble.empty());
            setStableRates(points, randoms, rates);
        }
        RunningMoments[] averages = new RunningMoments[rows.size()];
        List<List<float[]>> draws =
                rows.stream().<List<float[]>>map(row -> new ArrayList<>()).toList();
        int further = Math.min(Solver.draws(options) - samples, kept);
        float[][] gradients = new float[rows.size()][points[0].length];
        for (int t = 0; t < steps; t++) {
            energy.gradients(points, gradients);
            for (int r = 0; r < points.length; r++) {
                double kick = Math.sqrt(2 * rates[r]);
                for (int i = 0; i < points[r].length; i++) {
                    points[r][i] +=
                            (float)
                                    (kick * randoms.get(r).nextGaussian()
                                            - rates[r] * gradients[r][i]);
                }
                if (isChosen(t - steps / 2, kept, averaged)) {
                    Estimate state = decoding.at(points[r], rows.get(r).condition);
                    if (averages[r] == null) {
                        averages[r] = new RunningMoments(state, points[r]);
                    } else {
                        averages[r].add(state, points[r]);
                    }
                }
                // The user's samples come first.
                if (isChosen(t - steps / 2, kept, samples)) {
                    draws.get(r).add((int) ((t - steps / 2L) * samples / kept), points[r].clone());
                }
                if (isChosen(t - steps / 2, kept, further)) {
                    draws.get(r).add(points[r].clone());
                }
            }
        }
        List<Inference> results = new ArrayList<>();
        for (int r = 0; r < points.length; r++) {
            // The evidence takes the latent values to be independent, under a Gaussian prior.
            Gaussian belief =
                    problem.network.latent.isStandard()
                            ? averages[r].belief()
                            : Gaussian.around(new float[0], 0);
            results.add(
                    new Inference(belief, energy.noise(r))
                            .setEstimate(averages[r]::estimate)
                            .setWork(steps, 0, false)
                            .setDraws(draws.get(r)));
        }
        return results;
    }

    /** Picks evenly spaced states, the last one included. */
    private static boolean isChosen(long state, long states, long wanted) {
        return state >= 0 && (state + 1) * wanted / states > state * wanted / states;
    }

    /** The paper's rate diverges on sharp posteriors, so cap it by the largest curvature. */
    private void setStableRates(float[][] points, List<SplittableRandom> randoms, double[] rates) {
        int size = points[0].length;
        float[][] base = new float[points.length][size];
        float[][] probes = new float[points.length][size];
        float[][] change =
                randoms.stream()
                        .map(random -> Prior.standardNormal().sample(size, random))
                        .toArray(float[][]::new);
        energy.gradients(points, base);
        for (int k = 0; k < POWER_ITERATIONS; k++) {
            for (int r = 0; r < points.length; r++) {
                float length = (float) Math.sqrt(Vectors.dot(change[r], change[r]) + 1e-30);
                Vectors.combine(probes[r], 1, points[r], PROBE_LENGTH / length, change[r], size);
            }
            energy.gradients(probes, change);
            for (int r = 0; r < points.length; r++) {
                Vectors.addScaled(change[r], -1, base[r], size);
            }
        }
        for (int r = 0; r < rates.length; r++) {
            double length = Math.sqrt(Vectors.dot(change[r], change[r]));
            rates[r] = Math.min(PAPER_RATE, 0.5 * PROBE_LENGTH / length);
        }
    }
}
