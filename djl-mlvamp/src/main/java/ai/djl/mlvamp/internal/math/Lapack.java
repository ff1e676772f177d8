package ai.djl.mlvamp.internal.math;

import org.bytedeco.javacpp.DoublePointer;
import org.bytedeco.openblas.global.openblas;

/** The factorisations that {@code NDArray} lacks, from OpenBLAS. */
public final class Lapack {

    private Lapack() {}

    /**
     * Diagonalises a symmetric matrix.
     *
     * @param matrix the matrix, row by row; overwritten by its eigenvectors, one per row
     * @return the eigenvalues, largest first
     */
    public static double[] eigen(double[] matrix, int size) {
        if (size == 0) {
            return new double[0];
        }
        try (DoublePointer vectors = new DoublePointer(matrix);
                DoublePointer values = new DoublePointer(size)) {
            openblas.LAPACKE_dsyevd(
                    openblas.LAPACK_COL_MAJOR, (byte) 'V', (byte) 'U', size, vectors, size, values);
            double[] sorted = new double[size];
            for (int k = 0; k < size; k++) {
                sorted[k] = values.get(size - 1L - k);
                vectors.position((size - 1L - k) * size).get(matrix, k * size, size);
            }
            return sorted;
        }
    }
}
