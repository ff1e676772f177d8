package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import java.util.Arrays;
import java.util.List;

/** One EM step on the covariance of a table's residual, from examples with gaps. */
public final class TableFit {
    /** With more columns than this, each has its own noise level, and no correlation. */
    private static final int MOST_CORRELATED = 512;

    private static final double LEAST_SHRINKAGE = 0.02;

    private final Network network;
    private final Columns columns;
    private final float[] floor;
    private final float[] stds;
    private final double[][] sum;
    private final boolean correlated;
    private int draws;
    private int rows;

    /**
     * Starts from a calibrated problem's present estimate.
     *
     * @param floor the least noise of each column
     */
    public TableFit(Problem problem, float[] floor) {
        network = problem.network;
        columns = problem.data.columns.orElseThrow();
        this.floor = floor;
        stds = columns.noiseStds;
        correlated = stds.length <= MOST_CORRELATED;
        sum = new double[stds.length][correlated ? stds.length : 1];
    }

    /** Adds an example, and draws of the latent from its posterior. */
    public void add(Measurement example, List<float[]> latents) {
        boolean[] seen = example.observed();
        float[] given = example.values();
        int[] known = Arrays.stream(columns.numbers).filter(i -> seen[i]).toArray();
        int[] gaps = Arrays.stream(columns.numbers).filter(i -> !seen[i]).toArray();
        int[] predictors = columns.correlation.length > 0 ? known : new int[0];
        Kriging kriging = new Kriging(gaps, i -> predictors, columns::correlation);
        float[][] misses = new float[latents.size()][seen.length];
        for (int n = 0; n < misses.length; n++) {
            float[] signal = network.generator.generate(latents.get(n), example.condition());
            float[] head = Vectors.filled(seen.length, 1);
            if (network.link.hasLogVariance) {
                Graph graph = network.generator.graph().orElseThrow();
                head = network.link.headVariance(graph.apply(latents.get(n), example.condition()));
            }
            for (int i : known) {
                misses[n][i] = (float) ((given[i] - signal[i]) / (stds[i] * Math.sqrt(head[i])));
            }
        }
        float[][] innovations = new float[misses.length][gaps.length];
        kriging.innovations(misses, innovations, misses.length);
        for (int n = 0; n < misses.length; n++) {
            for (int t = 0; t < gaps.length; t++) {
                misses[n][gaps[t]] = -innovations[n][t];
            }
            for (int i = 0; i < seen.length; i++) {
                for (int j = 0; j < sum[i].length; j++) {
                    sum[i][j] += misses[n][i] * misses[n][correlated ? j : i];
                }
            }
        }
        addUncertainty(kriging, misses.length);
        draws += misses.length;
        rows++;
    }

    /** Returns a generator with the new estimate, shrunk a little towards its diagonal. */
    public Generator storeIn(Generator generator) {
        int size = stds.length;
        double shrinkage = Math.min(1, LEAST_SHRINKAGE + size / (2.0 * (size + rows)));
        double[] roots = new double[size];
        Arrays.setAll(roots, i -> Math.sqrt(sum[i][correlated ? i : 0] / draws));
        float[] fitted = new float[size];
        float[] correlation = new float[correlated ? size * size : 0];
        for (int i = 0; i < size; i++) {
            float std = (float) Math.max(stds[i] * roots[i], floor[i]);
            fitted[i] = columns.heads[i] == Heads.NUMBER ? std : 1;
            for (int j = 0; correlated && j < size; j++) {
                double covariance = (sum[i][j] + sum[j][i]) / (2 * draws);
                double seen = covariance / (roots[i] * roots[j] + Double.MIN_NORMAL);
                correlation[i * size + j] = i == j ? 1 : (float) ((1 - shrinkage) * seen);
            }
        }
        return generator.calibrated(own -> own.withNoise(fitted).withCorrelation(correlation));
    }

    /** Adds the covariance of the gaps that their guesses leave. */
    private void addUncertainty(Kriging kriging, int weight) {
        int[] gaps = kriging.targets;
        float[][] column = new float[1][stds.length];
        float[][] left = new float[1][gaps.length];
        for (int a = 0; a < gaps.length; a++) {
            if (!correlated) {
                sum[gaps[a]][0] += weight;
                continue;
            }
            for (int i = 0; i < stds.length; i++) {
                column[0][i] = (float) columns.correlation(gaps[a], i);
            }
            kriging.innovations(column, left, 1);
            for (int b = 0; b < gaps.length; b++) {
                sum[gaps[a]][gaps[b]] += weight * left[0][b];
            }
        }
    }
}
