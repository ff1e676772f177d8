package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Normal;

/** The moments of max(x − t, 0) for x ~ N(0, 1) and t ≥ 0, from a table, to within 1e-5. */
final class Ramp {
    /** P(x > t). */
    static final int BEYOND = 0;

    static final int MEAN = 1;
    static final int VARIANCE = 2;

    /** φ(t). */
    static final int DENSITY = 3;

    private static final int FIELDS = 4;
    private static final int NODES_PER_UNIT = 128;

    /** From this node on, all the moments count as zero. */
    private static final int LAST = 6 * NODES_PER_UNIT;

    private static final float[] TABLE = tabulate();

    private Ramp() {}

    /**
     * Sets each input's standard deviation, and its distance from a kink as a place in the table.
     */
    static void standardise(
            float[] means, float kink, float[] variances, int count, float[] sds, float[] places) {
        for (int n = 0; n < count; n++) {
            sds[n] = (float) Math.sqrt(variances[n]);
            places[n] = Math.min(LAST, NODES_PER_UNIT * Math.abs(means[n] - kink) / sds[n]);
        }
    }

    /** Returns one moment, part of the way from a node to the next. */
    static float read(int node, int field, float across) {
        int at = node * FIELDS + field;
        return TABLE[at] + across * (TABLE[at + FIELDS] - TABLE[at]);
    }

    private static float[] tabulate() {
        float[] table = new float[(LAST + 2) * FIELDS];
        for (int node = 0; node < LAST; node++) {
            double t = (double) node / NODES_PER_UNIT;
            double beyond = Normal.cdf(-t);
            double mean = Normal.density(t) - t * beyond;
            table[node * FIELDS + BEYOND] = (float) beyond;
            table[node * FIELDS + MEAN] = (float) mean;
            table[node * FIELDS + VARIANCE] = (float) (beyond - t * mean - mean * mean);
            table[node * FIELDS + DENSITY] = (float) Normal.density(t);
        }
        return table;
    }
}
