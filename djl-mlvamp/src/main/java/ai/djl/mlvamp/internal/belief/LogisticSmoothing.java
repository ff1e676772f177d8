package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;

/**
 * Moments of the sigmoid σ(x) for Gaussian x, read from a table to within 2e-4.
 *
 * <p>The axes are k = 1 / √(1 + π·variance / 8) and k·|mean|. In these, the probit approximation
 * makes every scaled moment nearly independent of k, so a small table covers all variances.
 */
public final class LogisticSmoothing {

    private static final double NARROW = 0.01;
    private static final int ROWS = 32;
    private static final int NODES_PER_UNIT = 16;
    private static final int REACH = 16;
    private static final int FIELDS = 4;
    private static final int STRIDE = (REACH * NODES_PER_UNIT + 1) * FIELDS;
    private static final float[] TABLE = tabulate();

    private LogisticSmoothing() {}

    /** Returns c if the activation is c·σ(c·x) − (c − 1): 1 for sigmoid, 2 for tanh. Else 0. */
    public static double gain(Activation activation) {
        if (activation.equals(Activations.SIGMOID)) {
            return 1;
        }
        return activation.equals(Activations.TANH) ? 2 : 0;
    }

    /** Sets E σ, Var σ, E σ' and E σ'' for x ~ N(mean, variance). */
    public static void smooth(double mean, double variance, Moments result) {
        if (variance < NARROW) {
            expand(mean, variance, result);
            return;
        }
        double widening = Math.PI / 8 * variance;
        double k = 1 / Math.sqrt(1 + widening);
        double column = k * Math.abs(mean) * NODES_PER_UNIT;
        if (column >= REACH * NODES_PER_UNIT) {
            result.outputMean = mean > 0 ? 1 : 0;
            result.outputVariance = 0;
            result.slope = 0;
            result.bend = 0;
            return;
        }
        int node = (int) column;
        int row = Math.min((int) (k * ROWS), ROWS - 1);
        int at = row * STRIDE + node * FIELDS;
        float across = (float) (column - node);
        float down = (float) (k * ROWS - row);
        double tail = read(at, across, down);
        result.outputMean = mean > 0 ? 1 - tail : tail;
        result.slope = k * read(at + 2, across, down);
        result.outputVariance = widening * k * k * read(at + 1, across, down);
        result.bend = (mean > 0 ? -k : k) * k * read(at + 3, across, down);
    }

    /** Sets the moments of c·σ(c·x) − (c − 1), for the first inputs of two arrays. */
    static void smooth(float c, float[] means, float[] variances, int count, Smoothed result) {
        float[] ks = result.slope;
        Logistic.shrinkage(ks, c * c, variances, count);
        float perVariance = (float) (Math.PI / 8) * c * c;
        Moments moments = new Moments();
        for (int n = 0; n < count; n++) {
            float k = ks[n];
            float column = k * c * NODES_PER_UNIT * Math.abs(means[n]);
            if (c * c * variances[n] >= NARROW && column < REACH * NODES_PER_UNIT) {
                int node = (int) column;
                int row = Math.min((int) (k * ROWS), ROWS - 1);
                int at = row * STRIDE + node * FIELDS;
                float across = column - node;
                float down = k * ROWS - row;
                float side = Math.copySign(0.5f, means[n]);
                float scale = c * c * k;
                result.mean[n] =
                        (1 - c + c * (0.5f + side)) - 2 * side * c * read(at, across, down);
                result.variance[n] =
                        perVariance * variances[n] * k * scale * read(at + 1, across, down);
                result.slope[n] = scale * read(at + 2, across, down);
                result.bend[n] = -2 * side * c * k * scale * read(at + 3, across, down);
            } else {
                smooth(c, means[n], variances[n], moments);
                result.set(n, moments);
            }
        }
    }

    /** Sets just E σ and E σ', for the first inputs of two arrays. */
    public static void meansAndSlopes(
            float[] means, float[] variances, int count, Smoothed result) {
        float[] tails = result.mean;
        float[] ks = result.slope;
        Logistic.shrinkage(ks, 1, variances, count);
        for (int n = 0; n < count; n++) {
            float k = ks[n];
            float column = k * NODES_PER_UNIT * Math.abs(means[n]);
            if (column < REACH * NODES_PER_UNIT) {
                int node = (int) column;
                int row = Math.min((int) (k * ROWS), ROWS - 1);
                int at = row * STRIDE + node * FIELDS;
                float across = column - node;
                float down = k * ROWS - row;
                tails[n] = read(at, across, down);
                ks[n] = k * read(at + 2, across, down);
            } else {
                tails[n] = 0;
                ks[n] = 0;
            }
            float side = Math.copySign(0.5f, means[n]);
            tails[n] = (0.5f + side) - 2 * side * tails[n];
        }
    }

