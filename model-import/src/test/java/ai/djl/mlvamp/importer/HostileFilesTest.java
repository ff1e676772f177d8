package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.spi.ModelImporter;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** These run in a heap of 256 MiB, as set in the module's pom. */
class HostileFilesTest {

    @TempDir Path folder;

    private String refusal(byte[] bytes) throws IOException {
        Path file = Files.write(folder.resolve("model"), bytes);
        MalformedModelException thrown =
                assertThrows(
                        MalformedModelException.class,
                        () -> ModelImporter.load(file, Map.of("layers", "a")));
        assertInstanceOf(IllegalArgumentException.class, thrown.getCause());
        return thrown.getMessage();
    }

    private static byte[] latin(String text) {
        return text.getBytes(StandardCharsets.ISO_8859_1);
    }

    private static byte[] zip(String name, byte[] content, int repeats) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(bytes)) {
            zip.putNextEntry(new ZipEntry(name));
            for (int i = 0; i < repeats; i++) {
                zip.write(content);
            }
        }
        return bytes.toByteArray();
    }

    private String pickleRefusal(String pickle) throws IOException {
        return refusal(zip("m/data.pkl", latin("\u0080\2" + pickle + "."), 1));
    }

    @ParameterizedTest
    @CsvSource({
        "'',empty",
        "version https://git-lfs.github.com/spec/v1,git lfs pull",
        "<!DOCTYPE html>,web page",
        "hello,no known format"
    })
    void namesCommonMistakes(String content, String expected) throws IOException {
        assertTrue(refusal(latin(content)).contains(expected));
    }

    @Test
    void refusesBombsBeforeAllocating() throws IOException {
        assertTrue(refusal(zip("m/data.pkl", new byte[1 << 20], 300)).contains("unpacks to over"));
        assertTrue(pickleRefusal("]".repeat(5000) + "a".repeat(4999)).contains("levels"));
        assertTrue(pickleRefusal("N0".repeat(600_000)).contains("operations"));
        assertTrue(pickleRefusal("]" + "2\u0086".repeat(60)).contains("far more computation"));
        assertTrue(pickleRefusal("X\u00ff\u00ff\u00ff\u007f").contains("ends early"));
        assertTrue(refusal(latin("\u00ff\u00ff\u00ff\u007f\0\0\0\0{}")).contains("header"));
        assertTrue(
                refusal(
                                latin(
                                        "\u0008\u0008\u003a\u0080\u0080\u0080\u0002"
                                                + "\n\0".repeat(1 << 21)))
                        .contains("past the limit"));
    }

    @Test
    void refusesAFileThatTheHeapCannotHold() throws IOException {
        Path file = Files.write(folder.resolve("large"), latin("\u0008\u0008"));
        try (RandomAccessFile sparse = new RandomAccessFile(file.toFile(), "rw")) {
            sparse.setLength(1900L << 20);
        }
        MalformedModelException thrown =
                assertThrows(
                        MalformedModelException.class, () -> ModelImporter.load(file, Map.of()));
        assertTrue(thrown.getMessage().contains("-Xmx"));
        assertInstanceOf(Refusal.class, thrown.getCause());
    }

    @Test
    void externalDataCannotLeaveTheFolderByALink() throws IOException {
        Path inner = Files.createDirectory(folder.resolve("inner"));
        Files.copy(Fixtures.FOLDER.resolve("external.onnx"), inner.resolve("external.onnx"));
        Files.createSymbolicLink(
                inner.resolve("external.data"),
                Files.copy(Fixtures.FOLDER.resolve("external.data"), folder.resolve("secret")));
        assertTrue(
                assertThrows(
                                MalformedModelException.class,
                                () -> ModelImporter.load(inner.resolve("external.onnx"), Map.of()))
                        .getMessage()
                        .contains("inside the model's folder"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "gan-13.onnx",
                "gan-traced.pt",
                "state.pth",
                "state.legacy",
                "unaligned.safetensors",
                "state.npz"
            })
    void everyTruncationIsRefused(String name) throws IOException {
        Fixtures.Case c = Fixtures.named(name);
        byte[] whole = Files.readAllBytes(c.path());
        for (int length = whole.length - 1;
                length > 0;
                length -= 1 + (whole.length - length) / 10) {
            Path file = Files.write(folder.resolve("cut"), Arrays.copyOf(whole, length));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> Formats.read(file, new ImportOptions(c.options())),
                    "length " + length);
        }
    }

    /** Each file is an input that once made a parser throw something other than a refusal. */
    @Test
    void fuzzingFindingsAreRefusedCleanly() throws IOException {
        try (Stream<Path> files = Files.list(Path.of("src/test/resources/findings"))) {
            for (Path file : files.toList()) {
                assertFalse(
                        Fuzzing.accepts(
                                file.getFileName().toString().replaceFirst("-.*", ""),
                                Files.readAllBytes(file)),
                        file.toString());
            }
        }
    }
}
