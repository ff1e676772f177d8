package ai.djl.mlvamp.internal.io;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.ByteArrayInputStream;
import java.io.Closeable;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.ZipException;
import org.jspecify.annotations.Nullable;

/**
 * An {@code .npy} array of any numeric type, byte order and layout, read as floats in C order. Rows
 * are read on demand, so a file may be far larger than the heap. Bad content is refused with an
 * {@link IllegalArgumentException} that names the array.
 */
public final class NpyArray implements Closeable {

    /** The most values that are read at once. */
    public static final int MAX_VALUES = 1 << 26;

    private final String name;
    private final NpyHeader header;

    /** The open file, or null if the bytes are in memory. */
    private final @Nullable FileChannel channel;

    private final ByteBuffer memory;

    /** Whether complex elements are read as two real ones. */
    private final boolean split;

    private NpyArray(
            String name,
            NpyHeader header,
            @Nullable FileChannel channel,
            ByteBuffer memory,
            boolean split) {
        this.name = name;
        this.header = header;
        this.channel = channel;
        this.memory = memory;
        this.split = split;
    }

    private NpyArray(String name, @Nullable FileChannel channel, byte[] start, long length) {
        this(name, header(name, start), channel, ByteBuffer.wrap(start), false);
        long needed = length(header);
        if (length < needed) {
            throw problem(
                    "The file is cut short: shape %s needs %s bytes, but it has %s; copy it again"
                            .formatted(shapeText(), needed, length));
        }
    }

