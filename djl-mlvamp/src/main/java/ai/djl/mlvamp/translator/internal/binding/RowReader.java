package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import java.util.function.IntUnaryOperator;

/**
 * Reads rows of a known width from an array, a block at a time. An array of one row serves for all
 * rows. One object serves one thread.
 */
public final class RowReader {
    /** Stands for an array that is one row, with no batch axis. */
    public static final long SINGLE = -1;

    /** The values in a block. A file in Fortran order takes as long for one row as for many. */
    private static final int BLOCK = 1 << 17;

    private final NpyArray source;
    private final String what;
    private final int width;
    private final long rows;
    private final List<Long> rowShape;

    /** The number of values that a row gives, and where each is stored in it. */
    private int size;

    private IntUnaryOperator place = i -> i;
    private float[][] block = {};
    private long first;

    /** Checks that the array holds such rows. */
    public RowReader(NpyArray source, String what, int width) {
        this(source, what, source.shape(), width);
    }

    /** Checks an array as if it had another shape. */
    RowReader(NpyArray source, String what, List<Long> shape, int width) {
        this.source = source;
        this.what = what;
        this.width = width;
        size = width;
        if (source.type().isComplex()) {
            throw source.problem(ElementType.COMPLEX_REFUSAL);
        }
        try {
            rows = countRows(what, shape, width);
        } catch (IllegalArgumentException e) {
            throw source.problem(String.valueOf(e.getMessage()));
        }
        rowShape = shape.subList(rows == SINGLE ? 0 : 1, shape.size());
    }

    /**
     * Reads rows of a shape. If they are an image, one entry may serve all of a pixel's channels.
     */
    static RowReader perValue(
            NpyArray source, String what, Shape shape, Optional<ImageShape> image) {
        int size = Math.toIntExact(shape.size());
        if (image.isEmpty() || !ImageShapes.isPerPixel(source.shape(), image.get())) {
            return new RowReader(source, what, size).laidOutAs(shape);
        }
        RowReader pixels = new RowReader(source, what, size / image.get().channels());
        return pixels.picking(size, i -> ImageShapes.pixel(image.get(), i));
    }

    /** Returns the number of rows of a given width in an array, or {@link #SINGLE}. */
    public static long countRows(String what, List<Long> shape, int width) {
        long size = new Shape(shape).size();
        if (size > 0 && shape.size() > 1 && size / shape.get(0) == width) {
            return shape.get(0);
        }
        if (size == width) {
            return SINGLE;
        }
        if (shape.size() == 1 && width == 1 && size > 0) {
            return size;
        }
        String fault =
                size == 0
                        ? "with no rows or no values; give at least one row"
                        : "but each row needs " + width + " values";
        throw Faults.of("The %s has shape %s, %s", what, new Shape(shape), fault);
    }

    /** Returns the number of rows, or {@link #SINGLE}. */
    public long rows() {
        return rows;
    }

    /** Checks that there is one row for all, or one for each of so many. */
    RowReader matching(long count) {
        if (rows > 1 && rows != count) {
            String form =
                    "There are %s rows here for %s to go with; give one for all, or one for each";
            throw source.problem(form.formatted(rows, count));
        }
        return this;
    }

    /** Refuses rows whose axes are in another order, as their sizes alone would match. */
    RowReader laidOutAs(Shape shape) {
        List<Long> given = ImageShapes.withoutOnes(rowShape);
        List<Long> wanted = ImageShapes.withoutOnes(ImageShapes.axes(shape));
        if (given.size() > 1 && wanted.size() > 1 && !given.equals(wanted)) {
            String form = "Each %s is %s, but the model's output is %s; transpose it to match";
            throw source.problem(form.formatted(what, given, wanted));
        }
        return this;
    }

    /** Makes each row give so many values, each from some place among those that it gave. */
    RowReader picking(int count, IntUnaryOperator from) {
        size = count;
        place = place.compose(from);
        return this;
    }

    /** Reads a row into a new array, or throws {@link UncheckedIOException}. */
    public float[] read(long row) {
        float[] stored = stored(rows > 1 ? row : 0);
        float[] values = new float[size];
        for (int i = 0; i < size; i++) {
            values[i] = stored[place.applyAsInt(i)];
        }
        return values;
    }

    /** Reads a row as a mask, which is true where a value is observed. */
    boolean[] readMask(long row, boolean inverted) {
        try {
            return Measurement.readMask(read(row), inverted);
        } catch (IllegalArgumentException e) {
            throw source.problem("Row " + row + ": " + e.getMessage());
        }
    }

    private float[] stored(long row) {
        if (row >= first && row < first + block.length) {
            return block[(int) (row - first)];
        }
        try {
            long count = Math.min(rows - row, BLOCK / width + 1);
            float[][] read = rows > 1 ? source.rows(row, count) : new float[][] {source.all()};
            // A photograph is too large to keep twice.
            block = width > BLOCK ? new float[0][] : read;
            first = row;
            return read[0];
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }
}
