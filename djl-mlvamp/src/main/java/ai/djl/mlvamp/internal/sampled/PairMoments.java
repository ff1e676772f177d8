package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.function.IntPredicate;

/** The moments of a few pairs of opposite draws. */
final class PairMoments {

    /** The weights of a value's neighbour, over its own, that pooling chooses among. */
    private static final float[] DECAYS = {0, 0.25f, 0.5f, 0.7f, 0.85f};

    /** An axis no longer than this holds channels, whose variances are unrelated. */
    private static final int MOST_CHANNELS = 4;

    /** The exponents that a float can have. */
    private static final int OCTAVES = 256;

    final float[] mean;

    /** The sums of the squared differences within pairs, over every other pair. */
    private final float[][] halves;

    /**
     * The squared error to expect of the mean: the draws' variance, and that of the mean itself.
     */
    final float[] variance;

    /** Takes two pairs or more, each as two draws in a row. */
    PairMoments(List<float[]> draws) {
        int size = draws.get(0).length;
        int pairs = draws.size() / 2;
        mean = new float[size];
        variance = new float[size];
        halves = new float[2][size];
        draws.forEach(draw -> Vectors.addScaled(mean, 0.5f / pairs, draw, size));
        for (int n = 0; n < draws.size(); n += 2) {
            float[] odd =
                    Vectors.times(
                            (float) (0.5 / Math.sqrt(pairs)),
                            Vectors.plus(draws.get(n), -1, draws.get(n + 1)));
            float[] even = Vectors.plus(Vectors.midpoint(draws.get(n), draws.get(n + 1)), -1, mean);
            Vectors.addTwoSquares(variance, 1, odd, (pairs + 1f) / (pairs - 1) / pairs, even, size);
            Vectors.addScaledSquares(halves[n / 2 % 2], 1, odd, size);
        }
    }

    /**
     * Returns the variances pooled with their neighbours in an array of some shape. Their
     * logarithms are smoothed, as widely as lets half of the pairs best predict the others.
     */
    float[] pooledVariance(IntPredicate seen, long... shape) {
        float[] one = logarithms(halves[0]);
        float[] other = logarithms(halves[1]);
        float best = 0;
        double least = Double.POSITIVE_INFINITY;
        for (float decay : DECAYS) {
            double miss = Vectors.squaredDistance(smoothed(one, shape, decay), other);
            if (miss < least) {
                least = miss;
                best = decay;
            }
        }
        return levelled(smoothed(logarithms(variance), shape, best), seen);
    }

    /**
     * Smoothing lowers the peaks and fills the troughs. So the seen values of each octave are
     * scaled to have the sum of their own variances, and so are the others.
     */
    private float[] levelled(float[] logarithms, IntPredicate seen) {
        float[] pooled = new float[logarithms.length];
        int[] groups = new int[pooled.length];
        double[] wanted = new double[2 * OCTAVES];
        double[] had = new double[2 * OCTAVES];
        for (int i = 0; i < pooled.length; i++) {
            pooled[i] = (float) Math.exp(logarithms[i]);
            int octave = Math.getExponent(pooled[i]) - Float.MIN_EXPONENT + 1;
            groups[i] = seen.test(i) ? OCTAVES + octave : octave;
            wanted[groups[i]] += variance[i];
            had[groups[i]] += pooled[i];
        }
        for (int i = 0; i < pooled.length; i++) {
            pooled[i] =
                    variance[i] == 0 ? 0 : (float) (pooled[i] * wanted[groups[i]] / had[groups[i]]);
        }
        return pooled;
    }

    private static float[] logarithms(float[] squares) {
        float[] logarithms = new float[squares.length];
        for (int i = 0; i < squares.length; i++) {
            logarithms[i] = (float) Math.log(squares[i] + Float.MIN_NORMAL);
        }
        return logarithms;
    }

    /** Runs an exponential average both ways along each axis. */
    private static float[] smoothed(float[] values, long[] shape, float decay) {
        float[] result = values.clone();
        int stride = result.length;
        for (long length : shape) {
            int span = stride;
            stride /= (int) length;
            for (int first = 0; length > MOST_CHANNELS && first < result.length; first += span) {
                for (int i = first + stride; i < first + span; i++) {
                    result[i] += decay * (result[i - stride] - result[i]);
                }
                for (int i = first + span - stride - 1; i >= first; i--) {
                    result[i] += decay * (result[i + stride] - result[i]);
                }
            }
        }
        return result;
    }
}
