package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Finds columns of examples that stand in each other's places, by comparing them with a model's own
 * draws. A column that merely differs from the model's is not reported, since a wrong prior does
 * that.
 */
final class ColumnOrder {
    private static final int DRAWS = 300;
    private static final int MOST_CORRELATED = 128;

    /** Means that lie this many times the two deviations' sum apart are of different columns. */
    private static final double FAR = 1.5;

    private static final double NEAR = 0.5;

    /** Another order must explain this share of what the moved columns' correlations miss. */
    private static final double EXPLAINED = 0.6;

    private final List<Measurement> examples;
    private final List<Measurement> draws = new ArrayList<>();
    private final ColumnMoments data;
    private final ColumnMoments model;
    private final int size;

    private ColumnOrder(Generator generator, List<Measurement> examples) {
        this.examples = examples;
        Random random = new Random(0);
        for (int n = 0; n < DRAWS; n++) {
            float[] latent = generator.prior().sample(generator.latentSize(), random);
            float[] labels = examples.get(n % examples.size()).condition();
            draws.add(Measurement.of(generator.generate(latent, labels)));
        }
        data = new ColumnMoments(examples);
        model = new ColumnMoments(draws);
        size = generator.outputSize();
    }

    /** Refuses examples whose columns would fit the model far better in another order. */
    static void check(Generator generator, List<Measurement> examples) {
        ColumnOrder order = new ColumnOrder(generator, examples);
        int[] moved = order.movedByMeans();
        if (moved.length == 0 && order.size <= MOST_CORRELATED) {
            moved = order.movedByCorrelations();
        }
        if (moved.length > 0) {
            throw new BadColumnsException(
                    "The column(s) %s do not fit the model's outputs in their places, but fit"
                        + " others; put them in the model's order, or list that order in `columns`",
                    moved);
        }
    }

    private int[] movedByMeans() {
        int[] far = Indices.where(size, i -> distance(i, i) > FAR);
        long matched = IntStream.of(far).filter(this::suitsAnotherOutput).count();
        return matched >= Math.max(2, 0.75 * far.length) ? far : new int[0];
    }

    private boolean suitsAnotherOutput(int column) {
        return IntStream.range(0, size)
                .anyMatch(i -> distance(i, column) < NEAR && distance(i, i) > NEAR);
    }

    private double distance(int output, int column) {
        return Math.abs(model.mean[output] - data.mean[column])
                / (model.std[output] + data.std[column]);
    }

    /**
     * Standardised columns have the same means, so this swaps them while their correlations gain.
     */
    private int[] movedByCorrelations() {
        float[] units = data.spreads(1);
        double[][] seen = correlations(examples, data, units);
        // The draws lack the noise, so the data's spread is their unit too.
        IntStream.range(0, size).forEach(i -> units[i] = (float) Math.max(units[i], model.std[i]));
        double[][] drawn = correlations(draws, model, units);
        int[] given = Vectors.range(size);
        int[] order = given.clone();
        double chance = 0.3 + 8.0 * size / Math.min(examples.size(), DRAWS);
        for (int sweep = 0; sweep < 4; sweep++) {
            for (int a = 0; a < size; a++) {
                for (int b = 0; b < a; b++) {
                    int[] swapped = order.clone();
                    swapped[a] = order[b];
                    swapped[b] = order[a];
                    double gain = miss(drawn, seen, order, a, b) - miss(drawn, seen, swapped, a, b);
                    order = gain > chance / 4 ? swapped : order;
                }
            }
        }
        int[] best = order;
        int[] moved = IntStream.of(given).filter(i -> best[i] != i).toArray();
        double before = miss(drawn, seen, given, moved);
        double gain = before - miss(drawn, seen, best, moved);
        return gain > Math.max(chance, EXPLAINED * before) ? moved : new int[0];
    }

    private double miss(double[][] drawn, double[][] seen, int[] order, int... outputs) {
        double sum = 0;
        for (int i : outputs) {
            for (int j = 0; j < size; j++) {
                sum += i == j ? 0 : Math.pow(drawn[i][j] - seen[order[i]][order[j]], 2);
            }
        }
        return sum;
    }

    /** Gaps are taken to fall independently. */
    private double[][] correlations(List<Measurement> rows, ColumnMoments moments, float[] units) {
        double[][] sums = new double[size][size];
        for (Measurement row : rows) {
            float[] x = moments.standardise(row, units);
            for (int i = 0; i < size; i++) {
                for (int j = 0; j < size; j++) {
                    double pairs = moments.count[i] * moments.count[j] / rows.size();
                    sums[i][j] += (double) x[i] * x[j] / pairs;
                }
            }
        }
        return sums;
    }
}
