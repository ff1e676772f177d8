package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Doubles;

/** The E step's sums over some rows, about each component's mean. Its arrays are shared. */
public final class Scatter {
    /** Each component's weight of rows. */
    public final double[] counts;

    /** The lower triangle of each component's expected products. */
    public final double[][][] products;

    final double[][] sums;
    private final double[][] means;

    /** Starts from no rows. */
    public Scatter(double[][] means) {
        this.means = means;
        int size = means[0].length;
        counts = new double[means.length];
        sums = new double[means.length][size];
        products = new double[means.length][size][size];
    }

    /** Adds a block's row to component k, as the block's source component fills it. */
    public void add(HiddenBlock block, int source, int k, double weight) {
        counts[k] += weight;
        double[] x = block.filled(source);
        for (int i = 0; i < x.length; i++) {
            x[i] -= means[k][i];
            sums[k][i] += weight * x[i];
            Doubles.addScaled(products[k][i], weight * x[i], x, i + 1);
        }
        int[] gaps = block.gaps();
        double[][] root = block.covarianceRoot(source);
        for (int a = 0; a < gaps.length; a++) {
            double[] covariance = new double[a + 1];
            for (int n = a; n < gaps.length; n++) {
                Doubles.addScaled(covariance, weight * root[n][a], root[n], a + 1);
            }
            for (int b = 0; b <= a; b++) {
                products[k][gaps[a]][gaps[b]] += covariance[b];
            }
        }
    }
}
