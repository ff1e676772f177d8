package ai.djl.mlvamp.internal.math;

import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Objects;
import org.bytedeco.javacpp.FloatPointer;
import org.jspecify.annotations.Nullable;

/**
 * The memory of an {@code NDArray}, seen as a flat run of floats that Java kernels and matrix
 * products both reach without a copy. It lives until its manager closes. With no manager it is a
 * direct buffer, which the collector frees.
 */
public final class NativeFloats {

    private static final int MAX_FLOATS = Integer.MAX_VALUE / Float.BYTES;

    private final @Nullable NDManager manager;
    private @Nullable NDArray array;
    private ByteBuffer bytes;
    private FloatBuffer floats;
    private FloatPointer pointer;

    /** Allocates uninitialised room for some floats, on a manager of the CPU. */
    public NativeFloats(@Nullable NDManager manager, long capacity) {
        this.manager = manager;
        allocate(capacity);
    }

    /** Makes room for at least this many floats. Growing discards the contents. */
    public NativeFloats reserve(long capacity) {
        if (capacity > floats.capacity()) {
            NDArray outgrown = array;
            allocate(Math.max(capacity, Math.min(MAX_FLOATS, capacity * 5 / 4)));
            if (outgrown != null) {
                outgrown.close();
            }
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

    NDManager manager() {
        return Objects.requireNonNull(manager);
    }

    FloatPointer pointer(long needed) {
        // Native code checks no bounds.
        Objects.checkFromIndexSize(0, needed, floats.capacity());
        return pointer;
    }

    ByteBuffer bytes(int count) {
        return bytes.slice(0, count * Float.BYTES).order(ByteOrder.nativeOrder());
    }

    private void allocate(long capacity) {
        if (capacity > MAX_FLOATS) {
            throw new IllegalArgumentException(
                    "A work array of "
                            + capacity
                            + " values is past the limit of "
                            + MAX_FLOATS
                            + "; lower batchSize, or set refineSteps to 0");
        }
        int size = (int) Math.max(capacity, 1);
        array = manager == null ? null : manager.create(new Shape(size), DataType.FLOAT32);
        bytes =
                array == null
                        ? ByteBuffer.allocateDirect(size * Float.BYTES)
                                .order(ByteOrder.nativeOrder())
                        : array.toByteBuffer(true);
        floats = bytes.asFloatBuffer();
        pointer = new FloatPointer(floats);
    }
}
