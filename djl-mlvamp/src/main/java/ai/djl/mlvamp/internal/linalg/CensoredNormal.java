package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** The law of max(t + u, 0) for a standard normal u, scaled to any mean and variance. */
public final class CensoredNormal {

    /** Above this t nothing is censored, and below its negative nearly everything. */
    private static final int REACH = 4;

    private static final int NODES_PER_UNIT = 64;
    private static final double[] MEANS = new double[2 * REACH * NODES_PER_UNIT + 1];

    /** The mean over the standard deviation, which rises with t. */
    private static final double[] RATIOS = new double[MEANS.length];

    static {
        for (int node = 0; node < MEANS.length; node++) {
            double t = shift(node);
            MEANS[node] = t * Normal.cdf(t) + Normal.density(t);
            double square = t * MEANS[node] + Normal.cdf(t);
            RATIOS[node] = MEANS[node] / Math.sqrt(square - MEANS[node] * MEANS[node]);
        }
    }

    private CensoredNormal() {}

    /**
     * Turns a standard normal value into one that is not negative, with a given mean and, to 2%,
     * standard deviation. It rises with that value, and so keeps the correlations of a field.
     */
    public static double of(double mean, double std, double normal) {
        if (!(mean < REACH * std)) {
            return Math.max(mean + std * normal, 0);
        }
        int found = Arrays.binarySearch(RATIOS, mean / std);
        int node = found < 0 ? -found - 1 : found;
        return mean * Math.max(shift(node) + normal, 0) / MEANS[node];
    }

    private static double shift(int node) {
        return (double) node / NODES_PER_UNIT - REACH;
    }
}
