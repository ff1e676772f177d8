package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.measure.ImageShape;
import java.util.Arrays;
import java.util.Comparator;
import java.util.stream.IntStream;

/**
 * The correlation of an image's residual, which depends on the offset within one channel.
 * Immutable.
 */
final class Neighbours {
    /** With no examples to go by, a bounded image's standardised residual has this variance. */
    static final double DEFAULT_LEVEL = 0.17;

    private static final double DEFAULT_CORRELATED_SHARE = 0.88;
    private static final int REACH = Calibration.REACH;
    private static final int SEARCH = REACH / 2;

    /** Offsets within the search window, nearest first. */
    private static final int[][] OFFSETS =
            IntStream.rangeClosed(-SEARCH, SEARCH)
                    .boxed()
                    .flatMap(
                            dy ->
                                    IntStream.rangeClosed(-SEARCH, SEARCH)
                                            .mapToObj(dx -> new int[] {dy, dx}))
                    .sorted(
                            Comparator.comparingInt(
                                    offset -> offset[0] * offset[0] + offset[1] * offset[1]))
                    .skip(1)
                    .toArray(int[][]::new);

    private final ImageShape shape;
    private final float[] table = new float[(REACH + 1) * (2 * REACH + 1)];
    private final int[] rows;
    private final int[] columns;
    private final int down;
    private final int across;

    /** Takes a calibration's table, or an empty one for a correlation that decays over a pixel. */
    Neighbours(ImageShape shape, float[] fitted) {
        this.shape = shape;
        for (int k = 0; k < table.length; k++) {
            table[k] =
                    (float)
                            (fitted.length > 0
                                    ? fitted[k] / fitted[0]
                                    : DEFAULT_CORRELATED_SHARE
                                            * Math.exp(-Math.hypot(rowOffset(k), columnOffset(k))));
        }
        across = shape.interleaved() ? shape.channels() : 1;
        down = across * shape.width();
        rows = IntStream.range(0, shape.size()).map(i -> i / down % shape.height()).toArray();
        columns = IntStream.range(0, shape.size()).map(i -> i / across % shape.width()).toArray();
    }

    static int rowOffset(int entry) {
        return entry / (2 * REACH + 1);
    }

    /** A row's entries run from 0 to R, and then from −R to −1. */
    static int columnOffset(int entry) {
        return (entry + REACH) % (2 * REACH + 1) - REACH;
    }

    /** Returns the correlation, with a share of its strength. */
    Kriging.Correlation weakened(double share) {
        return (one, other) ->
                one == other
                        ? 1
                        : share * at(rows[other] - rows[one], columns[other] - columns[one]);
    }

    /** Returns the mean correlation between adjacent pixels. */
    double adjacent() {
        return (at(0, 1) + at(1, 0)) / 2;
    }

    /**
     * Returns the value at an offset from another, in the same channel, or −1 outside the image.
     */
    int shifted(int index, int dy, int dx) {
        int row = rows[index] + dy;
        int column = columns[index] + dx;
        return row >= 0 && row < shape.height() && column >= 0 && column < shape.width()
                ? index + dy * down + dx * across
                : -1;
    }

    /** Returns some values, each followed by a seen one that lies just right of it or below it. */
    int[] adjacentPairs(int[] values, boolean[] seen) {
        int[] pairs = new int[4 * values.length];
        int count = 0;
        for (int i : values) {
            for (int dy = 0; dy < 2; dy++) {
                int j = shifted(i, dy, 1 - dy);
                if (j >= 0 && seen[j]) {
                    pairs[count++] = i;
                    pairs[count++] = j;
                }
            }
        }
        return Arrays.copyOf(pairs, count);
    }

    /** Returns the nearest seen values whose index is below a bound. */
    int[] nearest(int index, boolean[] seen, int bound, int most) {
        int[] found = new int[most];
        int count = 0;
        for (int k = 0; k < OFFSETS.length && count < most; k++) {
            int other = shifted(index, OFFSETS[k][0], OFFSETS[k][1]);
            if (other >= 0 && other < bound && seen[other]) {
                found[count++] = other;
            }
        }
        return Arrays.copyOf(found, count);
    }

    private double at(int dy, int dx) {
        return dy < 0
                ? at(-dy, -dx)
                : table[dy * (2 * REACH + 1) + Math.floorMod(dx, 2 * REACH + 1)];
    }
}
