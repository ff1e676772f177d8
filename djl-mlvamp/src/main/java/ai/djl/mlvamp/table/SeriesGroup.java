package ai.djl.mlvamp.table;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One series among a table's rows, such as one sensor's. */
final class SeriesGroup {

    /** Labels are predicted together with at most so many columns, their own included. */
    private static final int BESIDE_LABELS = 8;

    final String name;

    /** Null if the rows have no times. */
    final @Nullable TimeAxis axis;

    /** Each of the schema's outputs at every step, with NaN for a gap. */
    private final double[][] values;

    private final TableSchema schema;
    private final Map<Integer, Series.Kind> kinds;

    /** What has been learned under some options, so that saving a model and filling share it. */
    private final Map<SolverOptions, Series> learned = new HashMap<>();

    /**
     * Lays out some rows.
     *
     * @param steps the step of each
     * @param kinds by column, any kinds that the user stated
     */
    SeriesGroup(
            String name,
            @Nullable TimeAxis axis,
            int[] steps,
            List<double[]> rows,
            TableSchema schema,
            Map<Integer, Series.Kind> kinds) {
        this.name = name;
        this.axis = axis;
        this.schema = schema;
        this.kinds = kinds;
        values = new double[rows.get(0).length][IntStream.of(steps).max().orElseThrow() + 1];
        for (int i = 0; i < values.length; i++) {
            Arrays.fill(values[i], Double.NaN);
            for (int r = 0; r < steps.length; r++) {
                values[i][steps[r]] = rows.get(r)[i];
            }
        }
    }

    /** Returns the columns of numbers that have enough values. */
    int[] numbers(boolean learns) {
        return IntStream.range(0, schema.filledCount())
                .filter(c -> schema.columns().get(c).width() == 1 && (!learns || canLearn(c)))
                .toArray();
    }

    Series learn(int length, SolverOptions options, @Nullable Progress progress) {
        int[] own = numbers(true);
        Map<Integer, Series.Kind> stated = new HashMap<>();
        IntStream.range(0, own.length).forEach(n -> stated.put(n, kinds.get(own[n])));
        Series series = Series.learn(outputs(own), stated, length, options, progress);
        learned.put(options, series);
        return series;
    }

    /**
     * Returns an estimate for each step.
     *
     * @param notes told of what the columns were taken for, and of the test on held-out gaps
     * @param warnings told of the columns that stay unfilled
     */
    List<RowEstimate> fill(
            @Nullable Generator model,
            int longestGap,
            SolverOptions options,
            @Nullable Progress progress,
            Consumer<String> notes,
            Consumer<String> warnings) {
        Series.@Nullable Filled[] found = new Series.Filled[values.length];
        int[] own = numbers(model == null);
        boolean hasValues = IntStream.of(own).allMatch(c -> count(c) > 0);
        Series series = null;
        if (own.length > 0 && hasValues) {
            series =
                    model != null
                            ? Series.fill(outputs(own), model, options, progress)
                            : learned.get(options);
            series = series == null ? learn(0, options, progress) : series;
        }
        List<double[]> filled = new ArrayList<>();
        List<String> unlike = new ArrayList<>();
        for (int n = 0; series != null && n < own.length; n++) {
            Series.Filled column = series.column(n);
            found[schema.start(own[n])] = column;
            filled.add(column.values());
            if (series.poorFit(n)) {
                unlike.add(
                        "Column "
                                + schema.label(own[n])
                                + " is unlike the model's data, so do not trust its fills; check"
                                + " its units and the order of the rows, or train on this series");
            }
        }
        if (series != null && model == null) {
            describe(series).forEach(notes);
        }
        for (int c = 0; c < schema.filledCount(); c++) {
            int width = schema.columns().get(c).width();
            if (width > 0 && found[schema.start(c)] == null && count(c) < values[0].length) {
                if (width > 1 && canLearn(c)) {
                    fillLabels(c, filled, options, found);
                } else {
                    warnings.accept(
                            schema.label(c)
                                    + " is not filled, as it or a column that its model needs has"
                                    + " too few values: it has "
                                    + count(c)
                                    + " in "
                                    + values[0].length
                                    + " step(s)");
                }
            }
        }
        return estimates(found, longestGap, options, String.join(". ", unlike));
    }

    /**
     * A label's indicator is filled as a number is, and its mean is then the label's probability.
     */
    private void fillLabels(
            int column,
            List<double[]> numbers,
            SolverOptions options,
            Series.@Nullable Filled[] found) {
        int start = schema.start(column);
        int width = schema.start(column + 1) - start;
        Stream<double[]> beside = numbers.stream().limit(Math.max(0, BESIDE_LABELS - width));
        double[][] all =
                Stream.concat(Arrays.stream(values, start, start + width), beside)
                        .toArray(double[][]::new);
        Series series =
                Series.learn(
                        all, Map.of(), 0, options.toBuilder().optFindDamage(false).build(), null);
        IntStream.range(0, width).forEach(k -> found[start + k] = series.column(k));
    }

    private List<RowEstimate> estimates(
            Series.@Nullable Filled[] found, int longestGap, SolverOptions options, String note) {
        int samples = options.samples();
        List<RowEstimate> steps = new ArrayList<>();
        for (int t = 0; t < values[0].length; t++) {
            List<double[]> draws =
                    Stream.generate(() -> new double[values.length]).limit(samples).toList();
            double[][] parts = new double[2][values.length];
            double[] damage = new double[options.findsDamage() ? values.length : 0];
            steps.add(
                    new RowEstimate(
                            Posterior.Status.CONVERGED,
                            note,
                            !note.isEmpty(),
                            parts[0],
                            parts[1],
                            draws,
                            damage,
                            null));
        }
        for (int i = 0; i < values.length; i++) {
            Series.Filled column = found[i];
            for (int t = 0, start = 0, end = 0; t < steps.size(); t++) {
                start = Double.isNaN(values[i][t]) ? start : t + 1;
                while (end < steps.size() && (end < t || Double.isNaN(values[i][end]))) {
                    end++;
                }
                RowEstimate step = steps.get(t);
                step.mean()[i] =
                        column == null || end - start > longestGap
                                ? Double.NaN
                                : column.values()[t];
                if (column != null) {
                    step.std()[i] = column.std()[t];
                    if (options.findsDamage()) {
                        step.damage()[i] = column.damage()[t];
                    }
                    for (int n = 0; n < samples; n++) {
                        step.draws().get(n)[i] = column.draws().get(n)[t];
                    }
                }
            }
        }
        return steps;
    }

    /** Returns lines on the counters and angles that were found, and on the held-out gaps. */
    List<String> describe(Series series) {
        List<String> lines = new ArrayList<>();
        int[] own = numbers(true);
        for (int n = 0; n < own.length; n++) {
            if (series.column(n).kind() != Series.Kind.NUMBER) {
                String kind =
                        series.column(n).kind() == Series.Kind.ANGLE ? "an angle" : "a counter";
                lines.add(
                        schema.label(own[n])
                                + " is taken for "
                                + kind
                                + "; `types` overrules that");
            }
        }
        lines.add(series.report());
        return lines;
    }

    private double[][] outputs(int[] columns) {
        return IntStream.of(columns)
                .mapToObj(c -> values[schema.start(c)])
                .toArray(double[][]::new);
    }

    private boolean canLearn(int column) {
        return values[0].length >= Series.LEAST_STEPS && count(column) >= Series.LEAST_VALUES;
    }

    private long count(int column) {
        return Arrays.stream(values[schema.start(column)]).filter(Double::isFinite).count();
    }
}
