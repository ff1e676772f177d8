package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/**
 * Cuts a grid into windows, has them solved a block at a time, and merges their answers. Wanted
 * places are in rising order.
 */
final class Sliding {

    /**
     * Windows are solved in blocks of about this many values, so that memory does not grow with the
     * grid.
     */
    private static final int BLOCK_VALUES = 1 << 17;

    private final Window window;
    private final WindowModel model;

    Sliding(WindowModel model) {
        window = model.window();
        this.model = model;
    }

    /** Fills the wanted gaps of a grid in place, and sets their variances. */
    void fill(Grid grid, float[] variance, int[] wanted) {
        boolean thinned = window.overlapsDensely();
        merge(
                grid,
                variance,
                wanted,
                Corners.covering(grid, window, wanted, window.stride(), 0, 0, thinned),
                false);
    }

    /**
     * Does the same from windows that are mostly known, and leaves any gap that none of those
     * holds.
     */
    void fillFromKnown(Grid grid, float[] variance, int[] wanted) {
        List<int[]> corners = Corners.covering(grid, window, wanted, window.stride(), 0, 0, false);
        corners.removeIf(corner -> 2 * gaps(window.cut(grid, corner)) > window.size());
        merge(grid, variance, wanted, corners, false);
    }

    /**
     * Denoises the wanted values in place. Shifts move the windows, so that their edges leave no
     * pattern.
     */
    void denoise(Grid grid, float[] variance, int[] wanted, int shift) {
        merge(
                grid,
                variance,
                wanted,
                Corners.covering(grid, window, wanted, window.stride(), shift, shift, false),
                true);
    }

    /**
     * Draws the wanted gaps jointly, in place. Windows that do not overlap draw their middles
     * together, and each later set sees what the earlier ones drew.
     */
    void draw(Grid grid, int[] wanted, RandomGenerator random) {
        int side =
                window.height() == 1 ? window.width() : Math.min(window.height(), window.width());
        float[] values = grid.values();
        for (int set = 0; set < 5; set++) {
            // The last set draws whatever is left, which lies along the edges.
            boolean whole = set == 4;
            int[] left = Arrays.stream(wanted).filter(i -> Float.isNaN(values[i])).toArray();
            List<int[]> corners =
                    Corners.covering(
                            grid,
                            window,
                            left,
                            side,
                            set / 2 * side / 2,
                            set % 2 * side / 2,
                            false);
            solve(
                    grid,
                    corners,
                    windows -> model.draw(windows, random),
                    (places, draw) -> {
                        for (int n = 0; n < places.length; n++) {
                            if ((whole || window.isInMiddle(n))
                                    && Arrays.binarySearch(left, places[n]) >= 0) {
                                values[places[n]] = draw[n];
                            }
                        }
                    });
        }
    }

    static int gaps(float[] values) {
        int count = 0;
        for (float value : values) {
            count += Float.isNaN(value) ? 1 : 0;
        }
        return count;
    }

    /** Windows share their data, so their variances are averaged. */
    private void merge(
            Grid grid, float[] variance, int[] wanted, List<int[]> corners, boolean denoising) {
        float[] values = grid.values();

        float[] mean = new float[wanted.length];
        float[] weights = new float[wanted.length];
        solve(
                grid,
                corners,
                model::solve,
                (places, found) -> {
                    for (int n = 0, at = -1; n < places.length; n++) {
                        int i = places[n];
                        if (i < 0 || !(denoising || Float.isNaN(values[i]))) {
                            continue;
                        }
                        // Most places follow the last one in their row, and need no search.
                        boolean follows = at >= 0 && at + 1 < wanted.length && wanted[at + 1] == i;
                        at = follows ? at + 1 : Arrays.binarySearch(wanted, i);
                        if (at >= 0) {
                            float spread = found.variance()[n];
                            float weight =
                                    weight(
                                            Float.isNaN(spread) ? 1 : 1 / (spread + 1e-9f),
                                            denoising);
                            weights[at] += weight;
                            mean[at] += weight / weights[at] * (found.mean()[n] - mean[at]);
                            variance[i] += weight / weights[at] * (spread - variance[i]);
                        }
                    }
                });
        for (int at = 0; at < wanted.length; at++) {
            values[wanted[at]] = weights[at] > 0 ? mean[at] : values[wanted[at]];
        }
    }

    /**
     * A signal's windows differ much in how far they see, so the best count for more. A picture's
     * window may take a gap for flat where it is not, so its precision counts for less.
     */
    private float weight(float precision, boolean denoising) {
        if (window.height() == 1) {
            return precision * precision;
        }
        return denoising ? precision : (float) Math.sqrt(precision);
    }

    /**
     * Hands each window's answer to a reader, with the place of each of its values, or −1 beyond
     * the edge.
     */
    private <T> void solve(
            Grid grid,
            List<int[]> corners,
            Function<List<float[]>, List<T>> solver,
            BiConsumer<int[], T> reader) {
        List<int[]> sorted = byMask(grid, corners);
        int block = Math.max(1, BLOCK_VALUES / window.size());
        for (int first = 0; first < sorted.size(); first += block) {
            Interrupts.check();
            List<int[]> some = sorted.subList(first, Math.min(sorted.size(), first + block));
            List<T> results =
                    solver.apply(some.stream().map(corner -> window.cut(grid, corner)).toList());
            for (int n = 0; n < results.size(); n++) {
                reader.accept(window.places(grid, some.get(n)), results.get(n));
            }
        }
    }

    /** Brings windows with the same gaps together, so that they share their factorisations. */
    private List<int[]> byMask(Grid grid, List<int[]> corners) {
        long[] keys = new long[corners.size()];
        for (int n = 0; n < keys.length; n++) {
            int hash = 0;
            for (float value : window.cut(grid, corners.get(n))) {
                hash = 31 * hash + (Float.isNaN(value) ? 1 : 0);
            }
            keys[n] = (long) hash << Integer.SIZE | n;
        }
        return Arrays.stream(keys).sorted().mapToObj(key -> corners.get((int) key)).toList();
    }
}
