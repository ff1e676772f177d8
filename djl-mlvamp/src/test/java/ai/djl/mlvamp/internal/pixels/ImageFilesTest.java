package ai.djl.mlvamp.internal.pixels;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.drew.imaging.png.PngMetadataReader;
import com.drew.metadata.Metadata;
import com.drew.metadata.icc.IccDirectory;
import com.drew.metadata.png.PngDirectory;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The pictures come from Pillow, through {@code make_pictures.py}. */
class ImageFilesTest {

    private static byte[] bytes(String name) throws IOException {
        try (InputStream in = ImageFilesTest.class.getResourceAsStream("/pictures/" + name)) {
            return in.readAllBytes();
        }
    }

    private static Pixels read(String name) throws IOException {
        return new Pixels(ImageFiles.decode(bytes(name)));
    }

    private static void assertRefused(byte[] file, String reason) {
        String message =
                assertThrows(
                                IllegalArgumentException.class,
                                () -> new Pixels(ImageFiles.decode(file)))
                        .getMessage();
        assertTrue(message.contains(reason), message);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "float-unit.tif",
                "float-bytes.tif",
                "float-deflated.tif",
                "int32-bytes.tif",
                "int32-shorts.tif",
                "uint16.tif",
                "uint16-differences.tif",
                "profiled.png",
                "profiled.tif",
                "profiled.jpg",
                "profiled.webp",
                "lossless.webp",
                "lossy.webp",
                "turned-2.png",
                "turned-3.png",
                "turned-4.png",
                "turned-5.png",
                "turned-6.png",
                "turned-7.png",
                "turned-8.png",
                "turned-float.tif",
                "turned.tif",
                "turned.webp",
                "turned.jpg",
                "float-nan.tif",
                "holed.webp"
            })
    void everyEncodingGivesTheUprightLevels(String name) throws IOException {
        Pixels pixels = read(name);
        assertEquals(List.of(6, 4), List.of(pixels.width(), pixels.height()));
        double loss = name.equals("lossy.webp") || name.endsWith(".jpg") ? 3 : 1e-3;
        for (int y = 0; y < 4; y++) {
            for (int x = 0; x < 6; x++) {
                boolean hole = x == 2 && (name.contains("nan") || name.contains("holed"));
                assertEquals(hole ? 0 : 1, pixels.at(x, y)[3]);
                if (!hole) {
                    assertEquals(45 * x + 10 * y, 255 * Pixels.grey(pixels.at(x, y)), loss);
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4, 8, 16})
    void aGreyPngHidesItsTransparentLevelAtEveryDepth(int depth) throws IOException {
        Pixels pixels = read("transparent-" + depth + ".png");
        for (int x = 0; x < 16; x++) {
            int level = x % (1 << depth);
            assertEquals(level == 1 ? 0 : 1, pixels.at(x, 0)[3]);
            assertEquals(level / ((1 << depth) - 1.0), pixels.at(x, 0)[0], 1e-6);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"float-signed.tif", "int32-signed.tif", "int32-12-bits.tif"})
    void levelsOnNoKnownScaleAreRefused(String name) throws IOException {
        assertRefused(bytes(name), "does not tell black and white");
    }

    @ParameterizedTest
    @CsvSource({
        "50350a3220320a3235350a00010203,not an image of a known format",
        "000000186674797068656963000000006d69663168656963,HEIF",
        "000000186674797061766966000000006176696600000000,AVIF",
        "38425053000100000000000000030000,PSD"
    })
    void anUnsupportedFormatIsRefused(String start, String format) {
        assertRefused(HexFormat.of().parseHex(start), format);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "lossless.webp",
                "lossy.webp",
                "float-unit.tif",
                "profiled.png",
                "profiled.jpg"
            })
    void aCutFileIsRefused(String name) throws IOException {
        byte[] whole = bytes(name);
        assertRefused(Arrays.copyOf(whole, whole.length - 30), "cut short");
    }

    @ParameterizedTest
    @ValueSource(strings = {"profiled.png", "profiled.tif", "profiled.jpg", "profiled.webp"})
    void aCopyIsSavedWithTheProfileAndTheResolution(String name) throws Exception {
        ByteArrayOutputStream png = new ByteArrayOutputStream();
        new Canvas(read(name), 2).image().save(png, "png");
        Metadata saved =
                PngMetadataReader.readMetadata(new ByteArrayInputStream(png.toByteArray()));
        assertEquals(
                "RGB ",
                saved.getFirstDirectoryOfType(IccDirectory.class)
                        .getString(IccDirectory.TAG_COLOR_SPACE));
        List<Integer> inAMetre = new ArrayList<>();
        for (PngDirectory directory : saved.getDirectoriesOfType(PngDirectory.class)) {
            Optional.ofNullable(directory.getInteger(PngDirectory.TAG_PIXELS_PER_UNIT_X))
                    .ifPresent(inAMetre::add);
        }
        assertEquals(List.of(2 * 10_000), inAMetre);
    }

    @ParameterizedTest
    @ValueSource(strings = {"inks.jpg", "inks.tif"})
    void inksGoThroughTheirProfile(String name) throws IOException {
        Pixels shown = read("inks-shown.png");
        Pixels inks = read(name);
        for (int x = 0; x < 6; x++) {
            assertArrayEquals(shown.at(x, 1), inks.at(x, 1), 0.03f);
        }
    }

    @Test
    void halfFloatsAreRefused() throws IOException {
        assertRefused(bytes("float-half.tif"), "under 32 bits");
    }
}
