package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;
import java.util.function.Supplier;

/** A matrix W on the heap, by columns. Its native copy and its SVD are made when first needed. */
public final class DenseMatrix implements LinearMap, Serializable {
    private static final long serialVersionUID = 1L;

    private final float[][] columns;
    private final transient Supplier<NativeFloats> nativeColumns = new Lazy<>(this::copyColumns);
    private final transient Supplier<Spectrum> spectrum = new Lazy<>(this::decompose);

    /** Takes over some columns, of which there is at least one. */
    public DenseMatrix(float[][] columns) {
        this.columns = columns;
    }

    /** Returns the columns, which are shared. */
    public float[][] columns() {
        return columns;
    }

    /** Returns Wᵀ, row by row, in native memory. */
    public NativeFloats nativeColumns() {
        return nativeColumns.get();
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
        workspace.multiply(x, nativeColumns(), false, y, rows, outputs(), inputs());
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        workspace.multiply(y, nativeColumns(), true, x, rows, inputs(), outputs());
    }

    @Override
    public long work() {
        return (long) inputs() * outputs();
    }

    /** Returns the singular value decomposition. The first call may take long. */
    public Spectrum spectrum() {
        return spectrum.get();
    }

    private NativeFloats copyColumns() {
        NativeFloats matrix = new NativeFloats(work());
        for (int j = 0; j < columns.length; j++) {
            matrix.putRow(j, columns[j], outputs());
        }
        return matrix;
    }

    private Spectrum decompose() {
        Svd svd = new Svd(columns);
        int rank = svd.values().length;
        return new Spectrum(
                svd.values(),
                new NativeMatrix(svd.left(), outputs(), rank),
                new NativeMatrix(svd.right(), inputs(), rank));
    }

    private Object readResolve() {
        return new DenseMatrix(columns);
    }
}
