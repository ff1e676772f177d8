package ai.djl.mlvamp.window;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a grid into windows, has them solved a block at a time, and merges their answers. One object
 * serves one solve.
 */
final class Sliding {

    /**
     * Windows are solved in blocks of about this many values, so that memory does not grow with the
     * grid.
     */
    private static final int BLOCK_VALUES = 1 << 17;

    /** The means and the variances of a grid's values. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Moments(float[] mean, float[] variance) {}

    /**
     * Receives each window's answer, with the place in the grid of each of its values, or −1 beyond
     * the edge.
     */
    interface Reader {
        void read(int[] places, Posterior posterior);
    }

    final Window window;
    final SolverOptions options;
    private final @Nullable Progress progress;
    private long solved;
    private long poor;
    private long rough;

    Sliding(Window window, SolverOptions options, @Nullable Progress progress) {
        this.window = window;
        this.options =
                options.toBuilder()
                        .optSamples(0)
                        .optFindDamage(false)
                        .optSkipBadRows(false)
                        .build();
        this.progress = progress;
    }

    /** Returns the moments of the hidden values, from the windows that hold one. */
    Moments fill(Inverter problem, Grid grid) {
        IntPredicate gap = i -> Float.isNaN(grid.values()[i]);
        return window.overlapsDensely()
                ? merge(problem, grid, Corners.centredOn(grid, window, gap), false)
                : fill(problem, grid, gap);
    }

    /** Does the same from every window that holds a wanted gap. Other gaps may stay NaN. */
    Moments fill(Inverter problem, Grid grid, IntPredicate wanted) {
        IntPredicate gap = i -> Float.isNaN(grid.values()[i]) && wanted.test(i);
        return merge(
                problem, grid, Corners.covering(grid, window, window.stride(), 0, 0, gap), false);
    }

    /**
     * Returns the moments of every value without its noise. Shifts move the windows, so that their
     * edges leave no pattern.
     */
    Moments denoise(Inverter problem, Grid grid, int shift) {
        return merge(
                problem,
                grid,
                Corners.covering(grid, window, window.stride(), shift, shift, i -> true),
                true);
    }

    /** Windows share their data, so their variances are averaged. */
    private Moments merge(Inverter problem, Grid grid, List<int[]> corners, boolean all) {
        float[] values = grid.values();
        float[] mean = new float[values.length];
        float[] variance = new float[values.length];
        float[] weights = new float[values.length];

        solve(
                problem,
                grid,
                byMask(grid, corners),
                options,
                (places, posterior) -> {
                    float[] own = all ? posterior.signal() : posterior.restored();
                    float[] std = all ? posterior.signalStd() : posterior.restoredStd();
                    for (int n = 0; n < places.length; n++) {
                        int i = places[n];
                        if (i >= 0 && (all || Float.isNaN(values[i]))) {
                            float spread = std[n] * std[n];
                            float precision = Float.isNaN(spread) ? 1 : 1 / (spread + 1e-9f);
                            float weight = weight(precision, all);
                            weights[i] += weight;
                            mean[i] += weight / weights[i] * (own[n] - mean[i]);
                            variance[i] += weight / weights[i] * (spread - variance[i]);
                        }
                    }
                });
        for (int i = 0; i < mean.length; i++) {
            mean[i] = weights[i] > 0 ? mean[i] : values[i];
        }
        return new Moments(mean, variance);
    }

    /**
     * A series' windows differ much in how far they see, so the best count for more. A picture's
     * window may take a gap for flat where it is not, so its precision counts for less.
     */
    private float weight(float precision, boolean denoising) {
        if (window.height() == 1) {
            return precision * precision;
        }
        return denoising ? precision : (float) Math.sqrt(precision);
    }

    /** Solves the windows at some corners. */
    void solve(Inverter problem, Grid grid, List<int[]> corners, SolverOptions how, Reader reader) {
        if (progress != null) {
            progress.reset("Solving windows", corners.size());
        }
        int block = Math.max(how.batchSize() * how.threads(), BLOCK_VALUES / window.size());
        for (int first = 0; first < corners.size(); first += block) {
            List<int[]> places =
                    corners.subList(first, Math.min(corners.size(), first + block)).stream()
                            .map(corner -> window.places(grid, corner))
                            .toList();
            List<Posterior> results =
                    problem.solve(
                            places.stream().map(own -> cut(grid, own)).toList(), how, progress);
            for (int n = 0; n < results.size(); n++) {
                Posterior posterior = results.get(n);
                if (!posterior.status().isUsable()) {
                    throw new IllegalArgumentException(
                            "A window could not be solved. " + posterior.note());
                }
                solved++;
                poor += posterior.poorFit() ? 1 : 0;
                rough += isRough(posterior) ? 1 : 0;
                reader.read(places.get(n), posterior);
            }
        }
        if (progress != null) {
            progress.end();
        }
    }

    private static boolean isRough(Posterior posterior) {
        return posterior.warnings().stream()
                .anyMatch(warning -> warning.kind() == Warning.Kind.ROUGH_SPREAD);
    }

    /** Returns the warnings that hold for a fifth of the windows or more. */
    List<Warning> warnings() {
        List<Warning> warnings = new ArrayList<>();
        if (5 * poor > solved) {
            warnings.add(
                    new Warning(
                            Warning.Kind.POOR_FIT,
                            "The model does not explain "
                                    + 100 * poor / solved
                                    + "% of the windows, so do not trust the result; check the"
                                    + " mask's polarity, and that the model was trained on such"
                                    + " data"));
        }
        if (5 * rough > solved) {
            warnings.add(
                    new Warning(
                            Warning.Kind.ROUGH_SPREAD,
                            "The spread of many windows is rough, and may be several times too"
                                    + " narrow"));
        }
        return warnings;
    }

    /**
     * Brings windows with the same gaps together, so that they share a batch and its
     * factorisations.
     */
    private List<int[]> byMask(Grid grid, List<int[]> corners) {
        long[] keys = new long[corners.size()];
        for (int n = 0; n < keys.length; n++) {
            keys[n] =
                    (long) maskHash(grid, window.places(grid, corners.get(n))) << Integer.SIZE | n;
        }
        return Arrays.stream(keys).sorted().mapToObj(key -> corners.get((int) key)).toList();
    }

    private static int maskHash(Grid grid, int[] places) {
        int hash = 0;
        for (int i : places) {
            hash = 31 * hash + (i < 0 || Float.isNaN(grid.values()[i]) ? 1 : 0);
        }
        return hash;
    }

    private static Measurement cut(Grid grid, int[] places) {
        float[] values = new float[places.length];
        for (int n = 0; n < values.length; n++) {
            values[n] = places[n] < 0 ? Float.NaN : grid.values()[places[n]];
        }
        return Measurement.of(values).withNanHidden();
    }
}
