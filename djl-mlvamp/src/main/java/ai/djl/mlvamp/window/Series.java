package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.data.GapDepths;
import ai.djl.mlvamp.internal.data.VarianceFactors;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.restore.VarianceFit;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A time series with its gaps filled, by a Gaussian of its own windows. This is our addition to
 * ML-VAMP. Copies of its gaps are first hidden elsewhere in it. Those show how far to trust the
 * windows over a straight line, and what makes the variances true. Immutable.
 *
 * <pre>{@code
 * Series series = Series.fill(new float[][] {temperatures, pressures}, SolverOptions.defaults(), null);
 * float[] filled = series.filled(0);
 * }</pre>
 */
public final class Series {

    private static final int LEAST_STEPS = 30;
    private static final int LEAST_LENGTH = 8;

    /** The most values in a window. More columns are modelled in groups of neighbours. */
    private static final int MOST_VALUES = 256;

    private static final int MOST_COLUMNS = 8;

    /** A series has at least this many windows' lengths. */
    private static final int LEAST_WINDOWS = 12;

    /**
     * The window is twice as long as the gaps that hold all but this share of the hidden values.
     */
    private static final double LONGEST_SHARE = 0.1;

    /** Tests hide about this share of the values, if the gaps themselves are fewer. */
    private static final double TESTED_SHARE = 0.1;

    /** The windows count as having been right on this many values. */
    private static final double ASSUMED_VALUES = 10;

    private final int steps;
    private final float[][] filled;
    private final float[][] std;
    private final float[][] damage;
    private final List<float[][]> samples = new ArrayList<>();
    private final List<Integer> lengths = new ArrayList<>();
    private double squaredError;
    private double squaredLineError;
    private long covered;
    private long tested;

    private Series(float[][] columns, SolverOptions options, @Nullable Progress progress) {
        steps = columns[0].length;
        filled = new float[columns.length][];
        std = new float[columns.length][];
        damage = new float[columns.length][steps];
        IntStream.range(0, options.samples())
                .forEach(n -> samples.add(new float[columns.length][]));
        int groups = (columns.length + MOST_COLUMNS - 1) / MOST_COLUMNS;
        for (int g = 0; g < groups; g++) {
            fillGroup(
                    columns,
                    g * columns.length / groups,
                    (g + 1) * columns.length / groups,
                    options,
                    progress);
        }
    }

    /**
     * Fills a series whose steps are evenly spaced.
     *
     * @param columns each column's values in order of time, with NaN for a gap
     * @param options the seed, the threads and the number of samples
     * @param progress reset for each pass over the windows
     * @return the filled series
     * @throws IllegalArgumentException if there are under 30 steps, or a column has under 5 values
     */
    public static Series fill(
            float[][] columns, SolverOptions options, @Nullable Progress progress) {
        Checks.positive("The number of columns", columns.length);
        Checks.between(
                "The number of steps in a series",
                columns[0].length,
                LEAST_STEPS,
                ImageShape.MAX_PIXELS);
        for (int c = 0; c < columns.length; c++) {
            double[] values = Vectors.toDoubles(columns[c]);
            Checks.length("column " + c, values.length, columns[0].length);
            if (Arrays.stream(values).filter(Double::isFinite).count() < 5
                    || Arrays.stream(values).anyMatch(Double::isInfinite)) {
                throw new IllegalArgumentException(
                        "Column "
                                + c
                                + " has under 5 values, or an infinity; leave it out, or make the"
                                + " infinity NaN");
            }
        }
        return new Series(columns, options, progress);
    }

    /** Returns a column with its gaps filled. */
    public float[] filled(int column) {
        return filled[column].clone();
    }

    /** Returns the standard deviation of each of its values, which is 0 where it was observed. */
    public float[] std(int column) {
        return std[column].clone();
    }

    /**
     * Returns the probability that each of its values is wrong, if the options find damage. A value
     * that probably is, is filled as a gap.
     */
    public float[] damage(int column) {
        return damage[column].clone();
    }

    /** Returns a column of one joint draw. The options say how many there are. */
    public float[] sample(int index, int column) {
        return samples.get(index)[column].clone();
    }

