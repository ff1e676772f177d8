package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;

/**
 * What held-out gaps showed a model's variances to lack: a factor by a hidden value's depth in its
 * gap, times one by its position. A depth is the number of steps to the nearest observed value.
 * Immutable.
 */
public final class VarianceFactors {

    /** The number of factors by depth. */
    public static final int DEPTHS = 12;

    private final float[] byDepth;
    private final float[] byPosition;

    /**
     * Copies some factors.
     *
     * @param byDepth one for each {@link #group} of depths
     * @param byPosition one for each value of a row, or none
     */
    public VarianceFactors(float[] byDepth, float... byPosition) {
        Checks.length("list of factors by depth", byDepth.length, DEPTHS);
        this.byDepth = byDepth.clone();
        this.byPosition = byPosition.clone();
    }

    /**
     * Returns the place of a depth's factor. Depths up to 4 have their own, and later groups widen.
     */
    public static int group(int depth) {
        return Math.min(
                DEPTHS - 1, depth <= 4 ? depth - 1 : (int) (2 * Math.log(depth - 1) / Math.log(2)));
    }

    /** Returns the factor for each group of depths. */
    public float[] byDepth() {
        return byDepth.clone();
    }

    /** Returns the factor for each position, or none. */
    public float[] byPosition() {
        return byPosition.clone();
    }

    /**
     * Returns the factor on each value's variance, given its depth. An observed value, of depth 0,
     * gets 1.
     */
    public float[] at(int[] depths) {
        float[] factors = new float[depths.length];
        for (int i = 0; i < factors.length; i++) {
            float own = byPosition.length == 0 ? 1 : byPosition[i];
            factors[i] = depths[i] == 0 ? 1 : byDepth[group(depths[i])] * own;
        }
        return factors;
    }
}
