package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Doubles;

/**
 * The factorisations P[h, h] = L·Lᵀ of all a mixture's components at once. One of them is too small
 * to vectorise, so each entry is an array over the components. One object serves one thread.
 */
final class JointFactors {
    /** Loops over fewer components are too short to gain much from vectors. */
    static final int LEAST_COMPONENTS = 16;

    private final Precisions mixture;
    private final int count;

    /** L, packed by rows, with its diagonal inverted. */
    private double[][] lower = new double[0][];

    private double[][] solved = new double[0][];
    private int gaps;

    JointFactors(Precisions mixture) {
        this.mixture = mixture;
        count = mixture.count();
    }

    /** Factorises at some gaps. */
    void factorise(int[] hidden) {
        gaps = hidden.length;
        if (solved.length < gaps) {
            int room = Math.min(mixture.size, gaps + gaps / 2);
            solved = new double[room][count];
            lower = new double[start(room)][count];
        }
        double[] entries = mixture.interleaved.get();
        for (int a = 0; a < gaps; a++) {
            for (int b = 0; b <= a; b++) {
                double[] entry = lower[start(a) + b];
                System.arraycopy(
                        entries, (hidden[a] * mixture.size + hidden[b]) * count, entry, 0, count);
                subtractProducts(entry, lower, start(a), b);
                if (b < a) {
                    multiply(entry, lower[start(b) + b]);
                } else {
                    invertRoot(entry);
                }
            }
        }
    }

    /** Returns one component's L⁻¹ by rows, each up to its diagonal. */
    double[][] inverse(int k) {
        double[][] root = new double[gaps][];
        for (int a = 0, at = 0; a < gaps; at += ++a) {
            double[] next = new double[a + 1];
            next[a] = lower[at + a][k];
            for (int b = 0; b < a; b++) {
                Doubles.addScaled(next, -lower[at + b][k] * next[a], root[b], b + 1);
            }
            root[a] = next;
        }
        return root;
    }

    /** Returns one entry on the diagonal of a component's L⁻¹. */
    double inverseDiagonal(int k, int a) {
        return lower[start(a) + a][k];
    }

    /** Applies each component's L⁻¹ to its own vector, in place. */
    void solveLower(double[][] vectors) {
        for (int a = 0; a < gaps; a++) {
            double[] entry = solved[a];
            for (int k = 0; k < count; k++) {
                entry[k] = vectors[k][a];
            }
            subtractProducts(entry, solved, 0, a);
            multiply(entry, lower[start(a) + a]);
            for (int k = 0; k < count; k++) {
                vectors[k][a] = entry[k];
            }
        }
    }

    /** Subtracts the dot product of some entries with a row of L, short of its diagonal. */
    private void subtractProducts(double[] sum, double[][] entries, int first, int row) {
        int other = start(row);
        for (int c = 1; c < row; c += 2) {
            int a = first + c;
            int b = other + c;
            subtractTwo(sum, entries[a - 1], lower[b - 1], entries[a], lower[b]);
        }
        if (row % 2 == 1) {
            subtract(sum, entries[first + row - 1], lower[other + row - 1]);
        }
    }

    private static void subtractTwo(double[] sum, double[] a, double[] b, double[] c, double[] d) {
        for (int k = 0; k < sum.length; k++) {
            sum[k] -= a[k] * b[k] + c[k] * d[k];
        }
    }

    private static void subtract(double[] sum, double[] a, double[] b) {
        for (int k = 0; k < sum.length; k++) {
            sum[k] -= a[k] * b[k];
        }
    }

    private static void multiply(double[] x, double[] factors) {
        for (int k = 0; k < x.length; k++) {
            x[k] *= factors[k];
        }
    }

    private static void invertRoot(double[] x) {
        for (int k = 0; k < x.length; k++) {
            x[k] = 1 / Math.sqrt(x[k]);
        }
    }

    private static int start(int row) {
        return row * (row + 1) / 2;
    }
}
