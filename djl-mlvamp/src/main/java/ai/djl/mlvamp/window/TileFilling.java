package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.HoldOut;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntConsumer;
import java.util.random.RandomGenerator;

/**
 * Fills a picture's gaps tile by tile, with a model that each tile may teach. Copies of the gaps,
 * hidden beside them in a few tiles, show whether that teaching helps, and what factors make the
 * variances true.
 */
record TileFilling(Job job, Tiles tiles) {

    /** One tile in so many is tested. */
    private static final int TILES_FOR_A_TEST = 8;

    private static final int TESTED_PIXELS = 2000;
    private static final int MOST_COPIES = 20;

    /** How far a copy of the gaps lies from them, at most, beyond their own depth. */
    private static final int SHIFT = 24;

    /**
     * The trained model is kept only if its error is clearly less, since a small test is a noisy
     * one.
     */
    private static final double CLEARLY_LESS = 0.9;

    /** Returns the moments of a picture's gaps, which are given in rising order. */
    Estimates fill(int[] gaps) {
        List<Tiles.Tile> damaged = tiles.around(gaps);
        List<Tiles.Tile> largest = new ArrayList<>(damaged);
        largest.sort(Comparator.comparingInt(tile -> -tile.places().length));
        HoldOut trained = test(largest, false);
        HoldOut adapted = job.model().adapts() ? test(largest, true) : trained;
        boolean adapts = !(trained.score().rmse() < CLEARLY_LESS * adapted.score().rmse());
        VarianceFactors factors = (adapts ? adapted : trained).fitByDepth();
        int samples = job.options().samples();
        Estimates all = Estimates.startingAt(new float[gaps.length], samples);
        IntConsumer task =
                t -> {
                    Tiles.Tile tile = damaged.get(t);
                    Grid grid = tiles.read(tile);
                    int[] wanted = tiles.inside(tile);
                    Estimates rough = fill(grid, wanted, adapts, samples, t);
                    Estimates found = calibrated(rough, factors, grid.depths());
                    for (int n = 0; n < wanted.length; n++) {
                        all.set(Arrays.binarySearch(gaps, tile.places()[n]), found, wanted[n]);
                    }
                };
        job.forEach(damaged.size(), "Filling tiles", task);
        return all;
    }

    private HoldOut test(List<Tiles.Tile> largest, boolean adapts) {
        HoldOut[] tests = new HoldOut[(largest.size() + TILES_FOR_A_TEST - 1) / TILES_FOR_A_TEST];
        IntConsumer task = n -> tests[n] = test(largest.get(n * TILES_FOR_A_TEST), adapts);
        job.forEach(tests.length, "Testing", task);
        return HoldOut.join(List.of(tests));
    }

    /**
     * Draws that build on each other have a spread of their own, so they are held to the calibrated
     * variances, depth by depth.
     */
    private static Estimates calibrated(Estimates found, VarianceFactors factors, int[] depths) {
        float[] mean = found.mean();
        float[] variance = Vectors.times(found.variance(), factors.at(depths));
        List<HoldOut> spreads = new ArrayList<>();
        for (float[] draw : found.draws()) {
            Measurement drawn = Measurement.of(draw).withNanHidden();
            spreads.add(HoldOut.of(drawn, depths, mean, Vectors.sqrt(variance)));
        }
        float[] excess = HoldOut.join(spreads).fitByDepth().at(depths);
        for (float[] draw : found.draws()) {
            for (int i = 0; i < draw.length; i++) {
                draw[i] = mean[i] + (draw[i] - mean[i]) / (float) Math.sqrt(excess[i]);
            }
        }
        return new Estimates(mean, variance, found.draws());
    }

    private Estimates fill(Grid grid, int[] wanted, boolean adapts, int samples, int tile) {
        RandomGenerator random = new SplittableRandom(31 * job.options().seed() + tile);
        GapFilling filling = new GapFilling(job.model(), adapts, samples, random);
        return job.model().adapts()
                ? Colours.fill(grid, wanted, filling)
                : filling.fill(grid, wanted);
    }

    private HoldOut test(Tiles.Tile tile, boolean adapts) {
        Grid grid = tiles.read(tile);
        Grid masked = withCopies(grid, tiles.inside(tile));
        int[] wanted = Indices.where(masked.gaps(), i -> !grid.isGap(i));

        Estimates found = fill(masked, wanted, adapts, 0, 0);
        Measurement truth = Measurement.of(grid.values()).withNanHidden();
        return HoldOut.of(truth, masked.depths(), found.mean(), Vectors.sqrt(found.variance()));
    }

    /**
     * Hides the gaps again nearby, in every channel that has them, until enough pixels are hidden.
     */
    private Grid withCopies(Grid grid, int[] gaps) {
        RandomGenerator random = new SplittableRandom(job.options().seed());
        int size = grid.height() * grid.width();
        int[] depths = grid.depths();
        int deepest = Arrays.stream(gaps).map(i -> depths[i]).max().orElseThrow();
        int reach = SHIFT + 2 * deepest;
        int[] pixels = Arrays.stream(gaps).map(i -> i % size).sorted().distinct().toArray();
        // A wide hole is copied whole, or its depths would go untested.
        int enough = Math.min(Math.max(TESTED_PIXELS, 4 * deepest * deepest), size / 6);
        // A whole copy would make gaps that are scattered densely twice as dense.
        boolean dense = 3 * gaps.length > depths.length && !Calibration.GapFactors.hasHoles(depths);
        double share = dense ? (double) enough / pixels.length : 1;
        float[] values = grid.values().clone();
        Rectangle bounds = new Rectangle(grid.width(), grid.height());
        for (int copy = 0, hidden = 0; copy < MOST_COPIES && hidden < enough; copy++) {
            int down = random.nextInt(-reach, reach + 1);
            int across = random.nextInt(-reach, reach + 1);
            for (int n = 0; n < pixels.length && hidden < enough; n++) {
                int y = pixels[n] / grid.width() + down;
                int x = pixels[n] % grid.width() + across;
                if (bounds.contains(x, y) && random.nextDouble() < share) {
                    hidden++;
                    for (int c = 0; c < grid.channels(); c++) {
                        if (depths[c * size + pixels[n]] > 0) {
                            values[grid.index(c, y, x)] = Float.NaN;
                        }
                    }
                }
            }
        }
        return grid.with(values);
    }
}
