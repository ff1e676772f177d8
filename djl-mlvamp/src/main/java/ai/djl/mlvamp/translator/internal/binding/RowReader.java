package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.ElementType;
import java.io.IOException;
import java.util.Arrays;

/** Reads rows of a known width from an array. An array of one row can serve for all rows. */
public final class RowReader {

    private final ArraySource source;
    private final long rows;

    /** Checks that the array holds such rows. */
    public RowReader(ArraySource source, String what, int width) {
        this.source = source;
        if (source.type().isComplex()) {
            throw source.problem(ElementType.COMPLEX_REFUSAL);
        }
        try {
            rows = ArrayRules.countRows(what, source.shape(), width);
        } catch (IllegalArgumentException e) {
            throw source.problem(String.valueOf(e.getMessage()));
        }
    }

    /** Returns the number of rows, or {@link ArrayRules#SINGLE}. */
    public long rows() {
        return rows;
    }

    /** Checks that there is one row for all, or one for each of so many. */
    public RowReader matching(long count) {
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

    /** Reads some rows. If there is only one, each entry is that same array. */
    public float[][] read(long first, int count) throws IOException {
        if (rows > 1) {
            return source.rows(first, count);
        }
        float[][] repeated = new float[count][];
        Arrays.fill(repeated, source.all());
        return repeated;
    }
}
