package ai.djl.mlvamp.internal.io;

import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/** A file that is written beside its target, and moved into place only when it is whole. */
public final class AtomicFile implements Closeable {

    /** Unfinished files, which a shutdown such as Ctrl-C removes. */
    private static final Set<Path> PENDING = ConcurrentHashMap.newKeySet();

    static {
        Runtime.getRuntime()
                .addShutdownHook(new Thread(() -> PENDING.forEach(file -> file.toFile().delete())));
    }

    private final Path target;
    private final Path temporary;
    private final OutputStream stream;

    /** Starts a file, so that an unwritable target is found before any work is done. */
    public AtomicFile(Path target) throws IOException {
        this.target =
                Files.isSymbolicLink(target) && Files.exists(target) ? target.toRealPath() : target;
        Path folder = this.target.toAbsolutePath().getParent();
        if (folder == null || (Files.exists(target) && !Files.isRegularFile(target))) {
            throw new IOException(
                    "Cannot write " + target + ": it is a folder or a device; name a file");
        }
        if (!Files.isDirectory(folder)) {
            throw new IOException(
                    "Cannot write "
                            + target
                            + ": there is no folder "
                            + folder
                            + "; create it first");
        }
        temporary = folder.resolve(".mlvamp-" + UUID.randomUUID() + ".part");
        try {
            stream =
                    new BufferedOutputStream(
                            Files.newOutputStream(temporary, StandardOpenOption.CREATE_NEW),
                            1 << 16);
        } catch (IOException e) {
            throw new IOException(
                    "Cannot write " + target + ": check the permissions of " + folder, e);
        }
        PENDING.add(temporary);
    }

    /** Writes a whole file. */
    public static void write(Path target, byte[] bytes) throws IOException {
        try (AtomicFile file = new AtomicFile(target)) {
            file.stream().write(bytes);
            file.commit();
        }
    }

    /** Returns the stream to write to. */
    public OutputStream stream() {
        return stream;
    }

    /** Ends the writing and copies what was written, for a file that serves as scratch space. */
    public void copyTo(OutputStream out) throws IOException {
        stream.close();
        Files.copy(temporary, out);
    }

    /** Replaces the target with what was written. */
    public void commit() throws IOException {
        stream.close();
        Files.move(
                temporary,
                target,
                StandardCopyOption.ATOMIC_MOVE,
                StandardCopyOption.REPLACE_EXISTING);
    }

    /** Discards the file unless it was committed. */
    @Override
    public void close() throws IOException {
        try {
            stream.close();
        } finally {
            Files.deleteIfExists(temporary);
            PENDING.remove(temporary);
        }
    }
}
