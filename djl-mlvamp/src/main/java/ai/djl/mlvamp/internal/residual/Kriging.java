package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.function.IntFunction;

/**
 * The best linear guess of a unit-variance residual at some targets, each from a few known values.
 * Immutable, and its arrays are shared.
 */
final class Kriging {
    /** The correlation between two values' residuals. */
    interface Entries {
        double between(int one, int other);
    }

    final int[] targets;

    /** The variance that each guess leaves. */
    final float[] variance;

    // By place among a target's sources, and then by target. Spare places have no weight.
    private final int[][] sources;
    private final float[][] weights;

    /** Works out the weights. Targets that are given the same array share its factorisation. */
    Kriging(int[] targets, IntFunction<int[]> known, Entries correlation) {
        this.targets = targets;
        variance = Vectors.filled(targets.length, 1);
        int[][] nearby = Arrays.stream(targets).mapToObj(known).toArray(int[][]::new);
        int most = Arrays.stream(nearby).mapToInt(near -> near.length).max().orElse(0);
        sources = new int[(most + 3) / 4 * 4][];
        Arrays.setAll(sources, a -> targets.clone());
        weights = new float[sources.length][targets.length];
        int[] factorised = new int[0];
        double[][] upper = new double[0][];
        for (int t = 0; t < targets.length; t++) {
            int[] near = nearby[t];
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
            double whole = correlation.between(targets[t], targets[t]);
            double left = whole;
            for (double part : Cholesky.solveLower(upper, across)) {
                left -= part * part;
            }
            Cholesky.solveUpper(upper, across);
            for (int a = 0; left > 1e-4 && a < near.length; a++) {
                sources[a][t] = near[a];
                weights[a][t] = (float) across[a];
            }
            variance[t] = (float) (left > 1e-4 ? left : whole);
        }
    }

    /** Sets, for each row of values, how far each target lies from its guess. */
    void innovations(float[][] values, float[][] result, int rows) {
        for (int r = 0; r < rows; r++) {
            Vectors.gather(result[r], values[r], targets, targets.length);
            for (int a = 0; a < sources.length; a += 4) {
                subtractFour(result[r], values[r], a);
            }
        }
    }

    private void subtractFour(float[] result, float[] x, int first) {
        int[] a = sources[first];
        int[] b = sources[first + 1];
        int[] c = sources[first + 2];
        int[] d = sources[first + 3];
        float[] wa = weights[first];
        float[] wb = weights[first + 1];
        float[] wc = weights[first + 2];
        float[] wd = weights[first + 3];
        for (int t = 0; t < targets.length; t++) {
            result[t] -= (wa[t] * x[a[t]] + wb[t] * x[b[t]]) + (wc[t] * x[c[t]] + wd[t] * x[d[t]]);
        }
    }
}
