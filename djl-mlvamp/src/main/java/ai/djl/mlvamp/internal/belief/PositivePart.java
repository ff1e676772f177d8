package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Normal;

/** The moments of N(t, 1) given that it is positive, from a table, to within 1e-5. */
final class PositivePart {
    /** The table holds |t| below this. */
    static final int REACH = 10;

    /** The inverse Mills ratio λ(t). */
    static final int LAMBDA = 0;

    static final int MEAN = 1;
    static final int VARIANCE = 2;

    private static final int FIELDS = 3;
    private static final int NODES_PER_UNIT = 128;
    private static final float[] TABLE = tabulate();

    private PositivePart() {}

    static float read(float t, int field) {
        float place = (t + REACH) * NODES_PER_UNIT;
        int node = (int) place;
        int at = node * FIELDS + field;
        return TABLE[at] + (place - node) * (TABLE[at + FIELDS] - TABLE[at]);
    }

    private static float[] tabulate() {
        float[] table = new float[(2 * REACH * NODES_PER_UNIT + 2) * FIELDS];
        for (int at = 0; at < table.length; at += FIELDS) {
            double t = (double) at / (FIELDS * NODES_PER_UNIT) - REACH;
            double lambda = Normal.inverseMills(t);
            table[at + LAMBDA] = (float) lambda;
            table[at + MEAN] = (float) Normal.positiveMean(t, lambda);
            table[at + VARIANCE] = (float) Normal.positiveVariance(t, lambda);
        }
        return table;
    }
}