    /** Sets the moments of c·σ(c·x) − (c − 1) for one input. */
    static void smooth(double c, double mean, double variance, Moments result) {
        smooth(c * mean, c * c * variance, result);
        result.outputMean = c * result.outputMean - (c - 1);
        result.outputVariance *= c * c;
        result.slope *= c * c;
        result.bend *= c * c * c;
    }

    /** A Taylor series, so that the error vanishes with the variance, as nearly exact data need. */
    private static void expand(double mean, double variance, Moments result) {
        double p = 1 / (1 + Math.exp(-mean));
        double first = p * (1 - p);
        double second = first * (1 - 2 * p);
        double third = first * (1 - 6 * first);
        result.outputMean = p + 0.5 * variance * second;
        result.slope = first + 0.5 * variance * third;
        result.bend = second * (1 + 0.5 * variance * (1 - 12 * first));
        result.outputVariance =
                variance * (result.slope * result.slope + 0.5 * variance * second * second);
    }

    private static float read(int at, float across, float down) {
        float upper = TABLE[at] + across * (TABLE[at + FIELDS] - TABLE[at]);
        float lower =
                TABLE[at + STRIDE] + across * (TABLE[at + STRIDE + FIELDS] - TABLE[at + STRIDE]);
        return upper + down * (lower - upper);
    }

    private static float[] tabulate() {
        float[] table = new float[(ROWS + 1) * STRIDE];
        Moments moments = new Moments();
        for (int row = 0; row <= ROWS; row++) {
            double k = Math.min(Math.max((double) row / ROWS, 1e-6), 1 - 1e-6);
            double sd = Math.sqrt((1 / (k * k) - 1) * 8 / Math.PI);
            for (int column = 0; column <= REACH * NODES_PER_UNIT; column++) {
                double mean = -column / (k * NODES_PER_UNIT);
                if (sd < 2) {
                    overGaussian(mean, sd, moments);
                } else {
                    overLogistic(mean, sd, moments);
                }
                int at = row * STRIDE + column * FIELDS;
                table[at] = Vectors.flushed(moments.outputMean);
                table[at + 1] = Vectors.flushed(Math.max(moments.outputVariance, 0) / (1 - k * k));
                table[at + 2] = Vectors.flushed(moments.slope / k);
                table[at + 3] = Vectors.flushed(moments.bend / (k * k));
            }
        }
        return table;
    }

    /** The trapezoid rule, which converges geometrically on such analytic integrands. */
    private static void overGaussian(double mean, double sd, Moments result) {
        double step = 0.6;
        double first = 0;
        double second = 0;
        double third = 0;
        double mass = 0;
        for (int i = -11; i <= 12; i++) {
            double weight = Normal.density(i * step);
            double value = 1 / (1 + Math.exp(-mean - sd * i * step));
            mass += weight;
            first += weight * value;
            second += weight * value * value;
            third += weight * value * value * value;
        }
        result.outputMean = first / mass;
        result.outputVariance = second / mass - result.outputMean * result.outputMean;
        result.slope = (first - second) / mass;
        result.bend = (first - 3 * second + 2 * third) / mass;
    }

    /** For a wide Gaussian, use σ(x) = P(l &lt; x) and integrate over the logistic l instead. */
    private static void overLogistic(double mean, double sd, Moments result) {
        double step = 1.25;
        result.outputMean = 0;
        result.slope = 0;
        result.bend = 0;
        for (int i = -20; i <= 14; i++) {
            double t = (mean - i * step) / sd;
            if (t > -9) {
                double e = Math.exp(i * step);
                double weighted = step * e / ((1 + e) * (1 + e)) * Normal.density(t);
                result.outputMean += weighted / Normal.inverseMills(t);
                result.slope += weighted / sd;
                result.bend -= weighted * t / (sd * sd);
            }
        }
        // σ² = σ − σ'
        result.outputVariance = result.outputMean * (1 - result.outputMean) - result.slope;
    }
}
