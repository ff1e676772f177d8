package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Tasks;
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
import java.util.function.IntConsumer;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A time series with its gaps filled, by a Gaussian of its own windows. This is our addition to
 * ML-VAMP. Copies of its gaps are first hidden elsewhere in it. Those show which columns have a
 * level that wanders, and what makes the variances true. Immutable.
 *
 * <pre>{@code
 * Series series = Series.fill(new float[][] {temperatures, pressures}, SolverOptions.defaults(), null);
 * float[] filled = series.filled(0);
 * }</pre>
 */
public final class Series {

    /** The fewest steps, and values in a column, that a model is learned from. */
    public static final int LEAST_STEPS = 12;

    /** See {@link #LEAST_STEPS}. */
    public static final int LEAST_VALUES = 5;

    /** More columns are modelled in groups of neighbours. */
    private static final int MOST_COLUMNS = 8;

    private static final String REPORT = "recipe";

    /** What a column measures. */
    public enum Kind {
        /** Any quantity. */
        NUMBER,
        /** One that never falls, unless it starts again. */
        COUNTER,
        /** Degrees or radians, which wrap around. */
        ANGLE
    }

    /**
     * A filled column, in doubles. Its arrays are shared, and are not to be changed.
     *
     * @param kind what it was taken for
     * @param values as {@link #filled} gives them
     * @param std as {@link #std} does
     * @param draws each {@link #sample}
     * @param damage as {@link #damage} gives it
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Filled(
            Kind kind, double[] values, double[] std, List<double[]> draws, double[] damage) {}

    private final List<Filled> results = new ArrayList<>();
    private final List<SeriesModel> models = new ArrayList<>();

    /** The columns that are unlike those that a given model was trained on. */
    private final BitSet unlike = new BitSet();

    private String report = "";

    private Series() {}

    /**
     * Fills a series whose steps are evenly spaced.
     *
     * @param columns each column's values in order of time, with NaN for a gap
     * @param options the seed, the threads and the number of samples
     * @param progress told of each group of columns
     * @return the filled series
     * @throws IllegalArgumentException if there are under 12 steps, or a column has under 5 values
     */
    public static Series fill(
            float[][] columns, SolverOptions options, @Nullable Progress progress) {
        return learn(doubles(columns), Map.of(), 0, options, progress);
    }

    /**
     * Does the same in doubles, and keeps the {@link #model}.
     *
     * @param kinds by column, any kinds that are not to be guessed
     * @param length as in {@link #train}
     */
    public static Series learn(
            double[][] columns,
            Map<Integer, Kind> kinds,
            int length,
            SolverOptions options,
            @Nullable Progress progress) {
        if (length != 0 && columns.length > 0) {
            int most = Math.min(SeriesFit.MOST_VALUES / columns.length, columns[0].length / 4);
            Checks.between("The steps in a `window`", length, 2, most);
        }
        check(columns, LEAST_STEPS, LEAST_VALUES);
        Series series = new Series();
        SeriesTrials trials = new SeriesTrials(length, options.seed());
        int groups = (columns.length + MOST_COLUMNS - 1) / MOST_COLUMNS;
        IntConsumer task =
                g -> {
                    int first = g * columns.length / groups;
                    double[][] given =
                            Arrays.copyOfRange(columns, first, (g + 1) * columns.length / groups);
                    IntFunction<@Nullable Kind> stated = c -> kinds.get(first + c);
                    double[][] damage =
                            SeriesDamage.find(given, SeriesForm.of(given, stated), null, options);
                    double[][] kept = SeriesDamage.without(given, damage);
                    SeriesModel model = trials.train(kept, SeriesForm.of(kept, stated));
                    series.models.add(model);
                    series.results.addAll(model.fill(kept, damage, options));
                };
        Tasks.run("Filling", groups, 1, progress, task);
        series.report = trials.report();
        return series;
    }

