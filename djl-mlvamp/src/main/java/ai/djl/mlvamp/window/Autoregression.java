package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * A Gaussian over windows, continued over a whole series: each value is predicted from the rest of
 * the window that it ends. The whitened errors e = W·(x − μ) are independent, so the gaps have a
 * banded precision WᵀW, and an exact posterior whose variance grows with the distance from the
 * data. Immutable.
 */
final class Autoregression {

    /** Each column's posterior at every step. An observed value has no variance. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Belief(double[][] mean, double[][] variance, List<double[][]> draws) {}

    private final int columns;
    private final int length;

    /** W, which is lower triangular, with the window's values in order of time. */
    private final double[][] whitening;

    /** W·μ. */
    private final double[] targets;

    /** Takes the moments of a window, column after column. */
    Autoregression(double[] mean, double[][] covariance, int columns) {
        this.columns = columns;
        length = mean.length / columns;
        int[] order = new int[mean.length];
        Arrays.setAll(order, i -> i % columns * length + i / columns);
        double[][] upper =
                Doubles.rows(order.length, i -> Doubles.picked(covariance[order[i]], order));
        if (!Cholesky.factorise(upper, mean.length)) {
            throw new IllegalArgumentException(
                    "The series' covariance is singular; train its model again");
        }
        whitening = Cholesky.inverseTransposed(upper);
        double[] ordered = Doubles.picked(mean, order);
        targets = Doubles.of(mean.length, i -> Vectors.dot(whitening[i], ordered, 0, mean.length));
        averageOrders();
    }

    /**
     * Replaces the predictor of a window's last step by the average of those that look back over a
     * tenth of it or more. The weights of far steps are mostly chance, and so fade.
     */
    private void averageOrders() {
        int shortest = Math.max(1, length / 10);
        for (int c = 0; c < columns; c++) {
            int last = (length - 1) * columns + c;
            double[] row = new double[targets.length];
            double target = 0;
            for (int i = shortest * columns + c; i <= last; i += columns) {
                double weight = whitening[last][last] / whitening[i][i] / (length - shortest);
                add(row, last - i, weight, whitening[i], 0, i + 1);
                target += weight * targets[i];
            }
            whitening[last] = row;
            targets[last] = target;
        }
    }

    /** Conditions on columns in which NaN is a gap. */
    Belief solve(double[][] series) {
        return solve(series, 0, new SplittableRandom(0));
    }

    /** Does the same, with some draws. */
    Belief solve(double[][] series, int draws, RandomGenerator random) {
        double[] x = byTime(series);
        int[] hidden = Indices.where(x.length, i -> Double.isNaN(x[i]));
        int[] before = new int[x.length + 1];
        for (int i = 0; i < x.length; i++) {
            before[i + 1] = before[i] + (Double.isNaN(x[i]) ? 1 : 0);
            x[i] = Double.isNaN(x[i]) ? 0 : x[i];
        }
        // Row h of the band starts on the diagonal, and ends with the last gap in a window with it.
        double[][] band = new double[hidden.length][];
        for (int h = 0; h < hidden.length; h++) {
            int end = Math.min(x.length, (hidden[h] / columns + length) * columns);
            band[h] = new double[before[end] - h];
        }
        double[] shift = new double[hidden.length];
        double[] weights = new double[targets.length];
        for (int i = 0; i < x.length; i++) {
            int start = start(i);
            int first = before[start];
            int count = before[i + 1] - first;
            double error = count == 0 ? 0 : error(x, i);
            for (int a = count - 1; a >= 0; a--) {
                weights[a] = whitening[i - start][hidden[first + a] - start];
                shift[first + a] -= weights[a] * error;
                add(band[first + a], 0, weights[a], weights, a, count - a);
            }
        }
        factorise(band, shift);
        List<double[][]> drawn = new ArrayList<>();
        while (drawn.size() < draws) {
            double[] perturbed = Doubles.of(shift.length, h -> shift[h] + random.nextGaussian());
            drawn.add(byColumn(x, hidden, solveUpper(band, perturbed)));
        }
        double[][] mean = byColumn(x, hidden, solveUpper(band, shift));
        return new Belief(mean, byColumn(new double[x.length], hidden, variances(band)), drawn);
    }

    /**
     * Returns by how many standard deviations each value of a filled series misses what all the
     * others predict.
     */
    double[][] misses(double[][] filled) {
        double[] x = byTime(filled);
        double[] slope = new double[x.length];
        double[] precision = new double[x.length];
        for (int i = 0; i < x.length; i++) {
            int start = start(i);
            double[] row = whitening[i - start];
            add(slope, start, error(x, i), row, 0, i - start + 1);
            for (int j = start; j <= i; j++) {
                precision[j] += row[j - start] * row[j - start];
            }
        }
        Arrays.setAll(slope, i -> slope[i] / Math.sqrt(precision[i]));
        return byColumn(slope, new int[0], new double[0]);
    }

    /** Returns where the window that predicts a value starts. */
    private int start(int place) {
        return Math.max(0, place / columns - length + 1) * columns;
    }

    private double error(double[] x, int place) {
        int start = start(place);
        double error = -targets[place - start];
        for (int j = start; j <= place; j++) {
            error += whitening[place - start][j - start] * x[j];
        }
        return error;
    }

    /** Overwrites a precision by its Cholesky factor U, and a shift by U⁻ᵀ times it. */
    private static void factorise(double[][] band, double[] shift) {
        for (int k = 0; k < band.length; k++) {
            Interrupts.check();
            double[] row = band[k];
            double pivot = Math.sqrt(row[0]);
            Arrays.setAll(row, j -> row[j] / pivot);
            shift[k] /= pivot;
            add(shift, k + 1, -shift[k], row, 1, row.length - 1);
            for (int i = 1; i < row.length; i++) {
                add(band[k + i], 0, -row[i], row, i, row.length - i);
            }
        }
    }

    private static double[] solveUpper(double[][] band, double[] x) {
        for (int k = x.length - 1; k >= 0; k--) {
            for (int j = 1; j < band[k].length; j++) {
                x[k] -= band[k][j] * x[k + j];
            }
            x[k] /= band[k][0];
        }
        return x;
    }

    /**
     * Overwrites the factor by the covariance within its band, by Takahashi's recursion, and
     * returns the diagonal.
     */
    private static double[] variances(double[][] band) {
        for (int k = band.length - 1; k >= 0; k--) {
            double[] row = band[k];
            double[] own = new double[row.length];
            for (int i = 1; i < row.length; i++) {
                add(own, i, -row[i] / row[0], band[k + i], 0, row.length - i);
                for (int j = i + 1; j < row.length; j++) {
                    own[i] -= row[j] / row[0] * band[k + i][j - i];
                }
            }
            own[0] = (1 / row[0] - Vectors.dot(row, own, 1, row.length)) / row[0];
            band[k] = own;
        }
        return Stream.of(band).mapToDouble(row -> row[0]).toArray();
    }

    private static void add(double[] y, int to, double a, double[] x, int from, int count) {
        for (int j = 0; j < count; j++) {
            y[to + j] += a * x[from + j];
        }
    }

    private double[] byTime(double[][] series) {
        return Doubles.of(columns * series[0].length, i -> series[i % columns][i / columns]);
    }

    /** Returns values in order of time as columns, with others in some places. */
    private double[][] byColumn(double[] x, int[] places, double[] others) {
        double[][] series = new double[columns][x.length / columns];
        for (int i = 0, h = 0; i < x.length; i++) {
            series[i % columns][i / columns] =
                    h < places.length && places[h] == i ? others[h++] : x[i];
        }
        return series;
    }
}
