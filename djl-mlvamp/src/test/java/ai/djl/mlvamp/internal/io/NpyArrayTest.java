package ai.djl.mlvamp.internal.io;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NpyArrayTest {

    private static byte[] file(String descr, boolean fortran, String shape, byte[] data) {
        byte[] header =
                ("{'descr': '"
                                + descr
                                + "', 'fortran_order': "
                                + (fortran ? "True" : "False")
                                + ", 'shape': "
                                + shape
                                + ", }\n")
                        .getBytes(StandardCharsets.US_ASCII);
        return ByteBuffer.allocate(10 + header.length + data.length)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put("\u0093NUMPY\1\0".getBytes(StandardCharsets.ISO_8859_1))
                .putShort((short) header.length)
                .put(header)
                .put(data)
                .array();
    }

    /** The bytes are NumPy's for the values given. */
    @ParameterizedTest
    @CsvSource({
        "<f4,0000c0bf,-1.5",
        ">f4,bfc00000,-1.5",
        ">f8,bff8000000000000,-1.5",
        "<f2,00be,-1.5",
        "<f2,0100,5.9604645e-8",
        "|u1,ff,255",
        "|i1,ff,-1",
        ">i2,fffe,-2",
        "<u2,feff,65534",
        "<i8,feffffffffffffff,-2",
        "|b1,01,1"
    })
    void readsEveryCommonType(String descr, String hex, float value) throws IOException {
        assertArrayEquals(
                new float[] {value},
                NpyArray.of("a", file(descr, false, "(1,)", HexFormat.of().parseHex(hex))).all());
    }

    @Test
    void readsFortranOrderByRows(@TempDir Path folder) throws IOException {
        // numpy.asfortranarray(numpy.arange(12).reshape(2, 3, 2))
        Path path =
                Files.write(
                        folder.resolve("f.npy"),
                        file(
                                "|u1",
                                true,
                                "(2, 3, 2)",
                                new byte[] {0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11}));
        try (NpyArray array = NpyArray.open(path)) {
            assertArrayEquals(new float[] {6, 7, 8, 9, 10, 11}, array.rows(1, 1)[0]);
        }
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = ';',
            value = {
                "<f4;(9,);cut short",
                "<f4;(999999999999, 999999999999);damaged",
                "|O;(1,);objects",
                "<U1;(1,);text"
            })
    void refusesBadFilesByName(String descr, String shape, String expected) {
        String message =
                assertThrows(
                                IllegalArgumentException.class,
                                () -> NpyArray.of("y.npy", file(descr, false, shape, new byte[8])))
                        .getMessage();
        assertTrue(message.startsWith("y.npy") && message.contains(expected), message);
    }

    @Test
    @DisabledOnOs(OS.WINDOWS)
    void aReplacedFileKeepsItsPermissions(@TempDir Path folder) throws IOException {
        Path target = Files.writeString(folder.resolve("out"), "old");
        Files.setPosixFilePermissions(target, PosixFilePermissions.fromString("rw-------"));
        AtomicFile.write(target, new byte[1]);
        assertEquals(
                "rw-------", PosixFilePermissions.toString(Files.getPosixFilePermissions(target)));
    }

    @Test
    void aFailedWriteNamesItsFile(@TempDir Path folder) throws IOException {
        AtomicFile file = new AtomicFile(folder.resolve("out"));
        file.close();
        String message =
                assertThrows(IOException.class, () -> file.stream().write(new byte[1 << 17]))
                        .getMessage();
        assertTrue(message.contains(folder.resolve("out").toString()), message);
    }

    @Test
    void anUncommittedFileLeavesItsTargetAlone(@TempDir Path folder) throws IOException {
        Path target = Files.writeString(folder.resolve("out"), "old");
        try (AtomicFile file = new AtomicFile(target)) {
            file.stream().write(1);
        }
        assertEquals("old", Files.readString(target));
        assertEquals(1, folder.toFile().list().length);
    }
}
