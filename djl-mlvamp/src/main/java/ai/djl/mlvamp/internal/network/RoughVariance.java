package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Activity;

/**
 * Guesses the variances of a layer's outputs from those of its inputs, well enough to tell which
 * outputs matter. The squared weights are replaced by the matrix of rank one that has their sums by
 * row and by column. Immutable.
 */
final class RoughVariance {
    private final float[] columnSums;

    /** Each output's share of the sum of all the squares. */
    private final float[] rowShares;

    RoughVariance(DenseLayer layer) {
        columnSums = new float[layer.inputs()];
        rowShares = new float[layer.outputs()];
        for (int j = 0; j < columnSums.length; j++) {
            columnSums[j] = (float) Vectors.dot(layer.columns[j], layer.columns[j]);
        }
        float inverse = (float) (1 / Math.max(Vectors.sum(columnSums), Float.MIN_NORMAL));
        for (float[] column : layer.columns) {
            Vectors.addScaledSquares(rowShares, inverse, column, rowShares.length);
        }
    }

    /** Sets the variance of every output. */
    void guess(Activity input, float[] result) {
        int[] units = input.kept().units();
        float[] variances = input.variance();
        float total = 0;
        for (int n = 0; n < input.kept().count(); n++) {
            total += variances[n] * columnSums[units[n]];
        }
        Vectors.scale(result, total, rowShares, result.length);
    }
}
