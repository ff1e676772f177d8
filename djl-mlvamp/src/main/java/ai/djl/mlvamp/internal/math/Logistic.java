package ai.djl.mlvamp.internal.math;

import java.util.stream.IntStream;

/** The sigmoid to within 1e-6 from a table, several times quicker than through an exponential. */
public final class Logistic {

    private static final int REACH = 16;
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

    /** Returns 1 / (1 + e⁻ˣ). */
    public static double value(double x) {
        double position = (Math.min(REACH, Math.max(-REACH, x)) + REACH) * NODES_PER_UNIT;
        int node = (int) position;
        return TABLE[node] + (position - node) * (TABLE[node + 1] - TABLE[node]);
    }
}
