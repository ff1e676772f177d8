package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Normal;

/** The moments of N(0, 1) on an interval, accurate in the far tails and on slivers. */
final class TruncatedNormal {

    private static final double[] LEGENDRE_NODES = {
        0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262
    };
    private static final double[] LEGENDRE_WEIGHTS = {
        0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692
    };

    private TruncatedNormal() {}

    /**
     * Measures everything from the interval's peak, its point nearest to zero, so that nothing
     * underflows or cancels. The width is passed since high − low loses it far from zero.
     *
     * @param result receives the mean, less the peak, and the variance as its input moments
     * @return the interval's mass divided by the density at the peak
     */
    static double moments(double low, double high, double width, Moments result) {
        if (high < -low) {
            double mass = moments(-high, -low, width, result);
            result.inputMean = -result.inputMean;
            return mass;
        }
        double peak = Math.max(low, 0);
        double start = Math.min(low, 0);
        double mass = 0;
        double first = 0;
        double second = 0;
        if (width * (high + 1) < 0.5) {
            for (int i = 0; i < LEGENDRE_NODES.length; i++) {
                double d = start + width * LEGENDRE_NODES[i];
                double weight = width * LEGENDRE_WEIGHTS[i] * Math.exp(-d * (peak + 0.5 * d));
                mass += weight;
                first += weight * d;
                second += weight * d * d;
            }
        } else {
            // The half-line above low, less the half-line above high.
            double lambda = Normal.inverseMills(-low);
            double mean = low > 0 ? Normal.positiveMean(-low, lambda) : lambda;
            mass = low > 0 ? 1 / lambda : Normal.ROOT_TWO_PI * Normal.cdf(-low);
            first = mass * mean;
            second = mass * (Normal.positiveVariance(-low, lambda) + mean * mean);
            double end = low > 0 ? width : high;
            double drop = end * (peak + 0.5 * end);
            if (drop < 40) {
                lambda = Normal.inverseMills(-high);
                mean = end + Normal.positiveMean(-high, lambda);
                double cut = Math.exp(-drop) / lambda;
                mass -= cut;
                first -= cut * mean;
                second -= cut * (Normal.positiveVariance(-high, lambda) + mean * mean);
            }
        }
        result.inputMean = first / mass;
        result.inputVariance = Math.max(second / mass - result.inputMean * result.inputMean, 0);
        return mass;
    }
}
