package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** A matrix on the heap, by rows. With a workspace, a batch is one native product. */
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
    public void apply(float[][] x, float[][] y, int rows) {
        for (int r = 0; r < rows; r++) {
            for (int i = 0; i < outputs(); i++) {
                y[r][i] = (float) Vectors.dot(row(i), x[r]);
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows) {
        for (int r = 0; r < rows; r++) {
            Arrays.fill(x[r], 0, inputs(), 0);
            for (int i = 0; i < outputs(); i++) {
                if (y[r][i] != 0) {
                    Vectors.addScaled(x[r], y[r][i], row(i), inputs());
                }
            }
        }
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

    private float[] row(int i) {
        return transpose.columns()[i];
    }
}
