package ai.djl.mlvamp.internal.spatial;

import ai.djl.mlvamp.internal.linear.LinearMap;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;

/** A sparse matrix applied along the middle axis of an array of outer × length × inner values. */
public final class AxisMap implements LinearMap {
    private final int outer;
    private final int length;
    private final int inner;
    private final int[][] sources;
    private final float[][] weights;

    /**
     * Takes over, for each position of the result, the positions that it sums and their weights.
     */
    public AxisMap(int outer, int length, int inner, int[][] sources, float[][] weights) {
        this.outer = outer;
        this.length = length;
        this.inner = inner;
        this.sources = sources;
        this.weights = weights;
    }

    @Override
    public int inputs() {
        return outer * length * inner;
    }

    @Override
    public int outputs() {
        return outer * sources.length * inner;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Arrays.fill(y[r], 0, outputs(), 0);
            spread(x[r], y[r], true);
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Arrays.fill(x[r], 0, inputs(), 0);
            spread(x[r], y[r], false);
        }
    }

    @Override
    public long work() {
        return Arrays.stream(sources).mapToLong(row -> row.length).sum() * outer * inner;
    }

    private void spread(float[] x, float[] y, boolean forwards) {
        for (int o = 0; o < outer; o++) {
            for (int j = 0; j < sources.length; j++) {
                int at = (o * sources.length + j) * inner;
                for (int n = 0; n < sources[j].length; n++) {
                    int from = (o * length + sources[j][n]) * inner;
                    float weight = weights[j][n];
                    if (!forwards) {
                        Vectors.addScaledRun(x, from, weight, y, at, inner);
                    } else if (n == 0 && weight == 1) {
                        System.arraycopy(x, from, y, at, inner);
                    } else {
                        Vectors.addScaledRun(y, at, weight, x, from, inner);
                    }
                }
            }
        }
    }
}