    /** Returns the figures of the test on held-out gaps, in words. */
    public String report() {
        return String.format(
                Locale.ROOT,
                "Trained on windows of %d steps. On %d held-out values: RMSE %.3g standard"
                    + " deviations (linear interpolation's is %.3g), 90%% intervals cover %.0f%%",
                Collections.max(lengths),
                tested,
                Math.sqrt(squaredError / (double) tested),
                Math.sqrt(squaredLineError / (double) tested),
                100.0 * (double) covered / (double) tested);
    }

    private void fillGroup(
            float[][] columns,
            int first,
            int end,
            SolverOptions asked,
            @Nullable Progress progress) {
        Grid series = new Grid(end - first, 1, steps, new float[(end - first) * steps]);
        double[] centre = new double[series.channels()];
        double[] unit = new double[centre.length];
        for (int c = 0; c < centre.length; c++) {
            double[] seen =
                    Arrays.stream(Vectors.toDoubles(columns[first + c]))
                            .filter(Double::isFinite)
                            .toArray();
            double mean = Arrays.stream(seen).average().orElseThrow();
            centre[c] = mean;
            unit[c] =
                    Math.sqrt(
                                    Arrays.stream(seen).map(x -> (x - mean) * (x - mean)).sum()
                                            / seen.length)
                            + Float.MIN_NORMAL;
            for (int t = 0; t < steps; t++) {
                series.values()[c * steps + t] = (float) ((columns[first + c][t] - mean) / unit[c]);
            }
        }
        if (asked.findsDamage()) {
            hideDamage(series, first, asked, progress);
        }
        SolverOptions options = asked.toBuilder().optFindDamage(false).build();
        int length = length(series);
        lengths.add(length);
        Grid masked = withCopiedGaps(series, new Random(options.seed()));
        SolverOptions plain = options.toBuilder().optSamples(0).build();
        Blend blend = test(series, masked, solve(masked, masked, length, plain, progress));
        Posterior found = solve(series, series, length, options, progress);
        int[] depths = series.depths();
        float[] mean = blend.mean(found.restored(), interpolated(series).values(), depths);
        float[] spread = blend.std(found.restoredStd(), depths);
        float[] own = found.restored();
        float[] ownStd = found.restoredStd();
        List<float[]> draws = found.restoredSamples();
        for (int c = 0; c < centre.length; c++) {
            filled[first + c] = columns[first + c].clone();
            std[first + c] = new float[steps];
            for (float[][] sample : samples) {
                sample[first + c] = columns[first + c].clone();
            }
            for (int t = 0, i = c * steps; t < steps; t++, i++) {
                if (depths[i] > 0) {
                    filled[first + c][t] = (float) (centre[c] + unit[c] * mean[i]);
                    std[first + c][t] = (float) (unit[c] * spread[i]);
                    for (int n = 0; n < draws.size(); n++) {
                        samples.get(n)[first + c][t] =
                                filled[first + c][t]
                                        + std[first + c][t]
                                                * (draws.get(n)[i] - own[i])
                                                / ownStd[i];
                    }
                }
            }
        }
    }

    /** The grossest errors widen the first model, so a second is fitted without them. */
    private void hideDamage(
            Grid series, int first, SolverOptions options, @Nullable Progress progress) {
        Grid given = series.with(series.values().clone());
        for (int round = 0; round < 2; round++) {
            float[] chances =
                    solve(
                                    series,
                                    given,
                                    Math.min(LEAST_LENGTH, steps / 6),
                                    options.toBuilder().optSamples(0).build(),
                                    progress)
                            .damage();
            for (int i = 0; i < chances.length; i++) {
                damage[first + i / steps][i % steps] = chances[i];
                series.values()[i] = chances[i] > 0.5 ? Float.NaN : given.values()[i];
            }
        }
    }

    private static Posterior solve(
            Grid training,
            Grid series,
            int length,
            SolverOptions options,
            @Nullable Progress progress) {
        try (WindowedProblem problem =
                WindowedProblem.builder(
                                SeriesModel.fit(
                                        training, interpolated(training), length, options.seed()))
                        .build()) {
            return problem.solve(
                    Measurement.of(series.values()).withNanHidden(),
                    new Shape(series.channels(), 1, series.width()),
                    options,
                    progress);
        }
    }

