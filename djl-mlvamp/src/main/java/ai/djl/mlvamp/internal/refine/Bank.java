package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.RADIUS_GAIN;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Density;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/**
 * Prior draws and their measured values, of which the nearest to a row are its starts. Immutable.
 */
final class Bank {
    private static final int MOST_CANDIDATES = 256;

    private final float[][] latents;
    private final float[] centre;
    private final DenseMatrix values;
    private final DenseMatrix squares;
    private final float[] weights;

    private final Optional<Density> density;

    // The range of each noiseless value over the draws.
    private final float[] least;
    private final float[] most;

    /** Decodes some draws, which are the same for every seed and every row. */
    Bank(Problem problem, int size, float[] condition, Pipeline pipeline, Workspace workspace) {
        weights = weights(problem, condition, pipeline);
        RandomGenerator random = new SplittableRandom(0);
        latents = new float[size][];
        Arrays.setAll(latents, n -> problem.network.latent.samplePrior(random));
        float[][] measured = new float[size][];
        for (int first = 0; first < size; first += pipeline.rowsPerPass()) {
            float[][] block =
                    pipeline.forwardAll(
                            Arrays.copyOfRange(
                                    latents, first, Math.min(size, first + pipeline.rowsPerPass())),
                            condition);
            Arrays.setAll(block, n -> problem.network.link.apply(block[n]));
            System.arraycopy(
                    problem.sensor.measure(block, workspace), 0, measured, first, block.length);
        }
        density = problem.stated.density();
        least = Vectors.filled(weights.length, Float.POSITIVE_INFINITY);
        most = Vectors.filled(weights.length, Float.NEGATIVE_INFINITY);
        for (float[] row : measured) {
            for (int i = 0; i < row.length; i++) {
                least[i] = row[i] < least[i] ? row[i] : least[i];
                most[i] = row[i] > most[i] ? row[i] : most[i];
            }
        }
        Arrays.setAll(measured, n -> problem.likelihood.mean(new Noise(1), measured[n]));
        // Centring keeps the float products accurate for data in raw units.
        centre =
                Arrays.stream(measured)
                        .filter(Vectors::allFinite)
                        .findFirst()
                        .map(float[]::clone)
                        .orElse(new float[measured[0].length]);

        float[][] squared = new float[size][centre.length];
        for (int n = 0; n < size; n++) {
            for (int i = 0; i < centre.length; i++) {
                measured[n][i] = Vectors.flushed(weights[i] * (measured[n][i] - centre[i]));

                squared[n][i] = -0.5f * measured[n][i] * measured[n][i];
            }
        }
        values = new DenseMatrix(measured);
        squares = new DenseMatrix(squared);
    }

    /**
     * Returns the factors that put a table's columns on one scale, by their noise at the prior's
     * centre.
     */
    private static float[] weights(Problem problem, float[] condition, Pipeline pipeline) {
        float[] weights = Vectors.filled(problem.sensor.size, 1);
        Columns columns = problem.data.columns.filter(any -> problem.isDirect()).orElse(null);
        if (columns != null) {
            Network network = problem.network;
            float[] head =
                    network.link.headVariance(
                            pipeline.forward(new float[1][network.latent.size()], condition)[0]);
            Arrays.fill(weights, 2);
            for (int i : columns.numbers) {
                double factor = head.length == 0 ? 1 : Math.sqrt(head[i]);
                weights[i] = (float) (1 / (columns.noiseStds[i] * factor));
            }
        }
        return weights;
    }

    /** Returns some starts for each row, nearest first. No start lies close to a nearer draw. */
    List<List<float[]>> nearest(List<Observation> rows, int count, Workspace workspace) {
        float[][] data = new float[rows.size()][centre.length];
        float[][] seen = new float[rows.size()][centre.length];
        for (int r = 0; r < data.length; r++) {
            float[] given = rows.get(r).given;
            for (int i : rows.get(r).observed) {
                data[r][i] = weights[i] * (workingValue(i, given[i]) - centre[i]);
                seen[r][i] = 1;
            }
        }
        float[][] scores = new float[data.length][latents.length];
        float[][] sizes = new float[data.length][latents.length];
        values.adjoint(data, scores, data.length, workspace);
        squares.adjoint(seen, sizes, data.length, workspace);
        List<List<float[]>> starts = new ArrayList<>();
        for (int r = 0; r < data.length; r++) {
            Vectors.addScaled(scores[r], 1, sizes[r], latents.length);
            starts.add(peaks(scores[r], count));
        }
        return starts;
    }

    /**
     * Under heavy tails, one wild value would choose the start. So a value beyond the draws counts
     * only as far as a Fisher scoring step from their edge goes.
     */
    private float workingValue(int unit, float y) {
        if (density.isEmpty()) {
            return y;
        }
        Density law = density.get();
        boolean above = y > law.mean(most[unit]);
        double edge = above ? most[unit] : least[unit];
        double working = law.mean(edge + law.slope(y, edge) / law.curvature(y, edge));
        return (above || y < law.mean(edge)) && Double.isFinite(working) ? (float) working : y;
    }

    private List<float[]> peaks(float[] scores, int count) {
        int size = latents[0].length;
        double squaredRadius = Math.min(RADIUS_GAIN * size * size, 0.5 * size);
        int[] order = count == 1 ? new int[] {best(scores)} : ranked(scores);
        List<float[]> peaks = new ArrayList<>();
        for (int n = 0;
                n < Math.min(order.length, Math.max(count, MOST_CANDIDATES))
                        && peaks.size() < count;
                n++) {
            int nearer = 0;
            while (nearer < n
                    && Vectors.squaredDistance(latents[order[nearer]], latents[order[n]])
                            > squaredRadius) {
                nearer++;
            }
            if (nearer == n) {
                peaks.add(latents[order[n]]);
            }
        }
        return peaks;
    }

    private static int best(float[] scores) {
        int best = 0;
        for (int n = 1; n < scores.length; n++) {
            best = scores[n] > scores[best] || Float.isNaN(scores[best]) ? n : best;
        }
        return best;
    }

    /**
     * Sorts longs that hold a score's shortfall, whose bits order as it does with NaN last, and its
     * place.
     */
    private static int[] ranked(float[] scores) {
        float top = scores[best(scores)];
        long[] keys = new long[scores.length];
        Arrays.setAll(
                keys,
                n -> (long) Float.floatToIntBits(Math.abs(top - scores[n])) << Integer.SIZE | n);
        Arrays.sort(keys);
        return Arrays.stream(keys).mapToInt(key -> (int) key).toArray();
    }
}
