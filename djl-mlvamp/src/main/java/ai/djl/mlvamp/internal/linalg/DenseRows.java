package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** A matrix on the heap, by rows. A batch is one native product. */
public final class DenseRows implements OperatorMap {
    private static final long serialVersionUID = 1L;

    private final DenseMatrix transpose;

    /** Takes over some rows, of which there is at least one. */
    public DenseRows(float[][] rows) {
        transpose = new DenseMatrix(rows);
    }

    @Override
    public int inputs() {
        return transpose.outputs();
    }

    @Override
    public int outputs() {
        return transpose.inputs();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        transpose.adjoint(x, y, rows, workspace);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        transpose.apply(y, x, rows, workspace);
    }

    @Override
    public long work() {
        return transpose.work();
    }

    @Override
    public OperatorMap firstRows(int count) {
        return new DenseRows(Arrays.copyOf(transpose.columns(), count));
    }

    @Override
    public float[][] rows(int first, int count) {
        return Arrays.stream(transpose.columns(), first, first + count)
                .map(float[]::clone)
                .toArray(float[][]::new);
    }
}
