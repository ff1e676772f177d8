package ai.djl.mlvamp.window;

import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.BitSet;
import java.util.List;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Fills a grid's gaps. In a picture, values that lie too deep for a window to see past come from
 * the picture at half its size.
 */
final class GapFilling {

    private final Inverter problem;
    private final Sliding sliding;
    private final Window window;

    GapFilling(Inverter problem, Sliding sliding) {
        this.problem = problem;
        this.sliding = sliding;
        window = sliding.window;
    }

    /** Returns the filled values and their variances, given the depth of each. */
    Sliding.Moments fill(Grid grid, int[] depths) {
        return fill(grid, depths, all -> sliding.fill(problem, all));
    }

    private Sliding.Moments fill(Grid grid, int[] depths, Function<Grid, Sliding.Moments> pass) {
        Grid half = coarser(grid, depths);
        if (half == null) {
            return pass.apply(grid);
        }
        int side = Math.min(window.height(), window.width());
        BitSet needed = half.near(grid, i -> isDeep(depths[i]), Math.max(2, side / 4 + 1));
        Sliding.Moments coarse =
                fill(half, half.depths(), part -> sliding.fill(problem, part, needed::get));
        Sliding.Moments fine = pass.apply(withDeepValues(grid, depths, half.with(coarse.mean())));
        Grid coarseVariance = half.with(coarse.variance());
        // Around a deep value, the windows took the coarse picture for the truth.
        for (int i = 0; i < depths.length; i++) {
            if (depths[i] > 0 && needed.get(half.under(grid, i))) {
                fine.variance()[i] = Math.max(fine.variance()[i], coarseVariance.at(grid, i));
            }
        }
        return fine;
    }

    /**
     * Draws the gaps jointly. Windows that do not overlap draw their middles together, and each
     * later set sees what the earlier ones drew.
     */
    float[] draw(Grid grid, int[] depths, RandomGenerator random) {
        Grid half = coarser(grid, depths);
        Grid drawn =
                half == null
                        ? grid.with(grid.values().clone())
                        : withDeepValues(
                                grid, depths, half.with(draw(half, half.depths(), random)));
        int side =
                window.height() == 1 ? window.width() : Math.min(window.height(), window.width());
        for (int set = 0; set < 5; set++) {
            // The last set draws whatever is left, which lies along the edges.
            boolean whole = set == 4;
            SolverOptions one =
                    sliding.options.toBuilder().optSamples(1).optSeed(random.nextLong()).build();
            List<int[]> corners =
                    Corners.covering(
                            drawn,
                            window,
                            side,
                            set / 2 * side / 2,
                            set % 2 * side / 2,
                            i -> Float.isNaN(drawn.values()[i]));
            sliding.solve(
                    problem,
                    drawn.with(drawn.values().clone()),
                    corners,
                    one,
                    (places, posterior) ->
                            take(
                                    posterior.restoredSamples().get(0),
                                    places,
                                    whole,
                                    drawn.values()));
        }
        return drawn.values();
    }

    /** Fills the gaps in a window's middle, or in the whole of it, from its draw. */
    private void take(float[] draw, int[] places, boolean whole, float[] values) {
        for (int n = 0; n < places.length; n++) {
            if (places[n] >= 0 && Float.isNaN(values[places[n]]) && (whole || isInMiddle(n))) {
                values[places[n]] = draw[n];
            }
        }
    }

    private boolean isInMiddle(int place) {
        int pixel =
                window.interleaved()
                        ? place / window.channels()
                        : place % (window.height() * window.width());
        return isInMiddle(pixel % window.width(), window.width())
                && (window.height() == 1 || isInMiddle(pixel / window.width(), window.height()));
    }

    private static boolean isInMiddle(int at, int side) {
        return at >= side / 4 && at < side / 4 + (side + 1) / 2;
    }

    /**
     * Returns the grid at half its size if it has deep values, and anything observed. A series
     * looks different at another scale.
     */
    private @Nullable Grid coarser(Grid grid, int[] depths) {
        int deepest = 0;
        long hidden = 0;
        for (int depth : depths) {
            deepest = Math.max(deepest, depth);
            hidden += depth > 0 ? 1 : 0;
        }
        if (window.height() == 1
                || !isDeep(deepest)
                || deepest >= Math.max(grid.height(), grid.width())) {
            return null;
        }
        // Where most values are hidden, blocks that need two would leave even fewer.
        return grid.halved(2 * hidden > grid.values().length ? 1 : 2);
    }

    private Grid withDeepValues(Grid grid, int[] depths, Grid coarse) {
        float[] values = grid.values().clone();
        for (int i = 0; i < values.length; i++) {
            values[i] = isDeep(depths[i]) ? coarse.at(grid, i) : values[i];
        }
        return grid.with(values);
    }

    private boolean isDeep(int depth) {
        return 2 * depth >= Math.min(window.height(), window.width()) && depth > 1;
    }
}
