package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/**
 * A sparse matrix whose entries multiply whole runs of values. Immutable.
 *
 * <p>Java 17 vectorises a sum only of arrays at the same index. So every position's first run is
 * copied to its place in a spare array, which is added in one loop; then the second, and so on.
 */
final class Taps {
    /** Shorter runs are quicker to add one value at a time. */
    private static final int LEAST_RUN = 8;

    /** Bounds the memory of {@link #spreadWeights}, and covers a cubic's doubling. */
    private static final int MOST_VECTORISED = 8;

    private final int[][] sources;
    private final float[][] weights;
    private final int run;

    /** For each tap that most positions have, its weight at every value of the result. */
    private final float[][] spreadWeights;

    /** Takes over, for each position, the positions that it sums and their weights. */
    Taps(int[][] sources, float[][] weights, int run) {
        this.sources = sources;
        this.weights = weights;
        this.run = run;
        int[] counts = Arrays.stream(sources).mapToInt(row -> row.length).sorted().toArray();
        int taps = run < LEAST_RUN ? 0 : Math.min(counts[counts.length / 2], MOST_VECTORISED);
        spreadWeights = new float[taps][sources.length * run];
        for (int j = 0; j < sources.length; j++) {
            for (int n = 0; n < Math.min(taps, sources[j].length); n++) {
                Arrays.fill(spreadWeights[n], j * run, (j + 1) * run, weights[j][n]);
            }
        }
    }

    /** Returns the transpose of a matrix that has so many columns. */
    static Taps transposed(int[][] sources, float[][] weights, int columns, int run) {
        int[] counts = new int[columns];
        Arrays.stream(sources).flatMapToInt(Arrays::stream).forEach(source -> counts[source]++);
        int[][] targets = Arrays.stream(counts).mapToObj(int[]::new).toArray(int[][]::new);
        float[][] shares = Arrays.stream(counts).mapToObj(float[]::new).toArray(float[][]::new);
        for (int j = 0; j < sources.length; j++) {
            for (int n = 0; n < sources[j].length; n++) {
                int source = sources[j][n];
                targets[source][--counts[source]] = j;
                shares[source][counts[source]] = weights[j][n];
            }
        }
        return new Taps(targets, shares, run);
    }

    /** Multiplies the runs from one place in x, and sets those from a place in y. */
    void apply(float[] x, int from, float[] y, int to, Workspace workspace) {
        int size = sources.length * run;
        float[] sum = workspace.scratch(size);
        float[] terms = workspace.spare(size);
        Arrays.fill(sum, 0, size, 0);
        for (int n = 0; n < spreadWeights.length; n++) {
            for (int j = 0; j < sources.length; j++) {
                if (n < sources[j].length) {
                    System.arraycopy(x, from + sources[j][n] * run, terms, j * run, run);
                } else {
                    Arrays.fill(terms, j * run, (j + 1) * run, 0);
                }
            }
            Vectors.addProducts(sum, spreadWeights[n], terms, size);
        }
        for (int j = 0; j < sources.length; j++) {
            for (int n = spreadWeights.length; n < sources[j].length; n++) {
                Vectors.addScaledRun(
                        sum, j * run, weights[j][n], x, from + sources[j][n] * run, run);
            }
        }
        System.arraycopy(sum, 0, y, to, size);
    }
}
