package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** A matrix with few entries in each row: y[i] = Σₙ weights[i][n]·x[sources[i][n]]. */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record SparseRows(int inputs, int[][] sources, float[][] weights) implements OperatorMap {

    /** Takes over equally many sources for each output, which all have one weight. */
    public static SparseRows uniform(int inputs, int[][] sources, float weight) {
        float[][] weights = new float[sources.length][];
        Arrays.fill(weights, Vectors.filled(sources[0].length, weight));
        return new SparseRows(inputs, sources, weights);
    }

    /** Returns the map that divides each value by its unit, and drops one whose unit is 0. */
    public static SparseRows dividing(float[] units) {
        int[][] sources = new int[units.length][];
        float[][] weights = new float[units.length][];
        Arrays.setAll(sources, i -> new int[] {i});
        Arrays.setAll(weights, i -> new float[] {units[i] == 0 ? 0 : 1 / units[i]});
        return new SparseRows(units.length, sources, weights);
    }

    @Override
    public int outputs() {
        return sources.length;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            for (int i = 0; i < sources.length; i++) {
                double sum = 0;
                for (int n = 0; n < sources[i].length; n++) {
                    sum += (double) weights[i][n] * x[r][sources[i][n]];
                }
                y[r][i] = (float) sum;
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Arrays.fill(x[r], 0, inputs, 0);
            for (int i = 0; i < sources.length; i++) {
                for (int n = 0; n < sources[i].length; n++) {
                    x[r][sources[i][n]] += weights[i][n] * y[r][i];
                }
            }
        }
    }

    @Override
    public long work() {
        return Arrays.stream(sources).mapToLong(row -> row.length).sum();
    }
}
