package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.SplittableRandom;

/** The posterior's mode, by Adam (Kingma and Ba) from random starts. */
final class AdamSolver implements Solver {

    private static final int DEFAULT_STEPS = 200;
    private static final double DEFAULT_PEAK_RATE = 0.2;
    private static final double MOMENTUM = 0.9;
    private static final double SQUARE_MOMENTUM = 0.999;

    /** The first start is near the prior's centre, which does best; later ones are prior draws. */
    private static final float FIRST_START_SCALE = 0.1f;

    /** A row has converged if the last tenth of its steps changed its energy by under this. */
    private static final double SETTLED_NATS = 0.1;

    private final Chain chain;
    private final Energy energy;
    private final Propagation propagation;

    AdamSolver(Prepared prepared, NDManager manager) {
        chain = prepared.chain;
        energy = new Energy(prepared, manager);
        propagation = new Propagation(prepared, manager);
    }

    @Override
    public List<Posterior> solve(List<Row> rows, SolverOptions options) {
        energy.bind(rows);
        int steps = options.iterations().orElse(DEFAULT_STEPS);
        List<SplittableRandom> randoms =
                rows.stream().map(row -> row.random(options.seed())).toList();
        float[][] best = new float[rows.size()][];
        double[] least = new double[rows.size()];
        for (int start = 0; start <= options.restarts(); start++) {
            float[][] points = starts(chain, randoms, start == 0);
            double[] earlier = descend(energy, points, steps, options.learningRate());
            double[] energies = energy.values(points);
            for (int r = 0; r < best.length; r++) {
                rows.get(r).iterations += steps;
                if (start == 0 || Double.compare(energies[r], least[r]) < 0) {
                    least[r] = energies[r];
                    best[r] = points[r];
                    rows.get(r).converged = Math.abs(earlier[r] - energies[r]) < SETTLED_NATS;
                }
            }
        }
        List<Posterior> results = new ArrayList<>();
        for (int r = 0; r < best.length; r++) {
            Row row = rows.get(r);
            Outcome outcome =
                    new Outcome(
                            chain,
                            row,
                            propagation.evaluate(best[r], row.condition),
                            chain.latent.toLatent(best[r]),
                            new float[best[r].length]);
            outcome.hasSpread = false;
            results.add(new Posterior(outcome));
        }
        return results;
    }

    static float[][] starts(Chain chain, List<SplittableRandom> randoms, boolean central) {
        float[][] points = randoms.stream().map(chain.latent::samplePrior).toArray(float[][]::new);
        for (int r = 0; central && r < points.length; r++) {
            Vectors.combine(
                    points[r], FIRST_START_SCALE, points[r], 0, points[r], points[r].length);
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
