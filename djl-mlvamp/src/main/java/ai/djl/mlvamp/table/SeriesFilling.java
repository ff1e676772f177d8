package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.mlvamp.window.Series.Filled;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One filling of a table's series, whose answers go to an {@link Imputer} row by row. */
final class SeriesFilling {
    /** Labels are predicted together with at most so many columns, their own included. */
    private static final int BESIDE_LABELS = 8;

    /** What the columns were taken for, and the tests on held-out gaps. */
    final List<String> notes = new ArrayList<>();

    /** The columns that stay unfilled. */
    final List<String> warnings = new ArrayList<>();

    private final TableSchema schema;
    private final SolverOptions options;
    private final int longestGap;
    private final Map<SeriesGroup, IntFunction<RowEstimate>> estimates = new HashMap<>();

    /** Fills every series, but for gaps of more steps than the longest. */
    SeriesFilling(
            SeriesRows table, int longestGap, SolverOptions options, @Nullable Progress progress) {
        schema = table.schema;
        this.options = options;
        this.longestGap = longestGap;
        table.groups.forEach(group -> estimates.put(group, fill(group, table.model, progress)));
    }

    /** Returns an imputer that is to be given the rows of some steps, all at once. */
    Imputer imputer(List<SeriesRows.Step> steps) {
        Function<SeriesRows.Step, RowEstimate> estimate =
                step -> Objects.requireNonNull(estimates.get(step.group())).apply(step.index());
        return new Imputer(schema, rows -> steps.stream().map(estimate).toList());
    }

    private IntFunction<RowEstimate> fill(
            SeriesGroup group, @Nullable Generator model, @Nullable Progress progress) {
        String start = group.name.isEmpty() ? "" : ColumnNames.quote(group.name) + ": ";
        int[] own = group.numbers(model == null);
        Map<Integer, Filled> found = new LinkedHashMap<>();
        StringJoiner unlike = new StringJoiner(". ");
        if (own.length > 0 && IntStream.of(own).allMatch(c -> group.count(c) > 0)) {
            Series series;
            if (model == null) {
                series = group.learned.get(options);
                series = series == null ? group.learn(0, options, progress) : series;
                group.describe(series).forEach(line -> notes.add(start + line));
            } else {
                series = Series.fill(group.outputs(own), model, options, progress);
            }
            for (int n = 0; n < own.length; n++) {
                found.put(schema.start(own[n]), series.column(n));
                if (series.poorFit(n)) {
                    String form =
                            "Column %s is unlike the model's data, so do not trust its fills; check"
                                + " its units and the order of the rows, or train on this series";
                    unlike.add(form.formatted(schema.label(own[n])));
                }
            }
        }
        List<double[]> numbers = found.values().stream().map(Filled::values).toList();
        int steps = group.values[0].length;
        for (int c = 0; c < schema.filledCount(); c++) {
            int width = schema.columns().get(c).width();
            if (width == 0 || found.containsKey(schema.start(c)) || group.count(c) == steps) {
                continue;
            }
            if (width > 1 && group.canLearn(c)) {
                fillLabels(group, c, numbers, found);
            } else {
                String form =
                        "%s is not filled, as it or a column that its model needs has"
                                + " too few values: it has %s in %s step(s)";
                warnings.add(start + form.formatted(schema.label(c), group.count(c), steps));
            }
        }
        double[][] means =
                Doubles.rows(group.values.length, i -> shortGaps(group.values[i], found.get(i)));
        return t -> estimate(means, found, t, unlike.toString());
    }

    /**
     * A label's indicator is filled as a number is, and its mean is then the label's probability.
     */
    private void fillLabels(
            SeriesGroup group, int column, List<double[]> numbers, Map<Integer, Filled> found) {
        int start = schema.start(column);
        int width = schema.start(column + 1) - start;
        List<double[]> all =
                new ArrayList<>(Arrays.asList(group.values).subList(start, start + width));
        numbers.stream().limit(Math.max(0, BESIDE_LABELS - width)).forEach(all::add);
        SolverOptions trusting = options.toBuilder().optFindDamage(false).build();
        Series series = Series.learn(all.toArray(double[][]::new), Map.of(), 0, trusting, null);
        IntStream.range(0, width).forEach(k -> found.put(start + k, series.column(k)));
    }

    /**
     * Returns a column's fills, with NaN in the gaps that are too long, or throughout if it has
     * none.
     */
    private double[] shortGaps(double[] given, @Nullable Filled found) {
        double[] mean =
                found == null ? Doubles.filled(given.length, Double.NaN) : found.values().clone();
        for (int t = 0, start = 0; t <= given.length; t++) {
            if (t == given.length || !Double.isNaN(given[t])) {
                Arrays.fill(mean, start, t - start > longestGap ? t : start, Double.NaN);
                start = t + 1;
            }
        }
        return mean;
    }

    private RowEstimate estimate(double[][] means, Map<Integer, Filled> found, int t, String note) {

        List<double[]> draws = new ArrayList<>();
        for (int n : Vectors.range(options.samples())) {
            draws.add(across(found, column -> column.draws().get(n)[t]));
        }
        double[] mean = Doubles.of(means.length, i -> means[i][t]);
        double[] std = across(found, column -> column.std()[t]);
        double[] damage =
                options.findsDamage() ? across(found, column -> column.damage()[t]) : new double[0];
        Posterior.Status status = Posterior.Status.CONVERGED;
        return new RowEstimate(status, note, !note.isEmpty(), mean, std, draws, damage, null);
    }

    /** Returns one number of each output, or 0 for one that is not filled. */
    private double[] across(Map<Integer, Filled> found, ToDoubleFunction<Filled> number) {
        double[] row = new double[schema.start(schema.filledCount())];
        found.forEach((i, column) -> row[i] = number.applyAsDouble(column));
        return row;
    }
}
