package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentMap;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.SplittableRandom;

/** The posterior's mode, by Adam (Kingma and Ba) from random starts. */
public final class Adam implements Solver {

    private static final int DEFAULT_STEPS = 200;
    private static final double DEFAULT_PEAK_RATE = 0.2;
    private static final double MOMENTUM = 0.9;
    private static final double SQUARE_MOMENTUM = 0.999;

    /** The first start is near the prior's centre, which does best; later ones are prior draws. */
    private static final float FIRST_START_SCALE = 0.1f;

    /** A row has converged if the last tenth of its steps changed its energy by under this. */
    private static final double SETTLED_NATS = 0.1;

    private final Problem problem;
    private final Energy energy;
    private final Decoding decoding;

    /** Prepares to solve a problem on one thread. */
    public Adam(Problem problem, Workspace workspace) {
        this.problem = problem;
        energy = new Energy(problem, workspace);
        decoding = new Decoding(problem.network, workspace);
    }

    /** Returns the best end of each row's starts. */
    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        int restarts = options.restarts();
        energy.bind(rows);
        int steps = options.iterations().orElse(DEFAULT_STEPS);
        List<SplittableRandom> randoms =
                rows.stream().map(row -> row.random(options.seed())).toList();
        float[][] best = new float[rows.size()][];
        double[] least = new double[rows.size()];
        boolean[] settled = new boolean[rows.size()];
        for (int start = 0; start <= restarts; start++) {
            float[][] points = starts(problem.network.latent, randoms, start == 0);
            double[] earlier = descend(energy, points, steps, options.learningRate());
            double[] energies = energy.values(points);
            for (int r = 0; r < best.length; r++) {
                if (start == 0 || Double.compare(energies[r], least[r]) < 0) {
                    least[r] = energies[r];
                    best[r] = points[r];
                    settled[r] = Math.abs(earlier[r] - energies[r]) < SETTLED_NATS;
                }
            }
        }
        List<Inference> results = new ArrayList<>();
        for (int r = 0; r < best.length; r++) {
            Inference mode =
                    new Inference(decoding.at(best[r], rows.get(r).condition), energy.noise(r));
            mode.setWork(steps * (restarts + 1), 0, settled[r]);
            results.add(mode.setModes(List.of()).setDraws(List.of(best[r])));
        }
        return results;
    }

    static float[][] starts(LatentMap latent, List<SplittableRandom> randoms, boolean central) {
        float[][] points = randoms.stream().map(latent::samplePrior).toArray(float[][]::new);
        for (int r = 0; central && r < points.length; r++) {
            Vectors.scale(points[r], FIRST_START_SCALE, points[r], points[r].length);
        }
        return points;
    }

    /**
     * Moves the points downhill. With no rate given, it decays along a half cosine.
     *
     * @return the energies when a tenth of the steps remained
     */
    static double[] descend(Energy energy, float[][] points, int steps, OptionalDouble fixedRate) {
        int size = points[0].length;
        float[][] gradients = new float[points.length][size];
        double[][] mean = new double[points.length][size];
        double[][] square = new double[points.length][size];
        double[] earlier = new double[0];
        for (int t = 0; t < steps; t++) {
            if (t == steps * 9 / 10) {
                earlier = energy.values(points);
            }
            energy.gradients(points, gradients);
            double rate =
                    fixedRate.orElse(DEFAULT_PEAK_RATE * (1 + Math.cos(Math.PI * t / steps)) / 2);
            double gain = rate / (1 - Math.pow(MOMENTUM, t + 1));
            double squareGain = 1 / (1 - Math.pow(SQUARE_MOMENTUM, t + 1));
            for (int r = 0; r < points.length; r++) {
                for (int i = 0; i < size; i++) {
                    double g = gradients[r][i];
                    mean[r][i] += (1 - MOMENTUM) * (g - mean[r][i]);
                    square[r][i] += (1 - SQUARE_MOMENTUM) * (g * g - square[r][i]);
                    points[r][i] -=
                            (float)
                                    (gain
                                            * mean[r][i]
                                            / (Math.sqrt(squareGain * square[r][i]) + 1e-8));
                }
            }
        }
        return earlier;
    }
}