    /** Opens a file. */
    public static NpyArray open(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            throw new FileNotFoundException("There is no file at " + file);
        }
        byte[] start;
        try (InputStream in = Files.newInputStream(file)) {
            start = in.readNBytes(NpyHeader.MAX_LENGTH);
        }
        FileChannel channel = FileChannel.open(file);
        try {
            return new NpyArray(file.toString(), channel, start, channel.size());
        } catch (IOException | RuntimeException e) {
            channel.close();
            throw e;
        }
    }

    /** Copies a stream, as far as its header says, to a temporary file that closing removes. */
    public static NpyArray spool(String name, InputStream in) throws IOException {
        byte[] start = in.readNBytes(NpyHeader.MAX_LENGTH);
        long needed = length(header(name, start));
        FileChannel channel =
                FileChannel.open(
                        Files.createTempFile("mlvamp", ".npy"),
                        StandardOpenOption.READ,
                        StandardOpenOption.WRITE,
                        StandardOpenOption.DELETE_ON_CLOSE);
        try {
            InputStream whole = new SequenceInputStream(new ByteArrayInputStream(start), in);
            return new NpyArray(
                    name,
                    channel,
                    start,
                    channel.transferFrom(Channels.newChannel(whole), 0, needed));
        } catch (ZipException | EOFException | RuntimeException e) {
            channel.close();
            throw e;
        } catch (IOException e) {
            channel.close();
            throw new IOException(
                    "Cannot unpack %s into %s (%s)"
                            .formatted(name, System.getProperty("java.io.tmpdir"), e.getMessage()),
                    e);
        }
    }

    /** Wraps a file's bytes. Such an array needs no closing. */
    public static NpyArray of(String name, byte[] bytes) {
        return new NpyArray(name, null, bytes, bytes.length);
    }

    /** Wraps the bare elements of a nameless array in C order. */
    public static NpyArray of(ElementType type, List<Long> shape, ByteBuffer data) {
        double size = shape.stream().mapToDouble(Long::doubleValue).reduce(1, (a, b) -> a * b);
        if (shape.stream().anyMatch(length -> length < 0) || size * type.bytes() != data.limit()) {
            throw Faults.of(
                    "An array of shape %s has %s bytes; encode it again", shape, data.limit());
        }
        return new NpyArray(
                "", new NpyHeader(type, data.order(), false, shape, 0), null, data, false);
    }

    /** Reads a whole file of two axes, or of one as a single row. */
    public static float[][] readMatrix(Path file) throws IOException {
        try (NpyArray array = open(file)) {
            if (array.shape().size() == 1 && array.header.size() > 0) {
                return new float[][] {array.all()};
            }
            if (array.shape().size() != 2 || array.header.size() == 0) {
                throw array.problem("Expected a matrix, but the shape is " + array.shapeText());
            }
            return array.rows(0, array.shape().get(0));
        }
    }

    /** Returns the type of the elements. */
    public ElementType type() {
        return split ? header.type().part() : header.type();
    }

    /** Returns the size of each axis. */
    public List<Long> shape() {
        return split
                ? Stream.concat(header.shape().stream(), Stream.of(2L)).toList()
                : header.shape();
    }

    /** Returns the shape as Python prints it. */
    public String shapeText() {
        return shape().toString().replace('[', '(').replace(']', ')');
    }

    /** Returns an exception that names this array. */
    public IllegalArgumentException problem(String message) {
        return new IllegalArgumentException(name.isEmpty() ? message : name + ": " + message);
    }

    /** Reads every value. */
    public float[] all() throws IOException {
        List<Long> shape = header.shape();
        return header.size() == 0 ? new float[0] : read(0, shape.isEmpty() ? 1 : shape.get(0));
    }

    /** Reads a range of the first axis, each entry flattened. */
    public float[][] rows(long first, long count) throws IOException {
        float[] flat = read(first, count);
        int width = (int) (flat.length / Math.max(1, count));
        float[][] rows = new float[(int) count][];
        Arrays.setAll(rows, r -> Arrays.copyOfRange(flat, r * width, (r + 1) * width));
        return rows;
    }

    /** Returns a complex array as a real one, with the two parts on one more axis. */
    public NpyArray parts() {
        return new NpyArray(name, header, channel, memory, true);
    }

    @Override
    public void close() throws IOException {
        if (channel != null) {
            channel.close();
        }
    }

    private static NpyHeader header(String name, byte[] start) {
        try {
            return NpyHeader.parse(start);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(name + ": " + e.getMessage(), e);
        }
    }

    private static long length(NpyHeader header) {
        return header.length() + header.size() * header.type().bytes();
    }

    private float[] read(long first, long count) throws IOException {
        if (type().isComplex()) {
            throw problem(ElementType.COMPLEX_REFUSAL);
        }
        List<Long> shape = header.shape();
        long elements = shape.stream().skip(1).reduce(1L, (a, b) -> a * b);
        if (count * Math.max(elements, 1) > MAX_VALUES) {
            throw problem(
                    "Shape "
                            + shapeText()
                            + " is past the limit of "
                            + MAX_VALUES
                            + " values held at once");
        }
        int width = (int) elements;
        float[] values = new float[(int) count * width * (header.type().isComplex() ? 2 : 1)];
        if (!header.fortranOrder() || shape.size() < 2) {
            decode(first * width, (int) count * width, values, 0, 1);
            return values;
        }
        // In Fortran order the first axis runs fastest, and the others are reversed too.
        for (int stored = 0; stored < width; stored++) {
            int left = stored;
            int column = 0;
            for (long size : shape.subList(1, shape.size())) {
                column = column * (int) size + left % (int) size;
                left /= (int) size;
            }
            decode(stored * shape.get(0) + first, (int) count, values, column, width);
        }
        return values;
    }

    private void decode(long element, int count, float[] into, int offset, int stride)
            throws IOException {
        ElementType type = header.type();
        int chunk = 1 << 16;
        for (int done = 0; done < count; done += chunk) {
            int part = Math.min(chunk, count - done);
            ByteBuffer data =
                    bytes(header.length() + (element + done) * type.bytes(), part * type.bytes())
                            .order(header.order());
            if (type == ElementType.FLOAT32 && stride == 1) {
                data.asFloatBuffer().get(into, offset + done, part);
            } else if (type.isComplex()) {
                for (int i = 0; i < 2 * part; i++) {
                    into[2 * (offset + (done + i / 2) * stride) + i % 2] =
                            (float) type.part().read(data, i);
                }
            } else {
                for (int i = 0; i < part; i++) {
                    into[offset + (done + i) * stride] = (float) type.read(data, i);
                }
            }
        }
    }

    private ByteBuffer bytes(long position, int length) throws IOException {
        if (channel == null) {
            return memory.slice((int) position, length);
        }
        ByteBuffer buffer = ByteBuffer.allocate(length);
        while (buffer.hasRemaining()) {
            if (channel.read(buffer, position + buffer.position()) < 0) {
                throw problem("The file shrank while it was being read");
            }
        }
        return buffer.flip();
    }
}
