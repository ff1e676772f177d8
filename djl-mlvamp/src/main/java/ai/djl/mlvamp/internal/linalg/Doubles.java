package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;
import java.util.function.IntFunction;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** Builds and summarises arrays of doubles, in which NaN may mark a gap. */
public final class Doubles {
    private Doubles() {}

    /** Returns n copies of a value. */
    public static double[] filled(int n, double value) {
        return of(n, i -> value);
    }

    /** Returns a function's values at 0, 1, and so on up to n − 1. */
    public static double[] of(int n, IntToDoubleFunction function) {
        double[] values = new double[n];
        Arrays.setAll(values, function);
        return values;
    }

    /** Does the same for the rows of a matrix. */
    public static double[][] rows(int n, IntFunction<double[]> row) {
        return IntStream.range(0, n).mapToObj(row).toArray(double[][]::new);
    }

    /** Returns x[indices]. */
    public static double[] picked(double[] x, int[] indices) {
        return of(indices.length, n -> x[indices[n]]);
    }

    /** Returns a copy of a matrix. */
    public static double[][] copy(double[][] matrix) {
        return rows(matrix.length, i -> matrix[i].clone());
    }

    /** Returns a matrix's rows, one after another. */
    public static double[] flat(double[][] matrix) {
        return Arrays.stream(matrix).flatMapToDouble(Arrays::stream).toArray();
    }

    /** Returns the same range of each row. */
    public static double[][] slice(double[][] matrix, int from, int to) {
        return rows(matrix.length, i -> Arrays.copyOfRange(matrix[i], from, to));
    }

    /** Returns A·x, for a square A that is given row by row. */
    public static double[] times(double[] matrix, double[] x) {
        double[] product = new double[x.length];
        for (int i = 0; i < x.length; i++) {
            for (int j = 0; j < x.length; j++) {
                product[i] += matrix[i * x.length + j] * x[j];
            }
        }
        return product;
    }

    /** y += a·x, over the first n values. */
    public static void addScaled(double[] y, double a, double[] x, int n) {
        for (int i = 0; i < n; i++) {
            y[i] += a * x[i];
        }
    }

    /** Returns the values that are finite. */
    public static double[] finite(double[] values) {
        return Arrays.stream(values).filter(Double::isFinite).toArray();
    }

    /** Returns the mean of those, or a default if there are none. */
    public static double mean(double[] values, double otherwise) {
        return Arrays.stream(values).filter(Double::isFinite).average().orElse(otherwise);
    }

    /** Returns their mean squared distance from a point, or 0 if there are none. */
    public static double meanSquare(double[] values, double centre) {
        return mean(of(values.length, i -> (values[i] - centre) * (values[i] - centre)), 0);
    }
}
