package ai.djl.mlvamp.internal.io;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.zip.CRC32;

/** Writes a float32, int32 or bool {@code .npy} array, row by row. */
public final class NpyWriter {

    private final OutputStream out;
    private final ElementType type;
    private final CRC32 checksum = new CRC32();
    private ByteBuffer buffer = ByteBuffer.allocate(0);
    private long length;

    /** Writes the header. */
    public NpyWriter(OutputStream out, ElementType type, List<Long> shape) throws IOException {
        this.out = out;
        this.type = type;
        byte[] header = NpyHeader.encode(type, shape);
        emit(header, header.length);
    }

    /** Returns the bytes of a whole float32 file. */
    public static byte[] encode(float[] values, List<Long> shape) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        new NpyWriter(bytes, ElementType.FLOAT32, shape).write(values);
        return bytes.toByteArray();
    }

    /** Appends values. */
    public void write(float[] values) throws IOException {
        if (buffer.capacity() < values.length * Float.BYTES) {
            buffer =
                    ByteBuffer.allocate(values.length * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        }
        if (type == ElementType.BOOL) {
            for (int i = 0; i < values.length; i++) {
                buffer.put(i, (byte) (values[i] == 0 ? 0 : 1));
            }
        } else if (type.isFloating()) {
            buffer.asFloatBuffer().put(values);
        } else {
            for (int i = 0; i < values.length; i++) {
                buffer.putInt(i * Integer.BYTES, (int) values[i]);
            }
        }
        emit(buffer.array(), values.length * type.bytes());
    }

    long length() {
        return length;
    }

    long checksum() {
        return checksum.getValue();
    }

    private void emit(byte[] bytes, int count) throws IOException {
        out.write(bytes, 0, count);
        checksum.update(bytes, 0, count);
        length += count;
    }
}
