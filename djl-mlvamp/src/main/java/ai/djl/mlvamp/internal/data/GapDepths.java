package ai.djl.mlvamp.internal.data;

import ai.djl.mlvamp.measure.ImageShape;
import java.util.Arrays;
import java.util.Optional;

/**
 * How far each value of a row lies from the nearest observed one, in steps to any of its neighbours
 * within its channel. Immutable, and its array is shared.
 */
public final class GapDepths {

    /**
     * A row has holes, and not just scattered gaps, if this share of its hidden values touch no
     * observed one.
     */
    private static final double HOLE_SHARE = 0.4;

    /** Each value's depth: 0 if it is observed, and with no grid 1 if it is not. */
    public final int[] depths;

    /** How many values are hidden. */
    public final int hidden;

    public final boolean hasHoles;
    public final int deepest;

    /** Measures a mask on a grid, if its values lie on one. */
    public GapDepths(boolean[] seen, Optional<ImageShape> grid) {
        this(transform(seen, grid));
    }

    /** Returns the depths alone. */
    public static int[] transform(boolean[] seen, Optional<ImageShape> grid) {
        int[] depths = new int[seen.length];
        int far = grid.map(shape -> Math.max(shape.height(), shape.width())).orElse(1);
        int[] gaps = {};
        int count = 0;
        for (int i = 0; i < seen.length; i++) {
            if (!seen[i]) {
                gaps = count < gaps.length ? gaps : Arrays.copyOf(gaps, 2 * count + 1);
                gaps[count++] = i;
                depths[i] = far;
            }
        }
        // The two passes of Rosenfeld and Pfaltz's distance transform.
        for (int n = 0; grid.isPresent() && n < count; n++) {
            approach(depths, grid.get(), gaps[n], 1);
        }
        for (int n = count - 1; grid.isPresent() && n >= 0; n--) {
            approach(depths, grid.get(), gaps[n], -1);
        }
        return depths;
    }

    /** Takes over depths that are known. */
    public GapDepths(int[] depths) {
        this.depths = depths;
        int count = 0;
        int inner = 0;
        int most = 0;
        for (int depth : depths) {
            if (depth > 0) {
                count++;
                inner += depth > 1 ? 1 : 0;
                most = Math.max(most, depth);
            }
        }
        hidden = count;
        deepest = most;
        hasHoles = inner > HOLE_SHARE * hidden;
    }

    /**
     * Lowers a depth to one more than that of a neighbour that a pass, forwards or backwards, has
     * met.
     */
    private static void approach(int[] depths, ImageShape shape, int at, int step) {
        int plane = shape.height() * shape.width();
        int pixel = shape.interleaved() ? at / shape.channels() : at % plane;
        int channel = shape.interleaved() ? at % shape.channels() : at / plane;
        int y = pixel / shape.width();
        int x = pixel % shape.width();
        for (int n = 0; n < 4; n++) {
            int row = n == 3 ? y : y - step;
            int column = n == 3 ? x - step : x + n - 1;
            if (row >= 0 && row < shape.height() && column >= 0 && column < shape.width()) {
                depths[at] = Math.min(depths[at], depths[shape.index(row, column, channel)] + 1);
            }
        }
    }
}
