package ai.djl.mlvamp.internal.linear;

import ai.djl.mlvamp.internal.math.NativeFloats;
import java.io.Serializable;
import java.util.Optional;

/** A matrix W on the heap, by columns. Its native copy and its SVD are made when first needed. */
public final class DenseMatrix implements LinearMap, Serializable {
    private static final long serialVersionUID = 1L;

    private final float[][] columns;

    /** Takes over some columns, of which there is at least one. */
    public DenseMatrix(float[][] columns) {
        this.columns = columns;
    }

    /** Returns the columns, which are shared. */
    public float[][] columns() {
        return columns;
    }

    /** Returns Wᵀ, row by row, in native memory. */
    public NativeFloats nativeColumns(Residents residents) {
        return residents.matrix(
                this,
                work(),
                matrix -> {
                    for (int j = 0; j < columns.length; j++) {
                        matrix.putRow(j, columns[j], outputs());
                    }
                });
    }

    @Override
    public int inputs() {
        return columns.length;
    }

    @Override
    public int outputs() {
        return columns[0].length;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        workspace.multiply(
                x, nativeColumns(workspace.residents()), false, y, rows, outputs(), inputs());
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        workspace.multiply(
                y, nativeColumns(workspace.residents()), true, x, rows, inputs(), outputs());
    }

    @Override
    public long work() {
        return (long) inputs() * outputs();
    }

    @Override
    public Optional<Spectrum> spectrum(Residents residents) {
        return Optional.of(residents.spectrum(this, columns));
    }
}
