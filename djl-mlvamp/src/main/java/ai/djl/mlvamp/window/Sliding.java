package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.math.Interrupts;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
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
                        .optHiddenStages(false)
                        .optSkipBadRows(false)
                        .build();
        this.progress = progress;
    }

    /** Returns the moments of the hidden values, from the windows that hold one. */
    Moments fill(InverseProblem problem, Grid grid) {
        return merge(problem, grid, 0, false);
    }

    /**
     * Returns the moments of every value without its noise. Shifts move the windows, so that their
     * edges leave no pattern.
     */
    Moments denoise(InverseProblem problem, Grid grid, int shift) {
        return merge(problem, grid, shift, true);
    }

    /** Windows weigh by their precision. They share their data, so their variances are averaged. */
    private Moments merge(InverseProblem problem, Grid grid, int shift, boolean all) {
        float[] values = grid.values();
        float[] mean = new float[values.length];
        float[] variance = new float[values.length];
        float[] weights = new float[values.length];
        List<int[]> corners = byMask(grid, corners(grid, window.stride(), shift, shift, all));
        solve(
                problem,
                grid,
                corners,
                options,
                (places, posterior) -> {
                    float[] own = all ? posterior.signal() : posterior.restored();
                    float[] std = all ? posterior.signalStd() : posterior.restoredStd();
                    for (int n = 0; n < places.length; n++) {
                        int i = places[n];
                        if (i >= 0 && (all || Float.isNaN(values[i]))) {
                            float spread = std[n] * std[n];
                            float precision = Float.isNaN(spread) ? 1 : 1 / (spread + 1e-9f);
                            // A series' windows differ much in how far they see, so the best count
                            // for more.
                            float weight = window.height() == 1 ? precision * precision : precision;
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
     * Returns the channel, the row and the column at which windows start. The last along each axis
     * ends at the edge.
     */
    List<int[]> corners(Grid grid, int stride, int down, int across, boolean all) {
        List<int[]> corners = new ArrayList<>();
        int[] columns = starts(grid.width(), window.width(), stride, across);
        for (int row : starts(grid.height(), window.height(), stride, down)) {
            Interrupts.check();
            for (int column : columns) {
                // A grey model's channels come together, since they usually share their mask.
                for (int channel = 0; channel < grid.channels(); channel += window.channels()) {
                    if (all || hasGap(grid, channel, row, column)) {
                        corners.add(new int[] {channel, row, column});
                    }
                }
            }
        }
        return corners;
    }

    /** Solves the windows at some corners. */
    void solve(
            InverseProblem problem,
            Grid grid,
            List<int[]> corners,
            SolverOptions how,
            Reader reader) {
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
                rough +=
                        posterior.warnings().stream()
                                        .anyMatch(
                                                warning ->
                                                        warning.kind() == Warning.Kind.ROUGH_SPREAD)
                                ? 1
                                : 0;
                reader.read(places.get(n), posterior);
            }
        }
        if (progress != null) {
            progress.end();
        }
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
            int hash = 0;
            for (int i : window.places(grid, corners.get(n))) {
                hash = 31 * hash + (i < 0 || Float.isNaN(grid.values()[i]) ? 1 : 0);
            }
            keys[n] = (long) hash << Integer.SIZE | n;
        }
        return Arrays.stream(keys).sorted().mapToObj(key -> corners.get((int) key)).toList();
    }

    private static Measurement cut(Grid grid, int[] places) {
        float[] values = new float[places.length];
        for (int n = 0; n < values.length; n++) {
            values[n] = places[n] < 0 ? Float.NaN : grid.values()[places[n]];
        }
        return Measurement.of(values).withNanHidden();
    }

    private boolean hasGap(Grid grid, int channel, int top, int left) {
        int right = Math.min(grid.width(), left + window.width());
        for (int c = channel; c < channel + window.channels(); c++) {
            for (int y = top; y < Math.min(grid.height(), top + window.height()); y++) {
                for (int i = grid.index(c, y, left), end = grid.index(c, y, right); i < end; i++) {
                    if (Float.isNaN(grid.values()[i])) {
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