    /**
     * By depth in a gap, the windows' share of the estimate beside a straight line's, and the
     * factor on their variance.
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Blend(double[] shares, float[] factors) {

        float[] mean(float[] windows, float[] line, int[] depths) {
            float[] mean = windows.clone();
            for (int i = 0; i < mean.length; i++) {
                mean[i] =
                        depths[i] == 0
                                ? mean[i]
                                : (float)
                                        (line[i]
                                                + shares[VarianceFactors.group(depths[i])]
                                                        * (windows[i] - line[i]));
            }
            return mean;
        }

        float[] std(float[] windows, int[] depths) {
            float[] std = new float[windows.length];
            for (int i = 0; i < std.length; i++) {
                std[i] =
                        depths[i] == 0
                                ? 0
                                : windows[i]
                                        * (float)
                                                Math.sqrt(
                                                        factors[VarianceFactors.group(depths[i])]);
            }
            return std;
        }
    }

    private Blend test(Grid series, Grid masked, Posterior found) {
        float[] truth = series.values();
        float[] line = interpolated(masked).values();
        float[] windows = found.restored();
        int[] depths = masked.depths();
        int[] scored =
                IntStream.range(0, depths.length)
                        .filter(i -> depths[i] > 0 && !Float.isNaN(truth[i]))
                        .toArray();
        // Least squares for each depth, together with all that are deeper.
        double[] shares = new double[VarianceFactors.DEPTHS];
        for (int group = 0; group < shares.length; group++) {
            int least = group;
            int[] some =
                    Arrays.stream(scored)
                            .filter(i -> VarianceFactors.group(depths[i]) >= least)
                            .toArray();
            double along =
                    Arrays.stream(some)
                            .mapToDouble(i -> (truth[i] - line[i]) * (windows[i] - line[i]))
                            .sum();
            double squares =
                    Arrays.stream(some).mapToDouble(i -> Math.pow(windows[i] - line[i], 2)).sum();
            double earlier = group == 0 ? 1 : shares[group - 1];
            shares[group] =
                    squares > 0
                            ? (some.length * Math.max(0, Math.min(1, along / squares))
                                            + ASSUMED_VALUES * earlier)
                                    / (some.length + ASSUMED_VALUES)
                            : earlier;
        }
        float[] errors = new Blend(shares, new float[0]).mean(windows, line, depths);
        Vectors.addScaled(errors, -1, truth, errors.length);
        float[] variances = found.restoredStd();
        Vectors.multiply(variances, variances, variances, variances.length);
        Blend blend =
                new Blend(
                        shares,
                        VarianceFit.byDepth(
                                List.of(
                                        new VarianceFit.Trial(
                                                new GapDepths(depths),
                                                scored,
                                                errors,
                                                variances))));
        float[] spread = blend.std(found.restoredStd(), depths);
        for (int i : scored) {
            squaredError += errors[i] * errors[i];
            squaredLineError += Math.pow(line[i] - truth[i], 2);
            covered += Math.abs(errors[i]) <= 1.645 * spread[i] ? 1 : 0;
        }
        tested += scored.length;
        return blend;
    }

    private int length(Grid series) {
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
        return Math.max(
                Math.min(LEAST_LENGTH, steps / 6),
                Math.min(most, Math.max(2 * longest, 3 * LEAST_LENGTH)));
    }

    /**
     * Hides the series' own gaps again, at other times. With too few of them to learn from, single
     * values are hidden too.
     */
    private Grid withCopiedGaps(Grid series, Random random) {
        float[] values = series.values().clone();
        long gaps = IntStream.range(0, values.length).filter(i -> Float.isNaN(values[i])).count();
        int copies =
                (int) Math.max(1, Math.min(20, TESTED_SHARE * values.length / (double) (gaps + 1)));
        for (int copy = 0; copy < copies; copy++) {
            int shift = random.nextInt(steps / 8, steps - steps / 8);
            for (int i = 0; i < values.length; i++) {
                values[i] =
                        Float.isNaN(series.values()[i / steps * steps + (i + shift) % steps])
                                ? Float.NaN
                                : values[i];
            }
        }
        for (long n = copies * gaps; n < TESTED_SHARE / 4 * values.length + 2; n++) {
            values[random.nextInt(values.length)] = Float.NaN;
        }
        return series.with(values);
    }

    /**
     * Draws straight lines across the gaps, and level ones before the first value and after the
     * last.
     */
    private static Grid interpolated(Grid series) {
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
}
