package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.math.Cholesky;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The correlation of the residuals of a table's columns, or of a curve's values. Immutable. */
final class Columns implements Correlation {

    private final int size;
    private final float[] matrix;
    private final int[] numbers;
    private final Supplier<double[][]> upper = new Lazy<>(this::factorise);

    /** Takes the matrix row by row, or nothing for independent values. Classes have no residual. */
    Columns(int size, float[] matrix, IntPredicate isNumber) {
        this.size = size;
        this.matrix = matrix;
        numbers =
                matrix.length == 0
                        ? new int[0]
                        : IntStream.range(0, size).filter(isNumber).toArray();
    }

    @Override
    public double between(int one, int other) {
        return matrix.length == 0 ? (one == other ? 1 : 0) : matrix[one * size + other];
    }

    @Override
    public int[] informants(int index, boolean[] seen) {
        return Arrays.stream(numbers).filter(i -> seen[i]).toArray();
    }

    @Override
    public int[] predecessors(int index, boolean[] seen) {
        return Arrays.stream(numbers).filter(i -> seen[i] && i < index).toArray();
    }

    @Override
    public float[] times(float[] x) {
        float[] product = matrix.length == 0 ? x.clone() : new float[size];
        for (int i : numbers) {
            Vectors.addScaledRun(product, 0, x[i], matrix, i * size, size);
        }
        return product;
    }

    @Override
    public float[] draw(RandomGenerator random) {
        float[] white = Vectors.normal(size, random);
        float[] draw = numbers.length == 0 ? white : new float[size];
        for (int a = 0; a < numbers.length; a++) {
            double[] row = upper.get()[a];
            for (int b = a; b < numbers.length; b++) {
                draw[numbers[b]] += (float) (white[a] * row[b]);
            }
        }
        return draw;
    }

    @Override
    public float[] pooled(float[] x) {
        return x;
    }

    @Override
    public int drawsForVariance() {
        return 32;
    }

    private double[][] factorise() {
        double[][] factor = new double[numbers.length][numbers.length];
        for (int a = 0; a < numbers.length; a++) {
            for (int b = a; b < numbers.length; b++) {
                factor[a][b] = between(numbers[a], numbers[b]);
            }
        }
        if (!Cholesky.factorise(factor, factor.length)) {
            throw Calibration.damaged(Calibration.Part.CORRELATION);
        }
        return factor;
    }
}
