package ai.djl.mlvamp.internal.linalg;

import static org.bytedeco.openblas.global.openblas.CblasLower;
import static org.bytedeco.openblas.global.openblas.CblasNoTrans;
import static org.bytedeco.openblas.global.openblas.CblasRowMajor;
import static org.bytedeco.openblas.global.openblas.CblasTrans;
import static org.bytedeco.openblas.global.openblas.LAPACK_COL_MAJOR;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.util.Arrays;
import org.bytedeco.openblas.global.openblas;
import org.jspecify.annotations.Nullable;

/** The double-precision routines that {@code NDArray} lacks, from OpenBLAS. */
public final class Lapack {

    /** Why OpenBLAS did not load. It is kept, since a failed initialiser would tell only once. */
    private static final @Nullable String FAILURE = start();

    private Lapack() {}

    /**
     * Loads the native library now, so that the first solve does not pay for it.
     *
     * @throws IllegalStateException if it cannot load on this system
     */
    public static void load() {
        if (FAILURE != null) {
            throw new IllegalStateException(
                    "OpenBLAS cannot load here. It needs Linux with glibc 2.34 or later (so not"
                            + " Alpine), macOS 15 or later, or Windows; the jars of org.bytedeco's"
                            + " openblas and javacpp for this system; and a writable ~/.javacpp, or"
                            + " another folder as -Dorg.bytedeco.javacpp.cachedir. The cause: "
                            + FAILURE);
        }
    }

    private static @Nullable String start() {
        try {
            // Threads inside one product collapse on busy cores, so callers split the batch
            // instead.
            openblas.blas_set_num_threads(1);
            return null;
        } catch (LinkageError e) {
            return e + (e.getCause() == null ? "" : "; " + e.getCause());
        }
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
        load();
        // LAPACK sorts upwards, so solve for the negated matrix.
        Arrays.setAll(matrix, i -> -matrix[i]);
        int info =
                openblas.LAPACKE_dsyevd(
                        LAPACK_COL_MAJOR, (byte) 'V', (byte) 'U', size, matrix, size, values);
        if (info != 0) {
            throw new IllegalArgumentException(
                    ("A %s x %s eigendecomposition failed (LAPACK code %s); check the matrix for"
                                    + " huge values")
                            .formatted(size, size, info));
        }
        Arrays.setAll(values, i -> -values[i]);
        return values;
    }

    /** Adds Aᵀ·A to the lower triangle of {@code gram}, for A of rows × size. */
    public static void addGram(double[] a, int rows, int size, double[] gram) {
        load();
        openblas.cblas_dsyrk(
                CblasRowMajor, CblasLower, CblasTrans, size, rows, 1, a, size, 1, gram, size);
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
        load();
        openblas.cblas_dgemm(
                CblasRowMajor, CblasNoTrans, CblasTrans, m, n, k, 1, a, k, b, k, 0, c, n);
    }
}
