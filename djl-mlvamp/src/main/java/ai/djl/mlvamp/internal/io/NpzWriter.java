package ai.djl.mlvamp.internal.io;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

/**
 * Writes the arrays of an uncompressed {@code .npz} side by side, each straight to its place in the
 * file. The JDK's zip writer takes one entry at a time, so all the others would have to be spooled
 * and copied, at twice the writing.
 */
public final class NpzWriter {
    /** From this on, a size or an offset needs the zip64 form, and this marks its old place. */
    private static final long WIDE = 0xffff_ffffL;

    private static final int LOCAL_HEADER = 30;
    private static final int WIDE_LOCAL_EXTRA = 20;
    private static final int WIDE_CENTRAL_EXTRA = 28;
    private static final short PLAIN_VERSION = 10;
    private static final short WIDE_VERSION = 45;

    /** 1 January 2000, since a fixed date makes equal results equal files. */
    private static final short DATE = 20 << 9 | 1 << 5 | 1;

    private record Entry(
            String name, long offset, long size, OutputStream stream, NpyWriter writer) {}

    /** A file that is written at any position. */
    public interface Sink {
        /** Writes some of a buffer, and returns how many bytes. */
        int write(ByteBuffer bytes, long position) throws IOException;
    }

    private final Sink file;
    private final long wideFrom;
    private final List<Entry> entries = new ArrayList<>();
    private long end;

    /** Starts an archive in an empty file, which the caller closes. */
    public NpzWriter(Sink file) {
        this(file, WIDE);
    }

    NpzWriter(Sink file, long wideFrom) {
        this.file = file;
        this.wideFrom = wideFrom;
    }

    /** Makes room for an array, whose name is in ASCII, and returns the writer of its values. */
    public NpyWriter add(String name, ElementType type, List<Long> shape) throws IOException {
        String member = name + ".npy";
        long size =
                NpyHeader.encode(type, shape).length
                        + shape.stream().reduce((long) type.bytes(), Math::multiplyExact);
        long start =
                end + LOCAL_HEADER + member.length() + (isWide(end, size) ? WIDE_LOCAL_EXTRA : 0);
        OutputStream stream = new BufferedOutputStream(new Region(file, start), 1 << 16);
        NpyWriter writer = new NpyWriter(stream, type, shape);
        entries.add(new Entry(member, end, size, stream, writer));
        end = start + size;
        return writer;
    }

    /** Writes the headers and the directory, once every array is whole. */
    public void finish() throws IOException {
        Region directory = new Region(file, end);
        for (Entry entry : entries) {
            if (entry.writer().length() != entry.size()) {
                throw new IllegalStateException(
                        entry.name() + " does not have the values of its shape");
            }
            entry.stream().flush();
            new Region(file, entry.offset()).write(localHeader(entry));
            directory.write(centralHeader(entry));
        }
        directory.write(trailer(directory.position() - end));
    }

    private boolean isWide(long offset, long size) {
        return offset + size >= wideFrom;
    }

    private ByteBuffer localHeader(Entry entry) {
        ByteBuffer header =
                describe(buffer(entry.name()).putInt(0x04034b50), entry, WIDE_LOCAL_EXTRA);
        header.put(entry.name().getBytes(StandardCharsets.US_ASCII));
        if (isWide(entry.offset(), entry.size())) {
            wideSizes(header, entry, WIDE_LOCAL_EXTRA);
        }
        return header.flip();
    }

    private ByteBuffer centralHeader(Entry entry) {
        boolean wide = isWide(entry.offset(), entry.size());
        ByteBuffer header =
                describe(
                        buffer(entry.name()).putInt(0x02014b50).putShort(WIDE_VERSION),
                        entry,
                        WIDE_CENTRAL_EXTRA);
        // No comment, the first disk, and no attributes.
        header.put(new byte[10]).putInt((int) (wide ? WIDE : entry.offset()));
        header.put(entry.name().getBytes(StandardCharsets.US_ASCII));
        if (wide) {
            wideSizes(header, entry, WIDE_CENTRAL_EXTRA).putLong(entry.offset());
        }
        return header.flip();
    }

    /** Adds the fields that both kinds of header have. */
    private ByteBuffer describe(ByteBuffer header, Entry entry, int wideExtra) {
        boolean wide = isWide(entry.offset(), entry.size());
        int size = (int) (wide ? WIDE : entry.size());
        return header.putShort(wide ? WIDE_VERSION : PLAIN_VERSION)
                .put(new byte[6]) // no flags, no compression, and midnight
                .putShort(DATE)
                .putInt((int) entry.writer().checksum())
                .putInt(size)
                .putInt(size)
                .putShort((short) entry.name().length())
                .putShort((short) (wide ? wideExtra : 0));
    }

    private static ByteBuffer wideSizes(ByteBuffer header, Entry entry, int extra) {
        return header.putShort((short) 1)
                .putShort((short) (extra - 4))
                .putLong(entry.size())
                .putLong(entry.size());
    }

    private ByteBuffer trailer(long directorySize) {
        ByteBuffer trailer = buffer("");
        boolean wide = isWide(end, directorySize);
        if (wide) {
            // The zip64 end record, of 44 more bytes on a single disk, and then its locator.
            trailer.putInt(0x06064b50)
                    .putLong(44)
                    .putShort(WIDE_VERSION)
                    .putShort(WIDE_VERSION)
                    .putLong(0);
            trailer.putLong(entries.size())
                    .putLong(entries.size())
                    .putLong(directorySize)
                    .putLong(end);
            trailer.putInt(0x07064b50).putInt(0).putLong(end + directorySize).putInt(1);
        }
        return trailer.putInt(0x06054b50)
                .putInt(0)
                .putShort((short) entries.size())
                .putShort((short) entries.size())
                .putInt((int) directorySize)
                .putInt((int) (wide ? WIDE : end))
                .putShort((short) 0)
                .flip();
    }

    private static ByteBuffer buffer(String name) {
        return ByteBuffer.allocate(128 + name.length()).order(ByteOrder.LITTLE_ENDIAN);
    }
}
