package ai.djl.mlvamp.internal.io;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;

/** A file from some position on, as a stream. */
final class Region extends OutputStream {

    private final NpzWriter.Sink file;
    private long position;

    Region(NpzWriter.Sink file, long start) {
        this.file = file;
        position = start;
    }

    @Override
    public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int from, int count) throws IOException {
        write(ByteBuffer.wrap(bytes, from, count));
    }

    void write(ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            position += file.write(bytes, position);
        }
    }

    long position() {
        return position;
    }
}
