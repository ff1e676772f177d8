package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** A sparse matrix applied along the middle axis of an array of outer × length × inner values. */
public final class AxisMap implements LinearMap {
    private final int outer;
    private final int length;
    private final int inner;
    private final int[][] sources;
    private final Lazy<Taps> forward;
    private final Lazy<Taps> backward;

    /**
     * Takes over, for each position of the result, the positions that it sums and their weights.
     */
    public AxisMap(int outer, int length, int inner, int[][] sources, float[][] weights) {
        this.outer = outer;
        this.length = length;
        this.inner = inner;
        this.sources = sources;
        forward = new Lazy<>(() -> new Taps(sources, weights, inner));
        backward = new Lazy<>(() -> Taps.transposed(sources, weights, length, inner));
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
        multiply(forward.get(), x, length, y, sources.length, rows, workspace);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        multiply(backward.get(), y, sources.length, x, length, rows, workspace);
    }

    @Override
    public long work() {
        return Arrays.stream(sources).mapToLong(row -> row.length).sum() * outer * inner;
    }

    private void multiply(
            Taps taps,
            float[][] from,
            int fromLength,
            float[][] to,
            int toLength,
            int rows,
            Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            for (int o = 0; o < outer; o++) {
                taps.apply(from[r], o * fromLength * inner, to[r], o * toLength * inner, workspace);
            }
        }
    }
}
