package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/**
 * Cuts a grid into windows, has them solved a block at a time, and merges their answers. Wanted
 * places are in rising order.
 */
record Sliding(WindowModel model, Window window) {

    /**
     * Windows are solved in blocks of about this many values, so that memory does not grow with the
     * grid.
     */
    private static final int BLOCK_VALUES = 1 << 17;

    Sliding(WindowModel model) {
        this(model, model.window());
    }

    /** Fills the wanted gaps of a grid in place, and sets their variances. */
    void fill(Grid grid, float[] variance, int[] wanted) {
        List<int[]> corners = lattice(0).covering(grid, wanted, window.overlapsDensely());
        merge(grid, variance, wanted, corners, false);
    }

    /**
     * Does the same from windows that are mostly known, and leaves any gap that none of those
     * holds.
     */
    void fillFromKnown(Grid grid, float[] variance, int[] wanted) {
        List<int[]> corners = lattice(0).covering(grid, wanted);
        corners.removeIf(corner -> 2 * gaps(window.cut(grid, corner)) > window.size());
        merge(grid, variance, wanted, corners, false);
    }

    /**
     * Denoises the wanted values in place. Shifts move the windows, so that their edges leave no
     * pattern.
     */
    void denoise(Grid grid, float[] variance, int[] wanted, int shift) {
        merge(grid, variance, wanted, lattice(shift).covering(grid, wanted), true);
    }

    /**
     * Draws the wanted gaps jointly, in place. Windows that do not overlap draw their middles
     * together, and each later set sees what the earlier ones drew.
     */
    void draw(Grid grid, int[] wanted, RandomGenerator random) {
        int side =
                window.height() == 1 ? window.width() : Math.min(window.height(), window.width());
        for (int set = 0; set < 5; set++) {
            int[] left = Indices.where(wanted, grid::isGap);
            Lattice apart = new Lattice(window, side, set / 2 * side / 2, set % 2 * side / 2);
            // The last set draws whatever is left, which lies along the edges.
            IntPredicate isDrawn = set == 4 ? n -> true : window::isInMiddle;
            for (List<int[]> corners : blocks(grid, apart.covering(grid, left))) {
                List<float[]> draws = model.draw(window.cut(grid, corners), random);
                for (int w = 0; w < draws.size(); w++) {
                    int[] places = window.places(grid, corners.get(w));
                    for (int n = 0; n < places.length; n++) {
                        if (isDrawn.test(n) && Arrays.binarySearch(left, places[n]) >= 0) {
                            grid.values()[places[n]] = draws.get(w)[n];
                        }
                    }
                }
            }
        }
    }

    static int gaps(float[] values) {
        int count = 0;
        for (float value : values) {
            count += Float.isNaN(value) ? 1 : 0;
        }
        return count;
    }

    private Lattice lattice(int shift) {
        return new Lattice(window, window.stride(), shift, shift);
    }

    /** Windows share their data, so their variances are averaged. */
    private void merge(
            Grid grid, float[] variance, int[] wanted, List<int[]> all, boolean denoising) {
        float[] mean = new float[wanted.length];
        float[] weights = new float[wanted.length];
        for (List<int[]> corners : blocks(grid, all)) {
            Iterator<int[]> corner = corners.iterator();
            for (Estimates found : model.solve(window.cut(grid, corners))) {
                int[] places = window.places(grid, corner.next());
                for (int n = 0, at = -1; n < places.length; n++) {
                    int i = places[n];
                    if (i < 0 || !(denoising || grid.isGap(i))) {
                        continue;
                    }
                    // Most places follow the last one in their row, and need no search.
                    boolean follows = at >= 0 && at + 1 < wanted.length && wanted[at + 1] == i;
                    at = follows ? at + 1 : Arrays.binarySearch(wanted, i);
                    if (at >= 0) {
                        float weight = weight(found.variance()[n], denoising);
                        weights[at] += weight;
                        mean[at] += weight / weights[at] * (found.mean()[n] - mean[at]);
                        variance[i] += weight / weights[at] * (found.variance()[n] - variance[i]);
                    }
                }
            }
        }
        for (int at = 0; at < wanted.length; at++) {
            grid.values()[wanted[at]] = weights[at] > 0 ? mean[at] : grid.values()[wanted[at]];
        }
    }

    /**
     * A signal's windows differ much in how far they see, so the best count for more. A picture's
     * window may take a gap for flat where it is not, so its precision counts for less.
     */
    private float weight(float variance, boolean denoising) {
        float precision = Float.isNaN(variance) ? 1 : 1 / (variance + 1e-9f);
        if (window.height() == 1) {
            return precision * precision;
        }
        return denoising ? precision : (float) Math.sqrt(precision);
    }

    /**
     * Splits windows into blocks. Those with the same gaps come together, so that they share their
     * factorisations.
     */
    private List<List<int[]>> blocks(Grid grid, List<int[]> corners) {
        long[] keys = new long[corners.size()];
        for (int n = 0; n < keys.length; n++) {
            int hash = 0;
            for (float value : window.cut(grid, corners.get(n))) {
                hash = 31 * hash + (Float.isNaN(value) ? 1 : 0);
            }
            keys[n] = (long) hash << Integer.SIZE | n;
        }
        List<int[]> sorted =
                Arrays.stream(keys).sorted().mapToObj(key -> corners.get((int) key)).toList();
        List<List<int[]>> blocks = new ArrayList<>();
        int size = Math.max(1, BLOCK_VALUES / window.size());
        for (int first = 0; first < keys.length; first += size) {
            blocks.add(sorted.subList(first, Math.min(keys.length, first + size)));
        }
        return blocks;
    }
}
