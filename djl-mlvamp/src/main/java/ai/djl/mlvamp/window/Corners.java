package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/**
 * Chooses the windows to solve. A corner is the channel, the row and the column at which one
 * starts.
 */
final class Corners {

    private Corners() {}

    /**
     * Returns those of a shifted lattice that hold a wanted place. The last along each axis ends at
     * the edge.
     */
    static List<int[]> covering(
            Grid grid, Window window, int stride, int down, int across, IntPredicate wanted) {
        return find(
                grid,
                window,
                starts(grid.height(), window.height(), stride, down),
                starts(grid.width(), window.width(), stride, across),
                0,
                wanted);
    }

    /**
     * Returns every other window, as on a chessboard, that has a wanted place a stride or more from
     * its rim. That is a third of them, and costs about 0.1 dB.
     */
    static List<int[]> centredOn(Grid grid, Window window, IntPredicate wanted) {
        int stride = window.stride();
        return find(
                grid,
                window,
                starts(grid.height(), window.height(), stride, 0),
                starts(grid.width(), window.width(), stride, 0),
                stride,
                wanted);
    }

    private static List<int[]> find(
            Grid grid, Window window, int[] rows, int[] columns, int rim, IntPredicate wanted) {
        List<int[]> corners = new ArrayList<>();
        for (int r = 0; r < rows.length; r++) {
            Interrupts.check();
            int[] down = span(rows, r, window.height(), rim, grid.height());
            for (int c = 0; c < columns.length; c++) {
                boolean atEdge =
                        r == 0 || c == 0 || r == rows.length - 1 || c == columns.length - 1;
                if (rim > 0 && !atEdge && (r + c) % 2 == 1) {
                    continue;
                }
                int[] across = span(columns, c, window.width(), rim, grid.width());
                // A grey model's channels come together, since they usually share their mask.
                for (int channel = 0; channel < grid.channels(); channel += window.channels()) {
                    if (holds(grid, channel, channel + window.channels(), down, across, wanted)) {
                        corners.add(new int[] {channel, rows[r], columns[c]});
                    }
                }
            }
        }
        return corners;
    }

    /**
     * Returns where a window starts and ends without its rim, which it keeps at the grid's edge.
     */
    private static int[] span(int[] starts, int n, int side, int rim, int length) {
        return new int[] {
            n == 0 ? 0 : starts[n] + rim, n == starts.length - 1 ? length : starts[n] + side - rim
        };
    }

    private static boolean holds(
            Grid grid, int channel, int end, int[] down, int[] across, IntPredicate wanted) {
        for (int c = channel; c < end; c++) {
            for (int y = down[0]; y < down[1]; y++) {
                for (int x = across[0]; x < across[1]; x++) {
                    if (wanted.test(grid.index(c, y, x))) {
                        return true;
                    }
                }
            }
        }
        return false;
    }

    private static int[] starts(int length, int side, int stride, int shift) {
        int last = Math.max(length - side, 0);
        return IntStream.concat(
                        IntStream.of(0, last),
                        IntStream.iterate(shift % stride, at -> at < last, at -> at + stride))
                .sorted()
                .distinct()
                .toArray();
    }
}
