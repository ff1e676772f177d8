package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.Series;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One series among a table's rows, such as one sensor's. */
final class SeriesGroup {
    final String name;

    /** Null if the rows have no times. */
    final @Nullable TimeAxis axis;

    /** Each of the schema's outputs at every step, with NaN for a gap. */
    final double[][] values;

    /** What has been learned under some options, so that saving a model and filling share it. */
    final Map<SolverOptions, Series> learned = new HashMap<>();

    private final SeriesRows table;

    /** Lays out some of a table's rows, each at its step. */
    SeriesGroup(SeriesRows table, String name, @Nullable TimeAxis axis, List<double[]> rows) {
        this.table = table;
        this.name = name;
        this.axis = axis;
        int length = axis == null ? rows.size() : IntStream.of(axis.steps).max().orElseThrow() + 1;
        values = Doubles.rows(rows.get(0).length, i -> Doubles.filled(length, Double.NaN));
        for (int r = 0; r < rows.size(); r++) {
            for (int i = 0; i < values.length; i++) {
                values[i][step(r)] = rows.get(r)[i];
            }
        }
    }

    /** Returns the step of one of those rows. */
    int step(int row) {
        return axis == null ? row : axis.steps[row];
    }

    /** Returns the columns of numbers, or only those that have enough values to learn from. */
    int[] numbers(boolean learns) {
        List<Column> columns = table.schema.columns();
        return Indices.where(
                columns.size(), c -> columns.get(c).width() == 1 && (!learns || canLearn(c)));
    }

    Series learn(int length, SolverOptions options, @Nullable Progress progress) {
        int[] own = numbers(true);
        Map<Integer, Series.Kind> stated = new HashMap<>();
        IntStream.range(0, own.length).forEach(n -> stated.put(n, table.statedKind(own[n])));
        Series series = Series.learn(outputs(own), stated, length, options, progress);
        learned.put(options, series);
        return series;
    }

    /** Returns lines on the counters and angles that were found, and on the held-out gaps. */
    List<String> describe(Series series) {
        List<String> lines = new ArrayList<>();
        int[] own = numbers(true);
        for (int n :
                Indices.where(own.length, c -> series.column(c).kind() != Series.Kind.NUMBER)) {
            String kind = series.column(n).kind() == Series.Kind.ANGLE ? "an angle" : "a counter";
            String label = table.schema.label(own[n]);
            lines.add(label + " is taken for " + kind + "; `types` overrules that");
        }
        lines.add(series.report());
        return lines;
    }

    double[][] outputs(int[] columns) {
        return Doubles.rows(columns.length, n -> values[table.schema.start(columns[n])]);
    }

    boolean canLearn(int column) {
        return values[0].length >= Series.LEAST_STEPS && count(column) >= Series.LEAST_VALUES;
    }

    /** Returns how many steps have a value in a column. */
    int count(int column) {
        return Doubles.finite(values[table.schema.start(column)]).length;
    }
}
