package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.RowDecoder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Rows to learn from, with gaps, and what each of their values is. The arrays are shared. */
final class Rows {

    static final int LEAST = 20;
    static final int MOST_VALUES = 1 << 14;

    /** The category of a value that is a number. */
    static final int NUMBER = -1;

    /** A column that never varies gets this share of the usual spread as its unit. */
    private static final double CONSTANT_SHARE = 1e-3;

    final List<Measurement> all;

    /** For each value, {@link #NUMBER} or else its category, counted from 0. */
    final int[] categories;

    /** The layout of a picture, or of a signal as one row; nothing for a table. */
    final Optional<ImageShape> grid;

    final int[] numbers;
    final int[] classes;
    final ColumnMoments moments;
    final float[] units;
    private final List<String> names;

    Rows(List<Measurement> given, int[] categories, List<String> names, Optional<ImageShape> grid) {
        boolean[] blank = new boolean[categories.length];
        all = given.stream().filter(row -> !Arrays.equals(row.observed(), blank)).toList();
        if (all.size() < LEAST) {
            throw Faults.of(
                    "Training needs at least %s rows with values, but got %s; a few hundred are"
                            + " better",
                    LEAST, all.size());
        }
        this.categories = categories;
        this.names = names;
        this.grid = grid;
        numbers = Indices.where(categories.length, i -> categories[i] == NUMBER);
        classes = Indices.where(categories.length, i -> categories[i] != NUMBER);
        moments = new ColumnMoments(all);
        units = moments.spreads(CONSTANT_SHARE);
        if (moments.empty().length > 0) {
            int i = moments.empty()[0];
            String name = names.isEmpty() ? "" : names.get(i).replaceAll("\\p{Cc}", " ");
            throw Faults.of(
                    "Column %s has no value in the examples; give examples that have it",
                    name.isEmpty() ? "number " + (i + 1) : "'" + name + "'");
        }
    }

    /** Returns signals or pictures as rows. */
    static Rows onGrid(List<Measurement> given, ImageShape grid) {
        return new Rows(given, allNumbers(grid.size()), List.of(), Optional.of(grid));
    }

    /** Returns the categories of so many numbers. */
    static int[] allNumbers(int size) {
        return IntStream.range(0, size).map(i -> NUMBER).toArray();
    }

    static void checkWidth(int width) {
        if (width < 2 || width > MOST_VALUES) {
            throw Faults.of(
                    "A row has %s value(s), counting one for each label, but the limits are 2 and"
                            + " %s",
                    width, MOST_VALUES);
        }
    }

    /** Returns other rows of the same columns. */
    Rows with(List<Measurement> others) {
        return new Rows(others, categories, names, grid);
    }

    boolean isPicture() {
        return grid.filter(shape -> shape.height() > 1).isPresent();
    }

    /** Returns the map that standardises one value. */
    Scores scores(int i) {
        Stream<Measurement> seen = all.stream().filter(row -> row.isObserved(i));
        double[] sorted = seen.mapToDouble(row -> row.value(i)).sorted().toArray();
        return new Scores(sorted, moments.mean[i], units[i]);
    }

    /** Returns the scores of some rows' numbers, with NaN for a gap. */
    List<double[]> scores(List<Measurement> some, Scores[] maps) {
        return some.stream()
                .map(row -> Doubles.of(maps.length, n -> score(row, numbers[n], maps[n])))
                .toList();
    }

    private static double score(Measurement row, int i, Scores map) {
        return row.isObserved(i) ? map.of(row.value(i)) : Double.NaN;
    }

    /** Returns some numbers, with the labels of the rows that they stand for. */
    GappedRows withLabels(List<double[]> scores, List<Measurement> sources) {
        int[] sizes = new int[IntStream.of(categories).max().orElseThrow() + 1];
        int[] places = new int[categories.length];
        Arrays.stream(classes).forEach(i -> places[i] = sizes[categories[i]]++);
        List<int[]> labels = new ArrayList<>();
        for (Measurement row : sources) {
            float[] values = row.values();
            int[] own = new int[sizes.length];
            Arrays.fill(own, -1);
            Arrays.stream(classes)
                    .filter(i -> values[i] == 1)
                    .forEach(i -> own[categories[i]] = places[i]);
            labels.add(own);
        }
        return new GappedRows(scores, labels, sizes);
    }

    /**
     * Returns the generator of a mixture on these rows, in their own units and order; see {@link
     * RowDecoder}.
     */
    Generator decoder(
            GaussianMixturePrior prior,
            float[][] weights,
            Map<Integer, Marginal> marginals,
            float[] noise) {
        float[] offsets = Vectors.picked(Vectors.toFloats(moments.mean), numbers);
        Calibration calibration = Calibration.NONE.withNoise(noise);
        if (grid.isPresent() && !isPicture()) {
            calibration = calibration.withData(Calibration.Data.SIGNAL);
        }
        Generator.Builder builder =
                new RowDecoder(categories, weights, offsets, marginals).toGenerator();
        Generator decoder = builder.optPrior(prior).optCalibration(calibration).build();
        return isPicture() ? Pictures.drawnBy(decoder, grid.orElseThrow()) : decoder;
    }
}
