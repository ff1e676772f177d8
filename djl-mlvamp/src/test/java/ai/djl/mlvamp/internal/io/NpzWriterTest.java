package ai.djl.mlvamp.internal.io;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;

import ai.djl.mlvamp.testing.Networks;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.zip.ZipFile;
import java.util.zip.ZipInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NpzWriterTest {
    @TempDir Path folder;

    private FileChannel open() throws IOException {
        return FileChannel.open(
                folder.resolve("a.npz"), StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
    }

    /** The JDK reads the directory one way, and the local headers and checksums another. */
    @Test
    void interleavedRowsGiveAZipThatTheJdkReads() throws IOException {
        List<String> names = List.of("first", "empty", "last");
        List<List<Long>> shapes =
                List.of(List.of(30L, 1000L), List.of(30L, 0L), List.of(30L, 700L));
        List<float[]> arrays =
                shapes.stream()
                        .map(
                                shape ->
                                        Networks.gaussian(
                                                new Random(1), 30 * shape.get(1).intValue(), 1))
                        .toList();
        try (FileChannel file = open()) {
            NpzWriter archive = new NpzWriter(file::write);
            List<NpyWriter> writers = new ArrayList<>();
            for (int a = 0; a < names.size(); a++) {
                writers.add(archive.add(names.get(a), ElementType.FLOAT32, shapes.get(a)));
            }
            for (int row = 0; row < 30; row++) {
                for (int a = 0; a < names.size(); a++) {
                    int width = arrays.get(a).length / 30;
                    writers.get(a)
                            .write(
                                    Arrays.copyOfRange(
                                            arrays.get(a), row * width, (row + 1) * width));
                }
            }
            archive.finish();
        }
        try (ZipFile zip = new ZipFile(folder.resolve("a.npz").toFile());
                ZipInputStream stream =
                        new ZipInputStream(Files.newInputStream(folder.resolve("a.npz")))) {
            for (int a = 0; a < names.size(); a++) {
                byte[] want = NpyWriter.encode(arrays.get(a), shapes.get(a));
                assertArrayEquals(
                        want,
                        zip.getInputStream(zip.getEntry(names.get(a) + ".npy")).readAllBytes());
                assertEquals(names.get(a) + ".npy", stream.getNextEntry().getName());
                assertArrayEquals(want, stream.readAllBytes());
            }
            assertNull(stream.getNextEntry());
        }
    }

    @Test
    void anArrayThatIsNotWholeIsRefused() throws IOException {
        try (FileChannel file = open()) {
            NpzWriter archive = new NpzWriter(file::write);
            archive.add("short", ElementType.FLOAT32, List.of(2L, 3L)).write(new float[3]);
            assertThrows(IllegalStateException.class, archive::finish);
        }
    }
}
