package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.BitSet;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/**
 * Fills a grid's gaps. A hole that is too deep for a window to see past is peeled from its rim
 * inwards, which carries edges and texture into it, and takes its broad shading from the picture at
 * half its size.
 *
 * @param adapts whether the model first learns from the grid, at each scale
 */
record GapFilling(WindowModel model, boolean adapts, int samples, RandomGenerator random) {

    /**
     * The coarse picture's share in a hole's shading. The two fills err differently, so their mean
     * beats either.
     */
    private static final float COARSE_SHARE = 0.5f;

    /** Returns the grid's values with the wanted gaps filled. Other gaps may stay NaN. */
    Estimates fill(Grid grid, int[] wanted) {
        Sliding sliding = new Sliding(adapts ? model.adaptedTo(grid, wanted) : model);
        Estimates found = Estimates.startingAt(grid.values(), samples);
        Grid mean = grid.with(found.mean());
        int[] depths = grid.depths();
        int side = Math.min(model.window().height(), model.window().width());
        int far = Math.max(grid.height(), grid.width());
        // A signal looks different at another scale, and a channel with nothing observed has no
        // rim.
        IntPredicate isDeep =
                i -> side > 1 && depths[i] < far && depths[i] > 1 && 2 * depths[i] >= side;
        int[] deep = Indices.where(wanted, isDeep);
        int[] shallow = Indices.where(wanted, isDeep.negate());
        float[] least = new float[depths.length];
        if (deep.length > 0) {
            // Where most values are hidden, blocks that need two would leave even fewer.
            Grid half = grid.halved(2 * Sliding.gaps(grid.values()) > depths.length ? 1 : 2);
            BitSet near = half.near(grid, deep, Math.max(2, side / 4 + 1));
            Estimates coarse = fill(half, near.stream().filter(half::isGap).toArray());
            int[] holes = Indices.where(wanted, i -> near.get(half.under(grid, i)));
            peel(mean, holes, depths, ring -> sliding.fillFromKnown(mean, found.variance(), ring));
            shade(mean, half.with(coarse.mean()), holes, isDeep);
            for (int n = 0; n < samples; n++) {
                Grid draw = grid.with(found.draws().get(n));
                peel(draw, holes, depths, ring -> sliding.draw(draw, ring, random));
                shade(draw, half.with(coarse.draws().get(n)), holes, isDeep);
            }
            Grid spread = half.with(coarse.variance());
            for (int i : holes) {
                // Each ring took the last for the truth, so its own variance is too small.
                least[i] = Math.max(found.variance()[i], spread.at(grid, i));
            }
        }
        sliding.fill(mean, found.variance(), shallow);
        found.draws().forEach(draw -> sliding.draw(grid.with(draw), shallow, random));
        Arrays.stream(wanted)
                .forEach(i -> found.variance()[i] = Math.max(found.variance()[i], least[i]));
        return found;
    }

    /** Fills holes a ring at a time. What a ring leaves joins the next. */
    private void peel(Grid grid, int[] holes, int[] depths, Consumer<int[]> filler) {
        int deepest = Arrays.stream(holes).map(i -> depths[i]).max().orElseThrow();
        int[] left = holes;
        int step = model.window().stride();
        for (int reach = step; reach < deepest + step; reach += step) {
            int limit = reach;
            filler.accept(Indices.where(left, i -> depths[i] <= limit));
            left = Indices.where(left, grid::isGap);
        }
    }

    /**
     * Moves the deep values' shading towards the coarse picture's, and hides their rim again, for
     * windows to join up.
     */
    private static void shade(Grid grid, Grid coarse, int[] holes, IntPredicate isDeep) {
        float[] values = grid.values();
        for (int i : holes) {
            values[i] = Float.isNaN(values[i]) ? coarse.at(grid, i) : values[i];
        }
        Grid change = coarse.with(Vectors.plus(coarse.values(), -1, grid.halved(1).values()));

        for (int i : holes) {
            values[i] = isDeep.test(i) ? values[i] + COARSE_SHARE * change.at(grid, i) : Float.NaN;
        }
    }
}
