package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linear.AxisMap;
import ai.djl.mlvamp.internal.linear.DenseMatrix;
import ai.djl.mlvamp.internal.linear.LinearMap;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import java.io.Serializable;
import java.util.Arrays;
import java.util.stream.IntStream;

/** A linear map A from a signal to the values that are measured. Immutable. */
public final class Operator implements Serializable {

    private static final long serialVersionUID = 1L;

    private final int inputSize;
    private final int[][] indices;
    private final float[][] weights;

    private Operator(int inputSize, int[][] indices, float[][] weights) {
        this.inputSize = inputSize;
        this.indices = indices;
        this.weights = weights;
    }

    /** Returns the operator of a matrix with one row per measurement, used unscaled. */
    public static Operator matrix(float[][] rows) {
        if (rows.length == 0 || rows[0].length == 0) {
            throw new IllegalArgumentException("The measurement matrix is empty");
        }
        int size = rows[0].length;
        float[][] weights = new float[rows.length][];
        for (int i = 0; i < rows.length; i++) {
            Checks.length("matrix's row " + i, rows[i].length, size);
            weights[i] = Checks.finite("matrix's row " + i, rows[i].clone());
        }
        int[][] indices = new int[rows.length][];
        Arrays.fill(indices, IntStream.range(0, size).toArray());
        return new Operator(size, indices, weights);
    }

    /**
     * Returns the convolution of each channel with a kernel, used unscaled. The image keeps its
     * size and is mirrored at its edges, as in SciPy's {@code ndimage.convolve}.
     */
    public static Operator blur(ImageShape shape, float[][] kernel) {
        if (kernel.length == 0
                || kernel[0].length == 0
                || kernel.length > shape.height()
                || kernel[0].length > shape.width()) {
            throw new IllegalArgumentException(
                    "The blur kernel must not be empty, nor larger than the image of "
                            + shape.width()
                            + "x"
                            + shape.height());
        }
        int width = kernel[0].length;
        float[] taps = new float[kernel.length * width];
        for (int i = 0; i < kernel.length; i++) {
            Checks.length("kernel's row " + i, kernel[i].length, width);
            for (int j = 0; j < width; j++) {
                taps[taps.length - 1 - (i * width + j)] = kernel[i][j];
            }
        }
        return filter(
                shape,
                shape,
                Checks.finite("blur kernel", taps),
                width,
                1,
                (kernel.length - 1) / 2,
                (width - 1) / 2);
    }

    /** Returns the mean over square blocks of each channel, in the image's own layout. */
    public static Operator downsample(ImageShape shape, int factor) {
        if (factor < 1 || shape.height() % factor != 0 || shape.width() % factor != 0) {
            throw new IllegalArgumentException(
                    "The downsampling factor "
                            + factor
                            + " must divide the image's "
                            + shape.width()
                            + "x"
                            + shape.height());
        }
        ImageShape small =
                new ImageShape(
                        shape.height() / factor,
                        shape.width() / factor,
                        shape.channels(),
                        shape.interleaved());
        return filter(
                shape,
                small,
                Vectors.filled(factor * factor, 1f / (factor * factor)),
                factor,
                factor,
                0,
                0);
    }

    /** Returns the operator that applies this one and then another. */
    public Operator then(Operator next) {
        Checks.length("first operator's output", outputSize(), next.inputSize);
        int[][] joinedIndices = new int[next.outputSize()][];
        float[][] joinedWeights = new float[next.outputSize()][];
        for (int i = 0; i < joinedIndices.length; i++) {
            float[] row = new float[inputSize];
            for (int n = 0; n < next.indices[i].length; n++) {
                int middle = next.indices[i][n];
                for (int j = 0; j < indices[middle].length; j++) {
                    row[indices[middle][j]] += next.weights[i][n] * weights[middle][j];
                }
            }
            joinedIndices[i] = IntStream.range(0, inputSize).filter(j -> row[j] != 0).toArray();
            joinedWeights[i] = new float[joinedIndices[i].length];
            Vectors.gather(joinedWeights[i], row, joinedIndices[i], joinedIndices[i].length);
        }
        return new Operator(inputSize, joinedIndices, joinedWeights);
    }

    /** Returns the number of values in a signal. */
    public int inputSize() {
        return inputSize;
    }

    /** Returns the number of values in a measurement. */
    public int outputSize() {
        return indices.length;
    }

    /** Returns A·signal. */
    public float[] apply(float[] signal) {
        Checks.length("signal", signal.length, inputSize);
        float[] measured = new float[indices.length];
        for (int i = 0; i < measured.length; i++) {
            double sum = 0;
            for (int j = 0; j < indices[i].length; j++) {
                sum += (double) weights[i][j] * signal[indices[i][j]];
            }
            measured[i] = (float) sum;
        }
        return measured;
    }

    /**
     * Returns A as the solvers apply it.
     *
     * @hidden
     */
    @SuppressWarnings("InvalidBlockTag") // Error Prone does not know the tag
    public LinearMap map() {
        boolean dense =
                Arrays.stream(indices).allMatch(row -> row == indices[0] && row.length == inputSize)
                        && indices.length > 1;
        return dense
                ? new DenseMatrix(weights).transposed()
                : new AxisMap(1, inputSize, 1, indices, weights);
    }

    /** Returns one row of A. */
    public float[] row(int measurement) {
        float[] row = new float[inputSize];
        for (int j = 0; j < indices[measurement].length; j++) {
            row[indices[measurement][j]] += weights[measurement][j];
        }
        return row;
    }

    private static Operator filter(
            ImageShape from,
            ImageShape to,
            float[] taps,
            int tapsPerRow,
            int stride,
            int up,
            int left) {
        int[][] indices = new int[to.size()][taps.length];
        for (int channel = 0; channel < to.channels(); channel++) {
            for (int row = 0; row < to.height(); row++) {
                for (int column = 0; column < to.width(); column++) {
                    int[] sources = indices[to.index(row, column, channel)];
                    for (int tap = 0; tap < taps.length; tap++) {
                        int y = mirror(row * stride - up + tap / tapsPerRow, from.height());
                        int x = mirror(column * stride - left + tap % tapsPerRow, from.width());
                        sources[tap] = from.index(y, x, channel);
                    }
                }
            }
        }
        float[][] weights = new float[to.size()][];
        Arrays.fill(weights, taps);
        return new Operator(from.size(), indices, weights);
    }

    private static int mirror(int position, int size) {
        return position < 0 ? -position - 1 : Math.min(position, 2 * size - 1 - position);
    }
}
