package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.model.LinearStage;
import java.util.Arrays;
import java.util.function.DoubleUnaryOperator;

/** Tests whether a matrix could have random singular vectors, as state evolution assumes. */
public final class RotationInvariance {

    private static final double MAX_EXCESS_KURTOSIS = 1;
    private static final double MAX_NORM_SCATTER = 3;

    private RotationInvariance() {}

    /**
     * Such a matrix has nearly Gaussian entries with mean zero, and the squared norms of its rows
     * and columns scatter by √(2 / effective rank) or less.
     */
    public static boolean isPlausible(float[][] columns) {
        double fourths = Arrays.stream(Svd.singularValues(columns)).map(s -> Math.pow(s, 4)).sum();
        return isPlausible(columns, total -> total * total / fourths);
    }

    /**
     * Tests a stage more strictly and with no SVD, by the effective rank of independent entries.
     */
    static boolean looksIndependent(LinearStage stage) {
        float[][] rows = new float[stage.outputs()][stage.inputs()];
        Arrays.stream(rows).forEach(stage.weights()::get);
        double rank = 1 / (1.0 / stage.inputs() + 1.0 / stage.outputs());
        return isPlausible(rows, total -> rank);
    }

    private static boolean isPlausible(float[][] columns, DoubleUnaryOperator effectiveRank) {
        double[] rowNorms = new double[columns[0].length];
        double[] columnNorms = new double[columns.length];
        double sum = 0;
        double fourth = 0;
        for (int j = 0; j < columns.length; j++) {
            for (int i = 0; i < rowNorms.length; i++) {
                double square = (double) columns[j][i] * columns[j][i];
                rowNorms[i] += square;
                columnNorms[j] += square;
                sum += columns[j][i];
                fourth += square * square;
            }
        }
        double entries = (double) rowNorms.length * columnNorms.length;
        double total = Arrays.stream(rowNorms).sum();
        double rank = effectiveRank.applyAsDouble(total);
        double allowed = MAX_NORM_SCATTER * Math.sqrt(2 / rank);
        return fourth * entries / (total * total) - 3 < MAX_EXCESS_KURTOSIS
                && Math.abs(sum) < 5 * Math.sqrt(total)
                && scatter(rowNorms) < allowed
                && scatter(columnNorms) < allowed;
    }

    private static double scatter(double[] values) {
        double mean = Arrays.stream(values).average().orElseThrow();
        double squares = Arrays.stream(values).map(value -> Math.pow(value / mean - 1, 2)).sum();
        return Math.sqrt(squares / values.length);
    }
}
