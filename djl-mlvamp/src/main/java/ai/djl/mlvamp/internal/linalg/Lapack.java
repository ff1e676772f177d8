package ai.djl.mlvamp.internal.linalg;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.util.Arrays;
import org.bytedeco.openblas.global.openblas;

/** The double-precision routines that {@code NDArray} lacks, from OpenBLAS. */
public final class Lapack {

    static {
        // Threads inside one product collapse on busy cores, so callers split the batch instead.
        openblas.blas_set_num_threads(1);
    }

    private Lapack() {}

    /** Loads the native library now, so that the first solve does not pay for it. */
    public static void load() {
        eigen(new double[] {1}, 1);
    }

    /** Returns room in native memory, which the garbage collector frees. */
    public static DoubleBuffer allocate(int count) {
        return ByteBuffer.allocateDirect(Math.multiplyExact(count, Double.BYTES))
                .order(ByteOrder.nativeOrder())
                .asDoubleBuffer();
    }

    /**
     * Diagonalises a symmetric matrix, of which only the lower triangle is read.
     *
     * @param matrix the matrix, row by row; overwritten by its eigenvectors, one per row
     * @return the eigenvalues, largest first
     */
    public static double[] eigen(double[] matrix, int size) {
        double[] values = new double[size];
        if (size == 0) {
            return values;
        }
        // LAPACK sorts upwards, so solve for the negated matrix.
        Arrays.setAll(matrix, i -> -matrix[i]);
        int info =
                openblas.LAPACKE_dsyevd(
                        openblas.LAPACK_COL_MAJOR,
                        (byte) 'V',
                        (byte) 'U',
                        size,
                        matrix,
                        size,
                        values);
        if (info != 0) {
            throw new IllegalArgumentException(
                    "A "
                            + size
                            + " x "
                            + size
                            + " eigendecomposition failed (LAPACK code "
                            + info
                            + "); check the matrix for huge values");
        }
        Arrays.setAll(values, i -> -values[i]);
        return values;
    }

    /** Adds Aᵀ·A to the lower triangle of {@code gram}, for A of rows × size. */
    public static void addGram(double[] a, int rows, int size, double[] gram) {
        openblas.cblas_dsyrk(
                openblas.CblasRowMajor,
                openblas.CblasLower,
                openblas.CblasTrans,
                size,
                rows,
                1,
                a,
                size,
                1,
                gram,
                size);
    }

    /** Sets C = A·Bᵀ, for A of m × k and B of n × k. */
    public static void multiplyTransposed(double[] a, double[] b, double[] c, int m, int n, int k) {
        multiplyTransposed(
                DoubleBuffer.wrap(a), DoubleBuffer.wrap(b), DoubleBuffer.wrap(c), m, n, k);
    }

    /** Does the same on buffers. Any that is not from {@link #allocate} is copied for each call. */
    public static void multiplyTransposed(
            DoubleBuffer a, DoubleBuffer b, DoubleBuffer c, int m, int n, int k) {
        if (c.capacity() == 0) {
            return;
        }
        openblas.cblas_dgemm(
                openblas.CblasRowMajor,
                openblas.CblasNoTrans,
                openblas.CblasTrans,
                m,
                n,
                k,
                1,
                a,
                k,
                b,
                k,
                0,
                c,
                n);
    }
}
