package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** A quadrature rule for expectations under N(0, 1), by the method of Golub and Welsch. */
public final class GaussHermite {

    private final double[] nodes;
    private final double[] weights;

    /** Builds the rule that is exact for polynomials of degree below 2·size. */
    public GaussHermite(int size) {
        double[] jacobi = new double[size * size];
        for (int i = 1; i < size; i++) {
            jacobi[i * size + i - 1] = Math.sqrt(i);
        }
        nodes = Lapack.eigen(jacobi, size);
        weights = new double[size];
        Arrays.setAll(weights, k -> jacobi[k * size] * jacobi[k * size]);
    }

    /** Returns the number of nodes. */
    public int size() {
        return nodes.length;
    }

    /** Returns a node. */
    public double node(int k) {
        return nodes[k];
    }

    /** Returns a node's weight. */
    public double weight(int k) {
        return weights[k];
    }
}
