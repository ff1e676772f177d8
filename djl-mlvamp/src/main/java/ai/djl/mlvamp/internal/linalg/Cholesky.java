package ai.djl.mlvamp.internal.linalg;

/**
 * The factorisation A = UᵀU of small matrices, where a native call would cost more than the
 * arithmetic. Solves work in place, on as many rows as the vector has values.
 */
public final class Cholesky {
    private Cholesky() {}

    /** Returns a square of zeros. The JVM makes {@code new double[n][n]} by a far slower path. */
    public static double[][] square(int size) {
        double[][] square = new double[size][];
        for (int i = 0; i < size; i++) {
            square[i] = new double[size];
        }
        return square;
    }

    /** Overwrites the upper triangle of the first rows by U. Returns false if A is not positive. */
    public static boolean factorise(double[][] a, int size) {
        for (int k = 0; k < size; k++) {
            double[] pivot = a[k];
            if (!(pivot[k] > 0 && pivot[k] < Double.POSITIVE_INFINITY)) {
                return false;
            }
            double inverse = 1 / Math.sqrt(pivot[k]);
            for (int j = k; j < size; j++) {
                pivot[j] *= inverse;
            }
            for (int i = k + 1; i < size; i++) {
                subtract(a[i], pivot[i], pivot, i, size);
            }
        }
        return true;
    }

    /** Returns A⁻¹·x. */
    public static double[] solve(double[][] upper, double[] x) {
        return solveUpper(upper, solveLower(upper, x));
    }

    /** Returns U⁻ᵀ·x. */
    public static double[] solveLower(double[][] upper, double[] x) {
        for (int k = 0; k < x.length; k++) {
            x[k] /= upper[k][k];
            subtract(x, x[k], upper[k], k + 1, x.length);
        }
        return x;
    }

    /** Returns U⁻¹·x. */
    public static double[] solveUpper(double[][] upper, double[] x) {
        for (int k = x.length - 1; k >= 0; k--) {
            x[k] = (x[k] - Vectors.dot(upper[k], x, k + 1, x.length)) / upper[k][k];
        }
        return x;
    }

    /** Returns the lower-triangular R = U⁻ᵀ, for which A⁻¹ = RᵀR. */
    public static double[][] inverseTransposed(double[][] upper) {
        double[][] root = square(upper.length);
        for (int i = 0; i < root.length; i++) {
            root[i][i] = 1;
            for (int k = 0; k < i; k++) {
                subtract(root[i], upper[k][i], root[k], 0, k + 1);
            }
            for (int j = 0; j <= i; j++) {
                root[i][j] /= upper[i][i];
            }
        }
        return root;
    }

    /** Returns V·U, for two upper-triangular factors of one size. */
    public static double[][] product(double[][] left, double[][] right) {
        double[][] product = square(right.length);
        for (int i = 0; i < product.length; i++) {
            for (int k = i; k < product.length; k++) {
                subtract(product[i], -left[i][k], right[k], k, product.length);
            }
        }
        return product;
    }

    private static void subtract(double[] y, double a, double[] x, int from, int to) {
        for (int j = from; j < to; j++) {
            y[j] -= a * x[j];
        }
    }
}
