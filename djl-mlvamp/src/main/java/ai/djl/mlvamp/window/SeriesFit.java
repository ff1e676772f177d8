package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One Gaussian over the windows of a series, fitted by EM to that series' own. */
final class SeriesFit {

    /** The most values in a window. */
    static final int MOST_VALUES = 256;

    private static final int LEAST_LENGTH = 8;

    /** A series has at least this many windows' lengths. */
    private static final int LEAST_WINDOWS = 12;

    /**
     * The window is twice as long as the gaps that hold all but this share of the hidden values.
     */
    private static final double LONGEST_SHARE = 0.1;

    private static final int MOST_WINDOWS = 2500;
    private static final int ROUNDS = 3;

    /** The variance of a standardised value's noise, which is as good as none. */
    static final float NOISE = 1e-7f;

    /** The share of a column's variance of steps that each of its values gains as a ridge. */
    private static final double RIDGE = 0.01;

    private SeriesFit() {}

    /** Returns a length of window that suits the gaps. */
    static int length(Grid series) {
        int steps = series.width();
        IntStream.Builder runs = IntStream.builder();
        for (int i = 0, run = 0; i < series.values().length; i++) {
            run = Float.isNaN(series.values()[i]) ? run + 1 : 0;
            if (run > 0 && (i % steps == steps - 1 || !Float.isNaN(series.values()[i + 1]))) {
                int whole = run;
                IntStream.range(0, whole).forEach(n -> runs.add(whole));
                run = 0;
            }
        }
        int[] sorted = runs.build().sorted().toArray();
        int longest =
                sorted.length == 0 ? 0 : sorted[(int) ((1 - LONGEST_SHARE) * (sorted.length - 1))];
        int most = Math.min(MOST_VALUES / series.channels(), steps / LEAST_WINDOWS);
        return Math.max(shortest(series), Math.min(most, Math.max(2 * longest, 3 * LEAST_LENGTH)));
    }

    static int shortest(Grid series) {
        return Math.min(LEAST_LENGTH, series.width() / 6);
    }

    /** Fits standardised columns, starting from straight lines across their gaps. */
    static Generator fit(Grid series, int length, long seed) {
        List<int[]> used = windows(series, length, seed);
        int size = series.channels() * length;
        double[] weights = DoubleStream.generate(() -> 1).limit(used.size()).toArray();
        MixtureFit fit = new MixtureFit(rows(interpolated(series), used));
        fit.iterate(weights);
        double[][] start = fit.covariances()[0];
        // With few windows for each value, more of the covariance is chance.
        double share = RIDGE + (double) size / used.size();
        double[] ridge = new double[size];
        for (int i = 0; i < size; i += length) {
            double ofStep = start[i][i] + start[i + 1][i + 1] - 2 * start[i][i + 1];
            Arrays.fill(ridge, i, i + length, 1e-8 + share * ofStep / 2);
        }
        fit.setRidge(ridge);
        fit = fit.on(rows(series, used));
        for (int round = 0; round < ROUNDS; round++) {
            fit.iterate(weights);
        }
        return generator(fit.means()[0], fit.covariances()[0], series.channels());
    }

    /**
     * Returns the places of some random windows. Those that are mostly gaps go, unless most are.
     */
    private static List<int[]> windows(Grid series, int length, long seed) {
        Window window = new Window(series.channels(), 1, length, false, 1);
        List<Integer> starts =
                new ArrayList<>(IntStream.rangeClosed(0, series.width() - length).boxed().toList());
        Collections.shuffle(starts, new Random(seed));
        List<int[]> all = new ArrayList<>();
        List<int[]> mostlySeen = new ArrayList<>();
        for (int start : starts.subList(0, Math.min(starts.size(), 2 * MOST_WINDOWS))) {
            int[] places = window.places(series, new int[] {0, 0, start});
            all.add(places);
            if (2 * Arrays.stream(places).filter(i -> Float.isNaN(series.values()[i])).count()
                    < places.length) {
                mostlySeen.add(places);
            }
        }
        return (2 * mostlySeen.size() > all.size() ? mostlySeen : all)
                .stream().limit(MOST_WINDOWS).toList();
    }

    /** Returns the generator of a Gaussian over windows of standardised columns. */
    static Generator generator(double[] mean, double[][] covariance, int columns) {
        Prior prior =
                Prior.gaussianMixture(
                        new double[] {1}, new double[][] {mean}, new double[][][] {covariance});
        Shape shape = new Shape(columns, 1, mean.length / columns);
        Generator model =
                Generator.ofPrior(prior, mean.length).toBuilder().optOutputShape(shape).build();
        return model.calibrated(own -> own.withNoise(Vectors.filled(mean.length, NOISE)));
    }

    /**
     * Draws straight lines across the gaps, and level ones before the first value and after the
     * last.
     */
    static Grid interpolated(Grid series) {
        float[] values = series.values().clone();
        for (int start = 0; start < values.length; start += series.width()) {
            int end = start + series.width();
            for (int next = start, last = -1; next <= end; next++) {
                if (next < end && Float.isNaN(values[next])) {
                    continue;
                }
                for (int i = Math.max(last + 1, start); i < next; i++) {
                    float before = last >= 0 ? values[last] : next < end ? values[next] : 0;
                    float after = next < end ? values[next] : before;
                    values[i] =
                            before + (after - before) * (float) (i - last) / (float) (next - last);
                }
                last = next;
            }
        }
        return series.with(values);
    }

    private static GappedRows rows(Grid grid, List<int[]> windows) {
        Stream<float[]> rows =
                windows.stream().map(places -> Vectors.picked(grid.values(), places));
        return new GappedRows(rows.map(Vectors::toDoubles).toList());
    }
}
