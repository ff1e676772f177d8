package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.io.IOException;
import java.util.List;

/** Some values of each row of an array, in any order and with repeats. */
@SuppressWarnings("ArrayRecordComponent") // never compared
record PickedArray(ArraySource source, List<Long> shape, int[] indices) implements ArraySource {
    /** Whole rows can be far longer than what is picked, so few are held at once. */
    private static final int BLOCK = 8;

    /** Picks from an array of so many rows, or of {@link ArrayRules#SINGLE}. */
    static ArraySource of(ArraySource source, long rows, List<Long> rowShape, int[] indices) {
        return new PickedArray(source, ArrayRules.withRows(rows, rowShape), indices);
    }

    @Override
    public ElementType type() {
        return source.type();
    }

    /** Is asked for only where there is one row. */
    @Override
    public float[] all() throws IOException {
        return Vectors.picked(source.all(), indices);
    }

    @Override
    public float[][] rows(long first, long count) throws IOException {
        float[][] rows = new float[(int) count][];
        for (int done = 0; done < count; done += BLOCK) {
            float[][] block = source.rows(first + done, Math.min(BLOCK, count - done));
            for (int r = 0; r < block.length; r++) {
                rows[done + r] = Vectors.picked(block[r], indices);
            }
        }
        return rows;
    }

    @Override
    public IllegalArgumentException problem(String message) {
        return source.problem(message);
    }
}
