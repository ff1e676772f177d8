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

    private Logistic() {}

    /** Returns 1 / (1 + e⁻ˣ). */
    public static double value(double x) {
        double position = (Math.min(REACH, Math.max(-REACH, x)) + REACH) * NODES_PER_UNIT;
        int node = (int) position;
        return TABLE[node] + (position - node) * (TABLE[node + 1] - TABLE[node]);
    }
}
