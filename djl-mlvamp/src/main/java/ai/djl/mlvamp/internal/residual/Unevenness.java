package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Vectors;

/**
 * The shape of a picture's residual where p·(1 − p) does not give one. A generator misses most
 * where it is sensitive to its latent, as at a digit's strokes, and least on a blank background. So
 * a share w of the residual's variance follows the signal's own: value i has the factor 1 − w +
 * w·v(i) / mean v.
 */
final class Unevenness {
    /** The shares that a row chooses among, besides 0. */
    private static final float[] SHARES = {0.5f, 0.9f, 0.98f};

    /**
     * Unless it is stated, the noise is among the misses and is even, so a share must gain this
     * much.
     */
    private static final double NATS_TO_SHOW = 5;

    private Unevenness() {}

    /**
     * Returns the factors that a row weighs against an even residual, where each trial is costly.
     */
    static float[] behindSensor(float[] signalVariance) {
        return factors(signalVariance, Vectors.range(signalVariance.length), SHARES[1]);
    }

    /**
     * Returns the factors on the standard deviations, which have a mean square of 1 at some values.
     */
    private static float[] factors(float[] signalVariance, int[] among, float share) {
        float[] factors = Vectors.filled(signalVariance.length, 1);
        double mean = Vectors.sum(signalVariance, among) / among.length;
        if (mean > 0) {
            Vectors.combine(
                    factors,
                    1 - share,
                    factors,
                    (float) (share / mean),
                    signalVariance,
                    factors.length);
        }
        return Vectors.sqrt(factors);
    }

    /** Returns the factors that best explain the misses of values that are seen directly. */
    static float[] ofRow(Observation row, float[] centre, float[] signalVariance) {
        StatedNoise stated = row.likelihood.stated();
        float[] noise =
                stated == null ? new float[centre.length] : Vectors.times(stated.std, stated.std);
        float[] misses = Vectors.plus(row.given, -1, centre);
        float[] squares = Vectors.times(misses, misses);
        int count = row.observed.length;
        double ofNoise = Vectors.sum(noise, row.observed) / count;
        // A residual within the mean square's standard error may be there unseen.
        double level =
                Math.max(
                        Vectors.sum(squares, row.observed) / count - ofNoise,
                        ofNoise * Math.sqrt(2.0 / count));
        float[] best = Vectors.filled(centre.length, 1);
        if (!(level > 0)) {
            return best;
        }
        double least =
                cost(row.observed, squares, noise, level, best)
                        - (stated == null ? NATS_TO_SHOW : 0);
        for (float share : SHARES) {
            float[] factors = factors(signalVariance, row.observed, share);
            double cost = cost(row.observed, squares, noise, level, factors);
            if (cost < least) {
                least = cost;
                best = factors;
            }
        }
        return best;
    }

    private static double cost(
            int[] observed, float[] squares, float[] noise, double level, float[] factors) {
        double sum = 0;
        for (int i : observed) {
            double variance = noise[i] + level * factors[i] * factors[i];
            sum += squares[i] / variance + Math.log(variance);
        }
        return sum / 2;
    }
}
