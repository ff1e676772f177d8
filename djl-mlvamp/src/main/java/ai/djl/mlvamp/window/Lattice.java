package ai.djl.mlvamp.window;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The places at which windows start. A corner is the channel, the row and the column of one. The
 * last along each axis ends at the edge.
 *
 * @param down how far the lattice is shifted downwards
 * @param across and how far to the right
 */
record Lattice(Window window, int stride, int down, int across) {
    /** Returns the corners of the windows that hold a wanted place. */
    List<int[]> covering(Grid grid, int[] wanted) {
        return covering(grid, wanted, false);
    }

    /**
     * Does the same, or takes only every other window, as on a chessboard, and only for a place a
     * stride or more from its rim. That is a third of them.
     */
    List<int[]> covering(Grid grid, int[] wanted, boolean thinned) {
        Axis rows = new Axis(grid.height(), window.height(), stride, down, thinned ? stride : 0);
        Axis columns = new Axis(grid.width(), window.width(), stride, across, thinned ? stride : 0);
        int layers = grid.channels() / window.channels();
        // A grey model's channels come together, since they usually share their mask.
        BitSet chosen = new BitSet();
        for (int place : wanted) {
            int x = grid.column(place);
            int y = grid.row(place);
            int layer = grid.channel(place) % layers;
            for (int r = rows.first[y]; r < rows.end[y]; r++) {
                for (int c = columns.first[x]; c < columns.end[x]; c++) {
                    if (!thinned || (r + c) % 2 == 0 || rows.isAtEdge(r) || columns.isAtEdge(c)) {
                        chosen.set((r * columns.starts.length + c) * layers + layer);
                    }
                }
            }
        }
        List<int[]> corners = new ArrayList<>();
        for (int n : chosen.stream().toArray()) {
            int at = n / layers;
            int row = rows.starts[at / columns.starts.length];
            corners.add(new int[] {n % layers, row, columns.starts[at % columns.starts.length]});
        }
        return corners;
    }

    /** Where the windows start along one axis, and the run of them that holds each position. */
    private static final class Axis {

        final int[] starts;
        final int[] first;
        final int[] end;

        /** A window holds no position in its rim, but at the grid's edge. */
        Axis(int length, int side, int stride, int shift, int rim) {
            int last = Math.max(length - side, 0);
            IntStream lattice =
                    IntStream.iterate(shift % stride, at -> at < last, at -> at + stride);
            starts = IntStream.concat(IntStream.of(0, last), lattice).sorted().distinct().toArray();
            first = new int[length];
            end = new int[length];
            for (int n = 0; n < starts.length; n++) {
                int to = n == starts.length - 1 ? length : starts[n] + side - rim;
                for (int at = n == 0 ? 0 : starts[n] + rim; at < to; at++) {
                    first[at] = end[at] == 0 ? n : first[at];
                    end[at] = n + 1;
                }
            }
        }

        boolean isAtEdge(int n) {
            return n == 0 || n == starts.length - 1;
        }
    }
}
