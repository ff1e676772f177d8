package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linalg.Blur;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Composition;
import ai.djl.mlvamp.internal.linalg.DenseRows;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Fourier;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Planes;
import ai.djl.mlvamp.internal.linalg.SparseRows;
import ai.djl.mlvamp.internal.linalg.Stack;
import ai.djl.mlvamp.internal.linalg.UserMap;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.Shape;
import java.io.Serializable;
import java.util.Locale;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A linear map A from a signal to the values that are measured. Only {@link #matrix} stores a
 * matrix. Immutable.
 */
public final class Operator implements Serializable {

    /**
     * A linear function of a batch of floats, whose first axis counts the rows. Several threads may
     * call it at once. Every array that it creates is closed when it returns, so make constants
     * beforehand, or anew on the batch's manager.
     */
    @FunctionalInterface
    public interface BatchFunction extends UnaryOperator<NDArray>, Serializable {}

    private static final long serialVersionUID = 2L;

    private final OperatorMap map;

    private final @Nullable ImageShape image;

    private Operator(OperatorMap map) {
        this(map, null);
    }

    private Operator(OperatorMap map, @Nullable ImageShape image) {
        this.map = map;
        this.image = image;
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
        return new Operator(new DenseRows(weights));
    }

    /**
     * Returns the convolution of each channel with a kernel, used unscaled. The image keeps its
     * size and its edges are taken to be {@link Edges#REFLECT}; a result says so if its data follow
     * other edges.
     */
    public static Operator blur(ImageShape shape, float[][] kernel) {
        return blur(shape, kernel, Edges.REFLECT, true);
    }

    /** Returns that convolution with given edges. */
    public static Operator blur(ImageShape shape, float[][] kernel, Edges edges) {
        return blur(shape, kernel, edges, false);
    }

    private static Operator blur(ImageShape shape, float[][] kernel, Edges edges, boolean assumed) {
        if (kernel.length == 0
                || kernel[0].length == 0
                || kernel.length > shape.height()
                || kernel[0].length > shape.width()) {
            throw Faults.of(
                    "The blur kernel must not be empty, nor larger than the image of %sx%s",
                    shape.width(), shape.height());
        }
        for (int i = 0; i < kernel.length; i++) {
            Checks.length("kernel's row " + i, kernel[i].length, kernel[0].length);
            Checks.finite("blur kernel's row " + i, kernel[i]);
        }
        return new Operator(
                new Blur(planes(shape), kernel, edges.name().toLowerCase(Locale.ROOT), assumed),
                shape);
    }

    /**
     * Returns the mean over square blocks of each channel, in the image's own layout. A signal is
     * an image of one row, whose blocks are runs.
     */
    public static Operator downsample(ImageShape shape, int factor) {
        int tall = shape.height() == 1 ? 1 : factor;
        if (factor < 1 || shape.height() % tall != 0 || shape.width() % factor != 0) {
            throw Faults.of(
                    "The downsampling factor %s must divide the image's %sx%s",
                    factor, shape.width(), shape.height());
        }
        ImageShape small =
                new ImageShape(
                        shape.height() / tall,
                        shape.width() / factor,
                        shape.channels(),
                        shape.interleaved());
        int[][] blocks = new int[small.size()][tall * factor];
        for (int channel = 0; channel < shape.channels(); channel++) {
            for (int row = 0; row < shape.height(); row++) {
                for (int column = 0; column < shape.width(); column++) {
                    int[] block = blocks[small.index(row / tall, column / factor, channel)];
                    block[row % tall * factor + column % factor] =
                            shape.index(row, column, channel);
                }
            }
        }
        return new Operator(SparseRows.uniform(shape.size(), blocks, 1f / (tall * factor)), small);
    }

    /**
     * Returns some frequencies of each channel's orthonormal two-dimensional Fourier transform. A
     * measurement holds the real and then the imaginary part of each kept frequency, in the image's
     * layout: NumPy's {@code fft2(x, norm="ortho")[kept]}, viewed as floats.
     *
     * @param kept true for each measured frequency, in the order of {@code fft2}, which puts zero
     *     first and not in the centre; one flag for each pixel, or for each value of the image
     */
    public static Operator fourier(ImageShape shape, boolean[] kept) {
        Planes image = planes(shape);
        if (kept.length != shape.size()) {
            Checks.length("Fourier mask", kept.length, image.pixels());
        }
        boolean[] flags = image.forEachValue(kept);
        if (IntStream.range(0, flags.length).noneMatch(i -> flags[i])) {
            throw new IllegalArgumentException(
                    "The Fourier mask keeps no frequency; it must be true where one was measured");
        }
        return new Operator(new Fourier(image, flags));
    }

    /**
     * Returns an operator of your own. Preparing a problem tests the identity ⟨A·x, y⟩ = ⟨x, Aᵀ·y⟩,
     * and refuses a pair that fails it. The operator is serialisable if all that the functions
     * capture is.
     *
     * @param name what error messages call the operator
     * @param signal the shape of one signal
     * @param measurement the shape of one measurement
     * @param apply A, from a batch of signals to a batch of measurements
     * @param adjoint Aᵀ, from a batch of measurements to a batch of signals
     */
    public static Operator of(
            String name,
            Shape signal,
            Shape measurement,
            BatchFunction apply,
            BatchFunction adjoint) {
        return new Operator(new UserMap(name, signal, measurement, apply, adjoint));
    }

    /**
     * Returns several sensors of one signal as one, whose measurement is theirs laid end to end.
     * {@link Measurement#withNoiseStd} gives each its own noise.
     */
    public static Operator stack(Operator first, Operator... others) {
        OperatorMap map = first.map;
        for (Operator other : others) {
            Checks.length("signal of a stacked operator", other.inputSize(), first.inputSize());
            map = new Stack(map, other.map);
        }
        return new Operator(map);
    }

    /** Returns the operator that applies this one and then another. */
    public Operator then(Operator next) {
        Checks.length("first operator's output", outputSize(), next.inputSize());
        return new Operator(new Composition(map, next.map), next.image);
    }

    /** Returns the operator that takes only the first of these measurements. */
    public Operator firstRows(int count) {
        return new Operator(
                map.firstRows(
                        Checks.between("The number of measurements", count, 1, outputSize())));
    }

    /** Returns the number of values in a signal. */
    public int inputSize() {
        return map.inputs();
    }

    /** Returns the number of values in a measurement. */
    public int outputSize() {
        return map.outputs();
    }

    /** Returns the layout of a measurement, if it is an image, as after a blur. */
    public Optional<ImageShape> outputImage() {
        return Optional.ofNullable(image);
    }

    /** Returns A·signal. */
    public float[] apply(float[] signal) {
        Checks.length("signal", signal.length, inputSize());
        return map.applyAll(signal)[0];
    }

    /** Returns Aᵀ·measurement. */
    public float[] adjoint(float[] measurement) {
        Checks.length("measurement", measurement.length, outputSize());
        return map.transposed().applyAll(measurement)[0];
    }

    /** Returns one row of A. */
    public float[] row(int measurement) {
        return map.rows(measurement, 1)[0];
    }

    /**
     * Returns A as the solvers apply it.
     *
     * @hidden
     */
    @SuppressWarnings("InvalidBlockTag") // Error Prone does not know the tag
    public OperatorMap map() {
        return map;
    }

    private static Planes planes(ImageShape shape) {
        return new Planes(shape.height(), shape.width(), shape.channels(), shape.interleaved());
    }
}
