package ai.djl.mlvamp.image;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import java.awt.image.BufferedImage;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.function.IntBinaryOperator;
import java.util.stream.IntStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MaskTest {

    private static final int SIDE = 24;

    private static boolean inHole(int x, int y) {
        return x >= 5 && x < 15 && y >= 9 && y < 14;
    }

    private static BufferedImage paint(int type, IntBinaryOperator colour) {
        BufferedImage image = new BufferedImage(SIDE, SIDE, type);
        IntStream.range(0, SIDE * SIDE)
                .forEach(
                        i ->
                                image.setRGB(
                                        i % SIDE, i / SIDE, colour.applyAsInt(i % SIDE, i / SIDE)));
        return image;
    }

    private static Mask mask(IntBinaryOperator colour) {
        return Mask.fromImage(
                ImageFactory.getInstance().fromImage(paint(BufferedImage.TYPE_INT_ARGB, colour)));
    }

    private static Mask mask(String stroke, String ground) {
        return mask((x, y) -> Integer.parseUnsignedInt(inHole(x, y) ? stroke : ground, 16));
    }

    private static void assertHidesTheHole(Mask mask) {
        assertArrayEquals(
                Mask.hideRectangle(5, 9, 10, 5).observed(SIDE, SIDE), mask.observed(SIDE, SIDE));
        assertEquals(List.of(), mask.warnings());
    }

    @ParameterizedTest
    @CsvSource({
        "ff000000,ffffffff",
        "ffff0000,ffffffff",
        "ffffff00,ffffffff",
        "ff808080,ffffffff",
        "ff000000,ffe0e0e0",
        "ff000000,ff010101",
        "ff440154,fffde725",
        "00ffffff,ffffffff",
        "00000000,ff000000",
        "ff000000,00000000",
        "ffffffff,00000000",
        "8000ff00,00ffffff"
    })
    void aStrokeOrAnErasureIsHidden(String stroke, String ground) {
        assertHidesTheHole(mask(stroke, ground));
    }

    @ParameterizedTest
    @CsvSource({
        "ffffffff,ff000000",
        "ff0000ff,ff000000",
        "ff010101,ff000000",
        "ffffffff,00000000",
        "ff000000,00000000"
    })
    void withWhiteHiddenTheGroundIsBlackOrTransparent(String stroke, String ground) {
        assertHidesTheHole(mask(stroke, ground).withWhiteHidden());
    }

    @Test
    void rowsStayHiddenWhenAPictureIsInverted() {
        assertArrayEquals(
                Mask.hideRectangle(5, 9, 10, 5).plus(Mask.hideRows(0, 1)).observed(SIDE, SIDE),
                Mask.hideRows(0, 1)
                        .plus(mask("ffffffff", "ff000000"))
                        .withWhiteHidden()
                        .observed(SIDE, SIDE));
    }

    @ParameterizedTest
    @ValueSource(strings = {"dark", "light", "layer"})
    void aSoftEdgeIsHiddenToItsLastPixel(String brush) {
        IntBinaryOperator ink =
                (x, y) ->
                        (int)
                                Math.min(
                                        255,
                                        600
                                                * Math.exp(
                                                        -(Math.pow(x - 11, 2) + Math.pow(y - 12, 2))
                                                                / 8));
        Mask mask =
                mask(
                        (x, y) -> {
                            int level = ink.applyAsInt(x, y);
                            return brush.equals("layer")
                                    ? level << 24
                                    : 0xff000000
                                            | 0x010101
                                                    * (brush.equals("dark") ? 255 - level : level);
                        });
        boolean[] observed =
                (brush.equals("light") ? mask.withWhiteHidden() : mask).observed(SIDE, SIDE);
        IntStream.range(0, observed.length)
                .forEach(i -> assertEquals(ink.applyAsInt(i % SIDE, i / SIDE) == 0, observed[i]));
    }

    @Test
    void theRingingOfAJpegIsNoEdge() throws IOException {
        ByteArrayOutputStream jpeg = new ByteArrayOutputStream();
        ImageIO.write(
                paint(BufferedImage.TYPE_INT_RGB, (x, y) -> inHole(x, y) ? 0 : -1), "jpg", jpeg);
        assertHidesTheHole(Mask.fromImage(ImageFiles.decode(jpeg.toByteArray())));
    }

    @Test
    void aDoubtfulReadingIsWarnedOf() {
        assertTrue(mask("ffffffff", "ff000000").warnings().get(0).matches(".*91%.*set invertMask"));
        assertTrue(
                mask("ff000000", "ffffffff")
                        .withWhiteHidden()
                        .warnings()
                        .get(0)
                        .contains("leave invertMask out"));
        assertTrue(mask((x, y) -> x < 13 ? -1 : 0).warnings().get(0).contains("About half"));
        assertTrue(mask((x, y) -> -1).warnings().get(0).contains("nothing"));
        assertTrue(
                mask((x, y) -> x % 23 == 0 || y % 23 == 0 ? 0xff000000 : -1)
                        .warnings()
                        .get(0)
                        .contains("invertMask"));
    }

    @Test
    void aPictureWithNoGroundIsRefused() {
        Mask redOnBlack = mask("ffff0000", "ff000000");
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> redOnBlack.observed(SIDE, SIDE))
                        .getMessage()
                        .contains("invertMask"));
    }

    @Test
    void flagsAndArraysMarkWhatIsObserved() {
        boolean[] flags = {true, false, true, true, true, false};
        assertArrayEquals(flags, Mask.of(flags, 3).observed(3, 2));
        assertThrows(IllegalArgumentException.class, () -> Mask.of(flags, 3).observed(2, 3));
        assertThrows(IllegalArgumentException.class, () -> Mask.of(flags, 4));
        try (NDManager manager = NDManager.newBaseManager()) {
            assertArrayEquals(
                    flags, Mask.of(manager.create(flags, new Shape(2, 3))).observed(3, 2));
            assertArrayEquals(
                    flags,
                    Mask.of(
                                    manager.create(
                                            new int[] {255, 0, 255, 255, 255, 0},
                                            new Shape(1, 2, 3)))
                            .observed(3, 2));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> Mask.of(manager.create(new float[][] {{0.5f}})));
        }
    }
}
