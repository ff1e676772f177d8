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
    /** Sizes and offsets always take the zip64 form, and this marks their 32-bit places. */
    private static final int WIDE = -1;

    private static final int LOCAL_HEADER = 30;
    private static final int LOCAL_EXTRA = 20;
    private static final int CENTRAL_EXTRA = 28;
    private static final short VERSION = 45;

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

    private final List<Entry> entries = new ArrayList<>();
    private long end;

    /** Starts an archive in an empty file, which the caller closes. */
    public NpzWriter(Sink file) {
        this.file = file;
    }

    /** Makes room for an array, whose name is in ASCII, and returns the writer of its values. */
    public NpyWriter add(String name, ElementType type, List<Long> shape) throws IOException {
        String member = name + ".npy";
        long size =
                NpyHeader.encode(type, shape).length
                        + shape.stream().reduce((long) type.bytes(), Math::multiplyExact);
        long start = end + LOCAL_HEADER + member.length() + LOCAL_EXTRA;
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

    private static ByteBuffer localHeader(Entry entry) {
        ByteBuffer header = describe(buffer(entry.name()).putInt(0x04034b50), entry, LOCAL_EXTRA);
        return nameAndSizes(header, entry, LOCAL_EXTRA).flip();
    }

    private static ByteBuffer centralHeader(Entry entry) {
        ByteBuffer header = buffer(entry.name()).putInt(0x02014b50).putShort(VERSION);
        // No comment, the first disk, and no attributes.
        describe(header, entry, CENTRAL_EXTRA).put(new byte[10]).putInt(WIDE);
        return nameAndSizes(header, entry, CENTRAL_EXTRA).putLong(entry.offset()).flip();
    }

    /** Adds the fields that both kinds of header have. */
    private static ByteBuffer describe(ByteBuffer header, Entry entry, int extra) {
        // No flags, no compression, and midnight.
        header.putShort(VERSION).put(new byte[6]).putShort(DATE);
        header.putInt((int) entry.writer().checksum()).putInt(WIDE).putInt(WIDE);
        return header.putShort((short) entry.name().length()).putShort((short) extra);
    }

    private static ByteBuffer nameAndSizes(ByteBuffer header, Entry entry, int extra) {
        header.put(entry.name().getBytes(StandardCharsets.US_ASCII));
        header.putShort((short) 1).putShort((short) (extra - 4));
        return header.putLong(entry.size()).putLong(entry.size());
    }

    private ByteBuffer trailer(long directorySize) {
        ByteBuffer trailer = buffer("");
        short count = (short) entries.size();
        // The zip64 end record, of 44 more bytes on a single disk; its locator; and the plain one.
        trailer.putInt(0x06064b50).putLong(44).putShort(VERSION).putShort(VERSION).putLong(0);
        trailer.putLong(count).putLong(count).putLong(directorySize).putLong(end);
        trailer.putInt(0x07064b50).putInt(0).putLong(end + directorySize).putInt(1);
        trailer.putInt(0x06054b50).putInt(0).putShort(count).putShort(count);
        return trailer.putInt((int) directorySize).putInt(WIDE).putShort((short) 0).flip();
    }

    private static ByteBuffer buffer(String name) {
        return ByteBuffer.allocate(128 + name.length()).order(ByteOrder.LITTLE_ENDIAN);
    }
}
