package ai.djl.mlvamp.internal.inference.sampled;

import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.RADIUS_GAIN;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.network.Pipeline;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.linear.DenseMatrix;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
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
    private final OutputModel output;

    /** Decodes some draws, which are the same for every seed and every row. */
    Bank(Problem problem, int size, float[] condition, Pipeline pipeline, Workspace workspace) {
        output = problem.output;
        RandomGenerator random = new SplittableRandom(0);
        latents = new float[size][];
        Arrays.setAll(latents, n -> problem.network.latent.samplePrior(random));
        float[][] measured = new float[size][];
        for (int first = 0; first < size; first += pipeline.rowsPerPass()) {
            float[][] block =
                    Arrays.copyOfRange(
                            latents, first, Math.min(size, first + pipeline.rowsPerPass()));
            float[][] bodies = pipeline.forward(block, condition);
            float[][] signals =
                    Arrays.stream(bodies, 0, block.length)
                            .map(problem.network::signal)
                            .toArray(float[][]::new);
            System.arraycopy(
                    problem.sensor.measure(signals, workspace), 0, measured, first, block.length);
        }
        Noise noise = new Noise(0);
        for (float[] row : measured) {
            for (int i = 0; i < row.length; i++) {
                row[i] = (float) output.expected(noise, i, row[i]);
            }
        }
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
                measured[n][i] =
                        Vectors.flushed(
                                output.comparable(i, measured[n][i])
                                        - output.comparable(i, centre[i]));
                squared[n][i] = -0.5f * measured[n][i] * measured[n][i];
            }
        }
        values = new DenseMatrix(measured);
        squares = new DenseMatrix(squared);
    }

    /** Returns some starts for each row, nearest first. No start lies close to a nearer draw. */
    List<List<float[]>> nearest(List<Observation> rows, int count, Workspace workspace) {
        float[][] data = new float[rows.size()][centre.length];
        float[][] seen = new float[rows.size()][centre.length];
        for (int r = 0; r < data.length; r++) {
            float[] given = rows.get(r).given;
            for (int i : rows.get(r).observed) {
                data[r][i] = output.comparable(i, given[i]) - output.comparable(i, centre[i]);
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
