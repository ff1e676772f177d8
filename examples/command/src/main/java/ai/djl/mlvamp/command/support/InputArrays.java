package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Sniffing;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.zip.CRC32;
import java.util.zip.CheckedInputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipException;
import java.util.zip.ZipFile;
import org.jspecify.annotations.Nullable;

/** Opens a measurement's arrays, from {@code .npy} files or an {@code .npz}, to be read by rows. */
public final class InputArrays implements Closeable {

    private final List<NpyArray> open = new ArrayList<>();
    private final NamedArrays arrays = new NamedArrays();

    /** Opens the files. An array may come from the archive or its own file, but not both. */
    public InputArrays(
            Path input, @Nullable Path mask, @Nullable Path condition, @Nullable Path noiseMap)
            throws IOException {
        try {
            if (isArchive(input)) {
                unpack(input);
            } else {
                add("values", NpyArray.open(input));
            }
            addFile("mask", mask, arrays.mask() != null);
            addFile("condition", condition, arrays.condition() != null);
            addFile("noise_map", noiseMap, arrays.noiseMap() != null);
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    /** Returns the arrays. */
    public NamedArrays arrays() {
        return arrays;
    }

    @Override
    public void close() throws IOException {
        for (NpyArray array : open) {
            array.close();
        }
    }

    private static boolean isArchive(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            return false;
        }
        try (InputStream in = Files.newInputStream(file)) {
            return Sniffing.isZip(in.readNBytes(4));
        }
    }

    private void unpack(Path archive) throws IOException {
        try (ZipFile zip = new ZipFile(archive.toFile())) {
            for (ZipEntry entry : Collections.list(zip.entries())) {
                String name = arrays.nameOf(entry.getName());
                try (CheckedInputStream in =
                        new CheckedInputStream(zip.getInputStream(entry), new CRC32())) {
                    add(name, NpyArray.spool(archive + " (" + name + ")", in));
                    if (in.getChecksum().getValue() != entry.getCrc()) {
                        throw new ZipException("wrong checksum");
                    }
                }
            }
        } catch (ZipException | EOFException e) {
            throw new IllegalArgumentException(
                    archive
                            + ": The archive is damaged or cut short; write it again with"
                            + " numpy.savez",
                    e);
        }
    }

    private void addFile(String name, @Nullable Path file, boolean taken) throws IOException {
        if (file != null && taken) {
            throw new IllegalArgumentException(
                    "The input archive already holds a "
                            + name
                            + "; leave --"
                            + name.replace('_', '-')
                            + " out");
        }
        if (file != null) {
            add(name, NpyArray.open(file));
        }
    }

    private void add(String name, NpyArray array) {
        open.add(array);
        arrays.put(name, array);
    }
}
