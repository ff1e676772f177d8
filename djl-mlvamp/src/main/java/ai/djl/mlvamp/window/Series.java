package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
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

    /** More columns are modelled in groups of neighbours. */
    private static final int MOST_COLUMNS = 8;

    private static final String REPORT = "recipe";

    /** For each column: its filled values, their standard deviations, and then the draws. */
    private final List<List<float[]>> results = new ArrayList<>();

    private final List<float[]> damage = new ArrayList<>();
    private final BitSet unlike = new BitSet();
    private final String report;

    private Series(
            float[][] columns,
            @Nullable Generator saved,
            SolverOptions options,
            @Nullable Progress progress) {
        SeriesTrials trials = new SeriesTrials();
        int groups = saved == null ? (columns.length + MOST_COLUMNS - 1) / MOST_COLUMNS : 1;
        for (int g = 0; g < groups; g++) {
            int first = g * columns.length / groups;
            Grid given =
                    grid(Arrays.copyOfRange(columns, first, (g + 1) * columns.length / groups));
            SeriesModel model = saved == null ? null : SeriesModel.of(saved);
            if (model != null) {
                Checks.length("list of columns", columns.length, model.scales().size());
            }
            float[] chances = SeriesModel.damage(model, given, options, progress);
            Grid kept = SeriesModel.without(given, chances);
            model = model == null ? trials.train(kept, 0, options, progress) : model;
            List<float[]> found = model.fill(kept, options, progress);
            for (int c = 0; c < given.channels(); c++) {
                int start = c * given.width();
                int end = start + given.width();
                results.add(
                        found.stream().map(all -> Arrays.copyOfRange(all, start, end)).toList());
                damage.add(Arrays.copyOfRange(chances, start, end));
                unlike.set(first + c, saved != null && model.isUnlike(kept, c));
            }
        }
        report = saved == null ? trials.report() : saved.metadata().getOrDefault(REPORT, "");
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
        check(columns, LEAST_STEPS, 5);
        return new Series(columns, null, options, progress);
    }

    /**
     * Fills a series with a model from {@link #train}.
     *
     * @param columns the model's columns, at the step that it was trained on, with NaN for a gap
     * @param model the model
     * @param options the seed, the threads and the number of samples
     * @param progress reset for each pass over the windows
     * @return the filled series
     * @throws IllegalArgumentException if the model is not of a series with so many columns
     */
    public static Series fill(
            float[][] columns,
            Generator model,
            SolverOptions options,
            @Nullable Progress progress) {
        check(columns, 1, 1);
        return new Series(columns, model, options, progress);
    }

    /**
     * Trains a model that can be saved, to fill later series with.
     *
     * @param columns up to eight columns' values in order of time, with NaN for a gap
     * @param length the steps in a window, which should be twice the longest gap to come; or 0 to
     *     choose it from the gaps here
     * @param options the seed, the threads, and whether to leave damage out
     * @param progress reset for each pass over the windows
     * @return a generator of windows, in the data's units
     * @throws IllegalArgumentException if there are under 30 steps, or a window would hold over 256
     *     values or a quarter of the steps
     */
    public static Generator train(
            float[][] columns, int length, SolverOptions options, @Nullable Progress progress) {
        check(columns, LEAST_STEPS, 5);
        if (columns.length > MOST_COLUMNS) {
            throw new IllegalArgumentException(
                    "A saved model of a series takes at most "
                            + MOST_COLUMNS
                            + " columns of numbers; ignore some with `types`, or fill the series"
                            + " without saving its model");
        }
        if (length != 0) {
            int most = Math.min(SeriesFit.MOST_VALUES / columns.length, columns[0].length / 4);
            Checks.between("The steps in a `window`", length, 2, most);
        }
        Grid given = grid(columns);
        SeriesTrials trials = new SeriesTrials();
        Grid kept = SeriesModel.without(given, SeriesModel.damage(null, given, options, progress));
        Generator model = trials.train(kept, length, options, progress).toGenerator();
        return model.toBuilder().optMetadata(Map.of(REPORT, trials.report())).build();
    }

    /** Returns a column with its gaps filled. */
    public float[] filled(int column) {
        return results.get(column).get(0).clone();
    }

    /** Returns the standard deviation of each of its values, which is 0 where it was observed. */
    public float[] std(int column) {
        return results.get(column).get(1).clone();
    }

    /**
     * Returns the probability that each of its values is wrong, if the options find damage. A value
     * that probably is, is filled as a gap.
     */
    public float[] damage(int column) {
        return damage.get(column).clone();
    }

    /** Returns a column of one joint draw. The options say how many there are. */
    public float[] sample(int index, int column) {
        List<float[]> own = results.get(column);
        return own.subList(2, own.size()).get(index).clone();
    }

    /**
     * Returns whether a column lies so far from those that a given model was trained on that its
     * fills are not to be trusted.
     */
    public boolean poorFit(int column) {
        return unlike.get(column);
    }

    /** Returns the figures of the training's test on held-out gaps, in words. */
    public String report() {
        return report;
    }

    private static Grid grid(float[][] columns) {
        int steps = columns[0].length;
        float[] values = new float[columns.length * steps];
        IntStream.range(0, columns.length)
                .forEach(c -> System.arraycopy(columns[c], 0, values, c * steps, steps));
        return new Grid(columns.length, 1, steps, values);
    }

    private static void check(float[][] columns, int leastSteps, int leastValues) {
        Checks.positive("The number of columns", columns.length);
        Checks.between(
                "The number of steps in a series",
                columns[0].length,
                leastSteps,
                ImageShape.MAX_PIXELS);
        for (int c = 0; c < columns.length; c++) {
            double[] values = Vectors.toDoubles(columns[c]);
            Checks.length("column " + c, values.length, columns[0].length);
            if (Arrays.stream(values).filter(Double::isFinite).count() < leastValues
                    || Arrays.stream(values).anyMatch(Double::isInfinite)) {
                throw new IllegalArgumentException(
                        "Column "
                                + c
                                + " has under "
                                + leastValues
                                + " value(s), or an infinity; leave it out, or make the"
                                + " infinity NaN");
            }
        }
    }
}
