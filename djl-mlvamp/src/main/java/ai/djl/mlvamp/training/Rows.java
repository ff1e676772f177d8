package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.table.ColumnNames;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Rows to learn from, with gaps, and what each of their values is. The arrays are shared. */
final class Rows {
    static final int LEAST = 20;

    static final int MOST_VALUES = 1 << 14;

    /** A column that never varies gets this share of the usual spread as its unit. */
    private static final double CONSTANT_SHARE = 1e-3;

    final List<Measurement> all;

    /** For each value, {@link Heads#NUMBER} or else the number of its category, counted from 0. */
    final int[] heads;

    final int[] numbers;
    final int[] classes;
    final ColumnMoments moments;
    final float[] units;
    private final List<String> names;

    Rows(List<Measurement> given, int[] heads, List<String> names) {

        all =
                given.stream()
                        .filter(
                                row -> {
                                    boolean[] seen = row.observed();
                                    return IntStream.range(0, seen.length).anyMatch(i -> seen[i]);
                                })
                        .toList();
        if (all.size() < LEAST) {
            throw new IllegalArgumentException(
                    "Training needs at least "
                            + LEAST
                            + " rows with values, but got "
                            + all.size()
                            + "; a few hundred are better");
        }
        this.heads = heads;
        this.names = names;
        numbers = IntStream.range(0, heads.length).filter(i -> heads[i] == Heads.NUMBER).toArray();
        classes = IntStream.range(0, heads.length).filter(i -> heads[i] != Heads.NUMBER).toArray();
        moments = new ColumnMoments(all);
        if (moments.empty().length > 0) {
            throw new IllegalArgumentException(
                    "Column "
                            + ColumnNames.label(names, moments.empty()[0])
                            + " has no value in the examples; give examples that have it");
        }
        units = moments.spreads(CONSTANT_SHARE);
    }

    /** Returns other rows of the same columns. */
    Rows with(List<Measurement> others) {
        return new Rows(others, heads, names);
    }

    static void checkWidth(int width) {
        if (width < 2 || width > MOST_VALUES) {
            throw new IllegalArgumentException(
                    "A row has "
                            + width
                            + " value(s), counting one for each label, but the limits are 2 and "
                            + MOST_VALUES);
        }
    }

    /** Returns some numbers, with the labels of the rows that they stand for. */
    GappedRows withLabels(List<double[]> scores, List<Measurement> sources) {
        int[] sizes = new int[IntStream.of(heads).max().orElseThrow() + 1];
        int[] places = new int[heads.length];
        Arrays.stream(classes).forEach(i -> places[i] = sizes[heads[i]]++);
        List<int[]> labels = new ArrayList<>();
        for (Measurement row : sources) {
            float[] values = row.values();
            int[] own = new int[sizes.length];
            Arrays.fill(own, -1);
            Arrays.stream(classes)
                    .filter(i -> values[i] == 1)
                    .forEach(i -> own[heads[i]] = places[i]);
            labels.add(own);
        }
        return new GappedRows(scores, labels, sizes);
    }
}
