package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.zip.CRC32;
import java.util.zip.CheckedInputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipException;
import java.util.zip.ZipFile;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/**
 * The flags that go with an input array, and the opening of its {@code .npy} or {@code .npz} files.
 */
public final class InputArrays {
    @Option(
            names = "--mask",
            paramLabel = "K.npy",
            description =
                    "True, 1 or 255 where an array is observed; one for all rows, or one per row.")
    @Nullable Path mask;

    @Option(
            names = "--condition",
            paramLabel = "C.npy",
            description =
                    "A conditional generator's labels; one row for all, or one per row or picture.")
    @Nullable Path condition;

    /**
     * Opens the arrays until a command ends. Each may come from the archive or its own file, but
     * not both.
     */
    public NamedArrays open(Path input, Subcommand command) throws IOException {
        NamedArrays arrays = new NamedArrays();
        if (isArchive(input)) {
            unpack(input, arrays, command);
        } else {
            arrays.put("values", command.closing(NpyArray.open(input)));
        }
        add(arrays, "mask", mask, command);
        add(arrays, "condition", condition, command);
        add(
                arrays,
                "noise_map",
                command.arguments().file(Argument.NOISE_MAP).orElse(null),
                command);
        return arrays;
    }

    /** Opens the labels alone, if there are any. */
    public @Nullable NpyArray condition(Subcommand command) throws IOException {
        return condition == null ? null : command.closing(NpyArray.open(condition));
    }

    private static boolean isArchive(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            return false;
        }
        try (InputStream in = Files.newInputStream(file)) {
            return Sniffing.isZip(in.readNBytes(4));
        }
    }

    private static void unpack(Path archive, NamedArrays arrays, Subcommand command)
            throws IOException {
        try (ZipFile zip = new ZipFile(archive.toFile())) {
            for (ZipEntry entry : Collections.list(zip.entries())) {
                String name = arrays.nameOf(entry.getName());
                var in = new CheckedInputStream(zip.getInputStream(entry), new CRC32());
                command.refuse("is in the input archive already", "--" + name.replace('_', '-'));
                arrays.put(name, command.closing(NpyArray.spool(archive + " (" + name + ")", in)));
                if (in.getChecksum().getValue() != entry.getCrc()) {
                    throw new ZipException("wrong checksum");
                }
            }
        } catch (ZipException | EOFException e) {
            String fault = "The archive is damaged or cut short; write it again with numpy.savez";
            throw new IllegalArgumentException(archive + ": " + fault, e);
        }
    }

    private static void add(
            NamedArrays arrays, String name, @Nullable Path file, Subcommand command)
            throws IOException {
        if (file != null) {
            arrays.put(name, command.closing(NpyArray.open(file)));
        }
    }
}
