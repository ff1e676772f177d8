package ai.djl.mlvamp.internal.io;

import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermissions;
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
    private final FileChannel channel;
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
        checkWritable(target);
        temporary = folder.resolve(".mlvamp-" + UUID.randomUUID() + ".part");
        try {
            channel =
                    FileChannel.open(
                            temporary, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
        } catch (AccessDeniedException e) {
            throw new IOException(
                    "Cannot write " + target + ": check the permissions of " + folder, e);
        } catch (IOException e) {
            throw failure(e);
        }
        PENDING.add(temporary);
        keepPermissions();
        stream = new BufferedOutputStream(new Region(this::writeAt, 0), 1 << 16);
    }

    /** Refuses a file that is read-only, which a move would replace all the same. */
    public static void checkWritable(Path target) throws IOException {
        if (!Files.isRegularFile(target)) {
            return;
        }
        // The superuser may write to anything, so the file's own mark is read too.
        PosixFileAttributeView posix =
                Files.getFileAttributeView(target, PosixFileAttributeView.class);
        if (!Files.isWritable(target)
                || (posix != null
                        && !PosixFilePermissions.toString(posix.readAttributes().permissions())
                                .contains("w"))) {
            throw new IOException(
                    "Cannot write "
                            + target
                            + ": it is read-only; choose another output, or make it writable");
        }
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

    /** Writes some of a buffer at any position, in place of the stream, and returns how much. */
    public int writeAt(ByteBuffer bytes, long position) throws IOException {
        try {
            return channel.write(bytes, position);
        } catch (IOException e) {
            throw failure(e);
        }
    }

    /** Replaces the target with what was written. */
    public void commit() throws IOException {
        stream.close();
        try {
            channel.close();
            Files.move(
                    temporary,
                    target,
                    StandardCopyOption.ATOMIC_MOVE,
                    StandardCopyOption.REPLACE_EXISTING);
        } catch (IOException e) {
            throw failure(e);
        }
    }

    /** Discards the file unless it was committed. */
    @Override
    public void close() throws IOException {
        try {
            channel.close();
        } finally {
            Files.deleteIfExists(temporary);
            PENDING.remove(temporary);
        }
    }

    private void keepPermissions() {
        try {
            Files.setPosixFilePermissions(temporary, Files.getPosixFilePermissions(target));
        } catch (IOException | UnsupportedOperationException e) {
            // The target is new, or its file system has no such permissions.
        }
    }

    private IOException failure(IOException cause) {
        String reason =
                cause instanceof FileSystemException own && own.getReason() != null
                        ? own.getReason()
                        : cause.getMessage();
        return new IOException(
                "Cannot write %s (%s); check the free space and permissions there"
                        .formatted(target, reason),
                cause);
    }
}
