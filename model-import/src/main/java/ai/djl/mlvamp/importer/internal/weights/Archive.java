package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.zip.CRC32;
import java.util.zip.ZipEntry;
import java.util.zip.ZipException;
import java.util.zip.ZipFile;

/** An untrusted zip file, read entry by entry and never onto disk. */
public final class Archive implements Closeable {

    private static final long FREE_EXPANSION = 16 << 20;
    private static final long MAX_EXPANSION = 100;

    private final ZipFile zip;
    private final Budget budget;
    private final Set<String> names;
    private final long length;

    /** Opens an archive. */
    public Archive(Path file, Budget budget) throws IOException {
        this.budget = budget;
        length = Files.size(file);
        try {
            zip = new ZipFile(file.toFile());
        } catch (ZipException | EOFException e) {
            throw Refusal.damaged("its zip directory is unreadable");
        }
        try {
            if (zip.size() > Budget.MAX_NODES) {
                throw Refusal.pastLimit("archive", Budget.MAX_NODES, "entries");
            }
            names =
                    zip.stream()
                            .map(ZipEntry::getName)
                            .collect(Collectors.toCollection(LinkedHashSet::new));
            if (zip.stream().mapToDouble(entry -> Math.abs((double) entry.getSize())).sum()
                    > FREE_EXPANSION + MAX_EXPANSION * (double) length) {
                throw new Refusal(
                        "The archive unpacks to over "
                                + MAX_EXPANSION
                                + " times its size, which weights do not; save it uncompressed");
            }
        } catch (RuntimeException e) {
            zip.close();
            throw e;
        }
        budget.credit(length);
    }

    /** Returns the entries' names, in the file's order. */
    public Set<String> names() {
        return names;
    }

    /** Reads an entry, and checks it against its checksum. */
    public byte[] read(String name) {
        ZipEntry entry = entry(name);
        budget.admit(entry.getSize());
        budget.work(entry.getSize() / 4);
        byte[] bytes = readStart(name, (int) entry.getSize());
        CRC32 checksum = new CRC32();
        checksum.update(bytes);
        // PyTorch can be told to write no checksums, and then writes zeros.
        if (bytes.length != entry.getSize()
                || (entry.getCrc() != 0 && entry.getCrc() != checksum.getValue())) {
            throw Refusal.damaged("'" + name + "' fails its checksum");
        }
        return bytes;
    }

    /** Reads the first bytes of an entry. */
    public byte[] readStart(String name, int count) {
        try (InputStream in = zip.getInputStream(entry(name))) {
            return in.readNBytes(count);
        } catch (IOException e) {
            throw Refusal.damaged("'" + name + "' cannot be unpacked");
        }
    }

    @Override
    public void close() throws IOException {
        zip.close();
    }

    private ZipEntry entry(String name) {
        ZipEntry entry = zip.getEntry(name);
        if (entry == null || entry.getSize() < 0) {
            throw Refusal.damaged("it lacks '" + name + "'");
        }
        return entry;
    }
}
