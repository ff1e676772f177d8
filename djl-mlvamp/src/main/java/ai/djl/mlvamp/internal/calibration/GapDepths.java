package ai.djl.mlvamp.internal.calibration;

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

    private static int[] transform(boolean[] seen, Optional<ImageShape> grid) {
        int[] depths = new int[seen.length];
        int far = grid.map(shape -> Math.max(shape.height(), shape.width())).orElse(1);
        Arrays.setAll(depths, i -> seen[i] ? 0 : far);
        grid.ifPresent(
                shape -> {
                    for (int channel = 0; channel < shape.channels(); channel++) {
                        sweep(depths, shape, channel, 1);
                        sweep(depths, shape, channel, -1);
                    }
                });
        return depths;
    }

    /** Takes over depths that are known. */
    public GapDepths(int[] depths) {
        this.depths = depths;
        int count = 0;
        int inner = 0;
        int most = 0;
        for (int depth : depths) {
            count += depth > 0 ? 1 : 0;
            inner += depth > 1 ? 1 : 0;
            most = Math.max(most, depth);
        }
        hidden = count;
        deepest = most;
        hasHoles = inner > HOLE_SHARE * hidden;
    }

    /** One pass of Rosenfeld and Pfaltz's distance transform, forwards or backwards. */
    private static void sweep(int[] depths, ImageShape shape, int channel, int step) {
        for (int y = step > 0 ? 0 : shape.height() - 1; y >= 0 && y < shape.height(); y += step) {
            for (int x = step > 0 ? 0 : shape.width() - 1; x >= 0 && x < shape.width(); x += step) {
                int at = shape.index(y, x, channel);
                for (int n = 0; depths[at] > 0 && n < 4; n++) {
                    int row = n == 3 ? y : y - step;
                    int column = n == 3 ? x - step : x + n - 1;
                    if (row >= 0 && row < shape.height() && column >= 0 && column < shape.width()) {
                        depths[at] =
                                Math.min(depths[at], depths[shape.index(row, column, channel)] + 1);
                    }
                }
            }
        }
    }
}
