package ai.djl.mlvamp.internal.linalg;

import java.util.stream.IntStream;

/** The sigmoid to within 1e-6, several times quicker than through an exponential. */
public final class Logistic {

    private static final int REACH = 16;
    private static final int STRETCH = 2048;
    private static final int NODES_PER_UNIT = 128;
    private static final float[] TABLE =
            Vectors.toFloats(
                    IntStream.rangeClosed(-REACH * NODES_PER_UNIT, REACH * NODES_PER_UNIT + 1)
                            .mapToDouble(
                                    node -> 1 / (1 + Math.exp(-node / (double) NODES_PER_UNIT)))
                            .toArray());

    private static final double[] SOFTPLUS =
            IntStream.rangeClosed(-REACH * NODES_PER_UNIT, 0)
                    .mapToDouble(node -> Math.log1p(Math.exp(node / (double) NODES_PER_UNIT)))
                    .toArray();

    private Logistic() {}

    /** Returns log(1 + eˣ), by integrating the table from its nearest node below. */
    public static double softplus(double x) {
        double position = (REACH - Math.min(REACH, Math.abs(x))) * NODES_PER_UNIT;
        int node = (int) position;
        double d = position - node;
        return Math.max(x, 0)
                + SOFTPLUS[node]
                + d / NODES_PER_UNIT * (TABLE[node] + 0.5 * d * (TABLE[node + 1] - TABLE[node]));
    }

    /** Sets k = 1 / √(1 + π·gain·variance / 8), for which E σ(x) is near σ(k·E x). */
    public static void shrinkage(float[] k, float gain, float[] variance, int n) {
        float perVariance = (float) (Math.PI / 8) * gain;
        for (int i = 0; i < n; i++) {
            k[i] = 1 / (float) Math.sqrt(1 + perVariance * variance[i]);
        }
    }

    /** Returns σ(a·x) for the first n values. */
    public static float[] values(float a, float[] x, int n) {
        float[] out = new float[n];
        Vectors.scale(out, a, x, n);
        apply(out, 0, n);
        return out;
    }

    /** Sets out = σ(k·(a·x + b)). */
    public static void shrunk(float[] out, float[] k, float a, float[] x, float b, int n) {
        for (int i = 0; i < n; i++) {
            out[i] = k[i] * (a * x[i] + b);
        }
        apply(out, 0, n);
    }

    /**
     * Replaces the first n values by x·σ(x), and sets its slopes, a stretch that stays in cache at
     * a time.
     */
    public static void silu(float[] values, float[] slopes, int n) {
        for (int from = 0; from < n; from += STRETCH) {
            int to = Math.min(n, from + STRETCH);
            System.arraycopy(values, from, slopes, from, to - from);
            apply(slopes, from, to);
            multiplySilu(values, slopes, from, to);
        }
    }

    private static void multiplySilu(float[] values, float[] sigmoids, int from, int to) {
        for (int i = from; i < to; i++) {
            float sigmoid = sigmoids[i];
            float value = Math.max(values[i], -REACH) * sigmoid;
            values[i] = value;
            sigmoids[i] = sigmoid + Math.min(value, REACH) * (1 - sigmoid);
        }
    }

    /**
     * In loops that vectorise, as Math.exp does not: a series gives t = e^(−x/16) − 1, and 1 + t is
     * squared four times.
     */
    private static void apply(float[] x, int from, int to) {
        for (int i = from; i < to; i++) {
            x[i] = Math.max(-1, Math.min(1, x[i] * (-1f / REACH)));
        }
        for (int i = from; i < to; i++) {
            float y = x[i];
            float tail = 1f / 24 + y * (1f / 120 + y * (1f / 720));
            x[i] = y * (1 + y * (0.5f + y * (1f / 6 + y * tail)));
        }
        for (int i = from; i < to; i++) {
            float t = x[i];
            t *= 2 + t;
            t *= 2 + t;
            t *= 2 + t;
            x[i] = 1 / (2 + t * (2 + t));
        }
    }
}
