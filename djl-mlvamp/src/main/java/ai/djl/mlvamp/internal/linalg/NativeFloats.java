package ai.djl.mlvamp.internal.linalg;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Objects;
import org.bytedeco.javacpp.FloatPointer;

/**
 * A flat run of floats that Java kernels and native matrix products both reach without a copy.
 *
 * <p>It is a direct buffer, which only the garbage collector frees. An {@code NDArray}'s memory
 * would not do: the caller's {@code NDScope} or manager could free it while we hold its address.
 */
public final class NativeFloats {
    /** A cache line, so that a product's rounding does not depend on where the memory lies. */
    private static final int ALIGNMENT = 64;

    private static final int MAX_FLOATS = (Integer.MAX_VALUE - 2 * ALIGNMENT) / Float.BYTES;

    private ByteBuffer bytes;
    private FloatBuffer floats;
    private FloatPointer pointer;

    /** Creates an empty array, which grows on request. */
    public NativeFloats() {
        this(0);
    }

    /** Allocates room for some floats. */
    public NativeFloats(long capacity) {
        allocate(capacity);
    }

    private NativeFloats(NativeFloats whole, int offset) {
        bytes =
                whole.bytes
                        .slice(offset * Float.BYTES, whole.bytes.capacity() - offset * Float.BYTES)
                        .order(ByteOrder.nativeOrder());
        floats = bytes.asFloatBuffer();
        pointer = whole.pointer.getPointer(offset);
    }

    /**
     * Returns a view of the values from an offset on, for use while this array lives and does not
     * grow.
     */
    public NativeFloats from(int offset) {
        return offset == 0 ? this : new NativeFloats(this, offset);
    }

    /** Makes room for at least this many floats. Growing discards the contents. */
    public NativeFloats reserve(long capacity) {
        if (capacity > floats.capacity()) {
            allocate(Math.max(capacity, Math.min(MAX_FLOATS, capacity * 5 / 4)));
        }
        return this;
    }

    /** Writes one row of a matrix whose rows have {@code width} values. */
    public void putRow(int row, float[] values, int width) {
        floats.put(row * width, values, 0, width);
    }

    /** Reads one row of a matrix whose rows have {@code width} values. */
    public void getRow(int row, float[] values, int width) {
        floats.get(row * width, values, 0, width);
    }

    /** Writes a run of values at an offset. */
    public void put(int offset, float[] values, int from, int count) {
        floats.put(offset, values, from, count);
    }

    /** Reads a run of values at an offset. */
    public void get(int offset, float[] values, int from, int count) {
        floats.get(offset, values, from, count);
    }

    /** The pointer keeps the buffer alive. */
    FloatPointer pointer(long needed) {
        // Native code checks no bounds.
        Objects.checkFromIndexSize(0, needed, floats.capacity());
        return pointer;
    }

    private void allocate(long capacity) {
        // Every product starts here, and a pointer is the first thing to need native code.
        Lapack.load();
        if (capacity > MAX_FLOATS) {
            throw new IllegalArgumentException(
                    ("A work array of %s values is past the limit of %s; lower batchSize, or set"
                                    + " refineSteps to 0")
                            .formatted(capacity, MAX_FLOATS));
        }
        bytes =
                ByteBuffer.allocateDirect((int) capacity * Float.BYTES + 2 * ALIGNMENT)
                        .alignedSlice(ALIGNMENT)
                        .order(ByteOrder.nativeOrder());
        floats = bytes.asFloatBuffer();
        pointer = new FloatPointer(floats);
    }
}
