package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Lazy;
import java.nio.DoubleBuffer;
import java.util.Arrays;

/**
 * The components of a mixture of Gaussians, by their precision matrices. Immutable, and its arrays
 * are shared.
 */
public final class Precisions {

    /** The number of values in a row. */
    public final int size;

    final double[][] means;

    /** The matrices P, one below the other. */
    final double[] stacked;

    /** The same in native memory. */
    final DoubleBuffer nativeStacked;

    /** The same by row, then column, then component. */
    final Lazy<double[]> interleaved = new Lazy<>(this::interleave);

    /** Each component's P·mean. */
    final double[][] offsets;

    final double[] logDeterminants;

    /**
     * Inverts some covariances, each given row by row.
     *
     * @param ridge what to add to each of their diagonals
     */
    public Precisions(double[][] means, double[][] covariances, double[] ridge) {
        size = ridge.length;
        this.means = means;
        stacked = new double[Math.multiplyExact(means.length, size * size)];
        offsets = new double[means.length][];
        logDeterminants = new double[means.length];
        double[][] upper = new double[size][size];
        double[] root = new double[size * size];
        double[] precision = new double[size * size];
        for (int k = 0; k < means.length; k++) {
            Interrupts.check();
            factorise(covariances[k], ridge, upper);
            double[][] lower = Cholesky.inverseTransposed(upper);
            for (int i = 0; i < size; i++) {
                logDeterminants[k] -= 2 * Math.log(upper[i][i]);
                for (int j = 0; j <= i; j++) {
                    root[j * size + i] = lower[i][j];
                }
            }
            Lapack.multiplyTransposed(root, root, precision, size, size, size);
            System.arraycopy(precision, 0, stacked, k * size * size, precision.length);
            offsets[k] = Doubles.times(precision, means[k]);
        }
        nativeStacked = Lapack.allocate(stacked.length).put(0, stacked);
    }

    /** Returns the number of components. */
    public int count() {
        return means.length;
    }

    /** Returns one entry of a component's precision. */
    public double at(int component, int i, int j) {
        return stacked[(component * size + i) * size + j];
    }

    /** Returns a copy of a component's precision, row by row. */
    public double[] matrix(int component) {
        return Arrays.copyOfRange(stacked, component * size * size, (component + 1) * size * size);
    }

    private double[] interleave() {
        int count = means.length;
        return Doubles.of(stacked.length, at -> stacked[at % count * size * size + at / count]);
    }

    /** A covariance that was stored as floats may be indefinite by their rounding. */
    private void factorise(double[] covariance, double[] ridge, double[][] upper) {
        for (double jitter = 0; jitter < 1e-2; jitter = Math.max(1e-7, 10 * jitter)) {
            for (int i = 0; i < size; i++) {
                System.arraycopy(covariance, i * size, upper[i], 0, size);
                upper[i][i] += ridge[i] + jitter * upper[i][i];
            }
            if (Cholesky.factorise(upper, size)) {
                return;
            }
        }
        throw new IllegalArgumentException(
                "A covariance of the mixture is not positive semidefinite; fit the mixture again");
    }
}
