package ai.djl.mlvamp.internal.calibration;

/**
 * What held-out gaps showed a model's variances to lack: a factor by a hidden value's depth in its
 * gap, times one by its position. Rows with holes have other factors than rows with scattered gaps.
 * Immutable, and its array is shared.
 *
 * @param values for scattered gaps and then for holes: the factors by depth, and then those by
 *     position
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record VarianceFactors(float[] values) {

    /** The number of factors by depth. */
    public static final int DEPTHS = 12;

    /**
     * Returns the place of a depth's factor. Depths up to 4 have their own, and later groups widen.
     */
    public static int group(int depth) {
        return Math.min(
                DEPTHS - 1, depth <= 4 ? depth - 1 : (int) (2 * Math.log(depth - 1) / Math.log(2)));
    }

    /**
     * Gives a value of a table no factor. Its depth is always 1. Call it before the factors are
     * shared.
     */
    public void exempt(int position) {
        for (int start = 0; start < values.length; start += values.length / 2) {
            values[start + DEPTHS + position] = 1 / values[start];
        }
    }

    /** Returns the factor on each value's variance under a mask. */
    public float[] under(GapDepths gaps) {
        int start = gaps.hasHoles ? values.length / 2 : 0;
        float[] factors = new float[gaps.depths.length];
        for (int i = 0; i < factors.length; i++) {
            factors[i] =
                    gaps.depths[i] == 0
                            ? 1
                            : values[start + group(gaps.depths[i])] * values[start + DEPTHS + i];
        }
        return factors;
    }
}
