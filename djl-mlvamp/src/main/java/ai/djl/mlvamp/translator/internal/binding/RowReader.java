package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads rows of a known width from an array. An array of one row can serve for all rows. */
public final class RowReader {

    /** Stands for an array that is one row, with no batch axis. */
    public static final long SINGLE = -1;

    /** Whole rows can be far longer than what is picked from them, so few are held at once. */
    private static final int PICKING_BLOCK = 8;

    private final NpyArray source;
    private final String what;
    private final long rows;
    private final List<Long> rowShape;
    private final int @Nullable [] picked;

    /** Checks that the array holds such rows. */
    public RowReader(NpyArray source, String what, int width) {
        this(source, what, source.shape(), width, null);
    }

    /** Checks an array as if it had another shape, to read only some places of each row. */
    RowReader(NpyArray source, String what, List<Long> shape, int width, int @Nullable [] picked) {
        this.source = source;
        this.what = what;
        this.picked = picked;
        if (source.type().isComplex()) {
            throw source.problem(ElementType.COMPLEX_REFUSAL);
        }
        try {
            rows = countRows(what, shape, width);
        } catch (IllegalArgumentException e) {
            throw source.problem(
                    e.getMessage()
                            + (picked == null
                                    ? ""
                                    : ", one for every frequency of fft2, whether kept or not"));
        }
        rowShape = shape.subList(rows == SINGLE ? 0 : 1, shape.size());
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
        String found =
                "The "
                        + what
                        + " has shape "
                        + shape.toString().replace('[', '(').replace(']', ')');
        throw new IllegalArgumentException(
                size == 0
                        ? found + ", with no rows or no values; give at least one row"
                        : found + ", but each row needs " + width + " values");
    }

    /** Returns the number of rows, or {@link #SINGLE}. */
    public long rows() {
        return rows;
    }

    /** Checks that there is one row for all, or one for each of so many. */
    RowReader matching(long count) {
        if (rows > 1 && rows != count) {
            throw source.problem(
                    "There are "
                            + rows
                            + " rows here for "
                            + count
                            + " to go with; give one for all, or one for each");
        }
        return this;
    }

    /** Refuses rows whose axes are in another order, as their sizes alone would match. */
    RowReader laidOutAs(List<Long> shape) {
        List<Long> given = ImageShapes.withoutOnes(rowShape);
        List<Long> wanted = ImageShapes.withoutOnes(shape);
        if (given.size() > 1 && wanted.size() > 1 && !given.equals(wanted)) {
            throw source.problem(
                    "Each %s is %s, but the model's output is %s; transpose it to match"
                            .formatted(what, given, wanted));
        }
        return this;
    }

    /** Reads some rows. If there is only one, each entry is that same array. */
    public float[][] read(long first, int count) throws IOException {
        if (rows > 1 && picked == null) {
            return source.rows(first, count);
        }
        float[][] read = new float[count][];
        if (rows <= 1) {
            Arrays.fill(read, pick(source.all()));
            return read;
        }
        for (int done = 0; done < count; ) {
            for (float[] row : source.rows(first + done, Math.min(PICKING_BLOCK, count - done))) {
                read[done++] = pick(row);
            }
        }
        return read;
    }

    /** Reads some rows as masks, which are true where a value is observed. */
    boolean[][] readMasks(long first, int count, boolean inverted) throws IOException {
        float[][] numbers = read(first, count);
        boolean[][] masks = new boolean[count][];
        for (int r = 0; r < count; r++) {
            try {
                masks[r] =
                        r > 0 && rows <= 1 ? masks[0] : Measurement.readMask(numbers[r], inverted);
            } catch (IllegalArgumentException e) {
                throw source.problem("Row " + (first + r) + ": " + e.getMessage());
            }
        }
        return masks;
    }

    private float[] pick(float[] row) {
        return picked == null ? row : Vectors.picked(row, picked);
    }
}
