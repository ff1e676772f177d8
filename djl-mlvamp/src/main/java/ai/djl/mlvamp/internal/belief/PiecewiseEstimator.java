package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Normal;

/** Any piecewise-linear function. Its belief is a mixture of truncated Gaussians, one per piece. */
record PiecewiseEstimator(Pieces pieces) implements Estimator {

    private static final double NEGLIGIBLE_ENERGY = 22;

    @Override
    public void belief(
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision,
            Moments result) {
        // A faint piece can still carry the variance if it is far wider than the best one.
        double cutoff = NEGLIGIBLE_ENERGY + 1.5 * Math.log(1 + reversePrecision / forwardPrecision);
        double best = Double.POSITIVE_INFINITY;
        double origin = forward;
        int home = pieces.find(forward);
        int first = home;
        int last = home;
        for (int direction = -1; direction <= 1; direction += 2) {
            for (int k = direction < 0 ? home : home + 1;
                    k >= 0 && k < pieces.count();
                    k += direction) {
                double distance = clamp(k, forward) - forward;
                if (0.5 * forwardPrecision * distance * distance > best + cutoff) {
                    break;
                }
                first = Math.min(first, k);
                last = Math.max(last, k);
                double peak =
                        clamp(k, centre(k, forward, forwardPrecision, reverse, reversePrecision));
                double energy =
                        energy(k, peak, forward, forwardPrecision, reverse, reversePrecision);
                if (energy < best) {
                    best = energy;
                    origin = peak;
                }
            }
        }

        // Sums run about the belief's mode, so that the variances do not cancel.
        double height = pieces.value(origin);
        double mass = 0;
        double sumX = 0;
        double sumXx = 0;
        double sumF = 0;
        double sumFf = 0;
        for (int k = first; k <= last; k++) {
            double centre = centre(k, forward, forwardPrecision, reverse, reversePrecision);
            double peak = clamp(k, centre);
            double excess =
                    energy(k, peak, forward, forwardPrecision, reverse, reversePrecision) - best;
            if (excess > cutoff) {
                continue;
            }
            double slope = pieces.slope(k);
            double root = Math.sqrt(forwardPrecision + reversePrecision * slope * slope);
            double sd = 1 / root;
            double low = (pieces.low(k) - centre) * root;
            double high = (pieces.high(k) - centre) * root;
            double width = (pieces.high(k) - pieces.low(k)) * root;
            double weight =
                    sd * Math.exp(-excess) * TruncatedNormal.moments(low, high, width, result);
            double x = peak - origin + sd * result.inputMean;
            double f = slope * peak + pieces.offset(k) - height + slope * sd * result.inputMean;
            double variance = sd * sd * result.inputVariance;
            mass += weight;
            sumX += weight * x;
            sumXx += weight * (variance + x * x);
            sumF += weight * f;
            sumFf += weight * (slope * slope * variance + f * f);
        }
        result.inputMean = origin + sumX / mass;
        result.inputVariance = Math.max(sumXx - sumX * sumX / mass, 0) / mass;
        result.outputMean = height + sumF / mass;
        result.outputVariance = Math.max(sumFf - sumF * sumF / mass, 0) / mass;
    }

    @Override
    public void smooth(double mean, double variance, Moments result) {
        belief(mean, 1 / variance, 0, 0, result);
        double sd = Math.sqrt(variance);
        int first = pieces.find(mean - 8 * sd);
        int last = pieces.find(mean + 8 * sd);
        result.slope = pieces.slope(first);
        result.bend = 0;
        for (int k = first + 1; k <= last; k++) {
            double turn = pieces.slope(k) - pieces.slope(k - 1);
            double t = (mean - pieces.low(k)) / sd;
            result.slope += turn * Normal.cdf(t);
            result.bend += turn * Normal.density(t) / sd;
        }
    }

    @Override
    public double flatRadius(double x) {
        int k = pieces.find(x);
        return pieces.slope(k) == 0 ? Math.min(x - pieces.low(k), pieces.high(k) - x) : 0;
    }

    private double clamp(int k, double x) {
        return Math.min(pieces.high(k), Math.max(pieces.low(k), x));
    }

    private double centre(
            int k,
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision) {
        double weight = reversePrecision * pieces.slope(k);
        return (forwardPrecision * forward + weight * (reverse - pieces.offset(k)))
                / (forwardPrecision + weight * pieces.slope(k));
    }

    private double energy(
            int k,
            double x,
            double forward,
            double forwardPrecision,
            double reverse,
            double reversePrecision) {
        double miss = pieces.slope(k) * x + pieces.offset(k) - reverse;
        return 0.5
                * (forwardPrecision * (x - forward) * (x - forward)
                        + reversePrecision * miss * miss);
    }
}
