package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.math.Cholesky;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.function.IntFunction;

/**
 * The best linear guess of a unit-variance residual at some targets, each from a few known values.
 * Immutable, and its arrays are shared.
 */
final class Kriging {
    /** The correlation between two values' residuals. */
    interface Correlation {
        double between(int one, int other);
    }

    final int[] targets;

    /** The variance that each guess leaves. */
    final float[] variance;

    private final int[][] sources;
    private final float[][] weights;

    /** Works out the weights. Targets that are given the same array share its factorisation. */
    Kriging(int[] targets, IntFunction<int[]> known, Correlation correlation) {
        this.targets = targets;
        variance = Vectors.filled(targets.length, 1);
        sources = new int[targets.length][];
        weights = new float[targets.length][];
        int[] factorised = new int[0];
        double[][] upper = new double[0][];
        for (int t = 0; t < targets.length; t++) {
            int[] near = known.apply(targets[t]);
            if (!Arrays.equals(near, factorised)) {
                upper = upper.length < near.length ? new double[near.length][near.length] : upper;
                for (int a = 0; a < near.length; a++) {
                    for (int b = a; b < near.length; b++) {
                        upper[a][b] = correlation.between(near[a], near[b]);
                    }
                }
                // A fitted correlation need not be positive everywhere; then nothing is guessed.
                boolean positive = Cholesky.factorise(upper, near.length);
                near = positive ? near : new int[0];
                factorised = near;
            }
            double[] across = new double[near.length];
            for (int a = 0; a < near.length; a++) {
                across[a] = correlation.between(near[a], targets[t]);
            }
            double left = 1;
            for (double part : Cholesky.solveLower(upper, across)) {
                left -= part * part;
            }
            sources[t] = left > 1e-4 ? near : new int[0];
            weights[t] = Vectors.toFloats(Cholesky.solveUpper(upper, across));
            variance[t] = left > 1e-4 ? (float) left : 1;
        }
    }

    /** Sets, for each row of values, how far each target lies from its guess. */
    void surprises(float[][] values, float[][] result, int rows) {
        for (int t = 0; t < targets.length; t++) {
            int[] near = sources[t];
            float[] weight = weights[t];
            int target = targets[t];
            for (int r = 0; r < rows; r++) {
                float[] row = values[r];
                float sum = row[target];
                for (int a = 0; a < near.length; a++) {
                    sum -= weight[a] * row[near[a]];
                }
                result[r][t] = sum;
            }
        }
    }
}