    /**
     * Fills a series with a model from {@link #train}.
     *
     * @param columns the model's columns, at the step that it was trained on, with NaN for a gap
     * @param model the model
     * @param options the seed, the threads and the number of samples
     * @param progress told of each group of columns
     * @return the filled series
     * @throws IllegalArgumentException if the model is not of a series with so many columns
     */
    public static Series fill(
            float[][] columns,
            Generator model,
            SolverOptions options,
            @Nullable Progress progress) {
        return fill(doubles(columns), model, options, progress);
    }

    /** Does the same in doubles. */
    public static Series fill(
            double[][] columns,
            Generator model,
            SolverOptions options,
            @Nullable Progress progress) {
        check(columns, 1, 1);
        SeriesModel saved = SeriesModel.of(model);
        Checks.length("list of columns", columns.length, saved.forms().size());
        double[][] damage = SeriesDamage.find(columns, saved.forms(), saved.fit(), options);
        double[][] kept = SeriesDamage.without(columns, damage);
        Series series = new Series();
        series.models.add(saved);
        series.report = model.metadata().getOrDefault(REPORT, "");
        series.unlike.or(saved.unlike(kept));
        IntConsumer task = g -> series.results.addAll(saved.fill(kept, damage, options));
        Tasks.run("Filling", 1, 1, progress, task);
        return series;
    }

    /**
     * Trains a model that can be saved, to fill later series with.
     *
     * @param columns up to eight columns' values in order of time, with NaN for a gap
     * @param length the steps in a window, which should be twice the longest gap to come; or 0 to
     *     choose it from the gaps here
     * @param options the seed, the threads, and whether to leave damage out
     * @param progress told of each group of columns
     * @return a generator of windows, in the data's units
     * @throws IllegalArgumentException if there are under 12 steps, or a window would hold over 256
     *     values or a quarter of the steps
     */
    public static Generator train(
            float[][] columns, int length, SolverOptions options, @Nullable Progress progress) {
        return learn(doubles(columns), Map.of(), length, options, progress).model();
    }

    /**
     * Returns the model that filled this series, to fill later ones with.
     *
     * @throws IllegalArgumentException if there are over eight columns
     */
    public Generator model() {
        if (models.size() > 1) {
            throw Faults.of(
                    "A saved model of a series takes at most %s columns of numbers; ignore some"
                            + " with `types`, or fill the series without saving its model",
                    MOST_COLUMNS);
        }
        return models.get(0).toGenerator().toBuilder().optMetadata(Map.of(REPORT, report)).build();
    }

    /** Returns all that was found of a column. */
    public Filled column(int column) {
        return results.get(column);
    }

    /** Returns a column with its gaps filled. */
    public float[] filled(int column) {
        return Vectors.toFloats(column(column).values());
    }

    /** Returns the standard deviation of each of its values, which is 0 where it was observed. */
    public float[] std(int column) {
        return Vectors.toFloats(column(column).std());
    }

    /**
     * Returns the probability that each of its values is wrong, if the options find damage. A value
     * that probably is, is filled as a gap.
     */
    public float[] damage(int column) {
        return Vectors.toFloats(column(column).damage());
    }

    /** Returns a column of one joint draw. The options say how many there are. */
    public float[] sample(int index, int column) {
        return Vectors.toFloats(column(column).draws().get(index));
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

    private static double[][] doubles(float[][] columns) {
        return Stream.of(columns).map(Vectors::toDoubles).toArray(double[][]::new);
    }

    private static void check(double[][] columns, int leastSteps, int leastValues) {
        Checks.positive("The number of columns", columns.length);
        int steps = columns[0].length;
        Checks.between("The number of steps in a series", steps, leastSteps, ImageShape.MAX_PIXELS);
        for (int c = 0; c < columns.length; c++) {
            double[] values = columns[c];
            Checks.length("column " + c, values.length, steps);
            if (Doubles.finite(values).length < leastValues
                    || Arrays.stream(values).anyMatch(Double::isInfinite)) {
                throw Faults.of(
                        "Column %s has under %s value(s), or an infinity; leave it out, or make"
                                + " the infinity NaN",
                        c, leastValues);
            }
        }
    }
}
