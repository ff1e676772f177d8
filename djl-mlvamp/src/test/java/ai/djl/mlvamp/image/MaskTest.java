package ai.djl.mlvamp.image;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import java.awt.image.BufferedImage;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntBinaryOperator;
import java.util.stream.IntStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Assertions;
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

    @ParameterizedTest
    @CsvSource({
        "ffffffff,ff000000",
        "ffff0000,ff000000",
        "ff010101,ff000000",
        "ffffffff,ffff0000",
        "ff000000,ff808080",
        "fffde725,ff440154"
    })
    void theHoleIsWhatWasPaintedOnAnyBackgroundAndThatIsSaid(String stroke, String ground) {
        List<String> notes = new ArrayList<>();
        assertHidesTheHole(mask(stroke, ground));
        mask(stroke, ground).observed(picture(MaskTest::texture), notes::add);
        assertTrue(
                notes.get(0).contains("(8.7%)") && notes.get(0).contains("invertMask"),
                notes.toString());
    }

    @Test
    void aPlainMaskOnWhiteNeedsNoNote() {
        mask("ff000000", "ffffffff").observed(picture(MaskTest::texture), Assertions::fail);
        mask((x, y) -> y % 8 == 3 ? 0xff000000 : -1)
                .observed(picture(MaskTest::texture), Assertions::fail);
    }

    @Test
    void aStatedPolarityWinsOverTheBackground() {
        assertTrue(
                mask("ffffffff", "ff000000").withBlackHidden().observed(SIDE, SIDE)[10 * SIDE + 6]);
        assertTrue(
                mask("ff000000", "ffffffff").withWhiteHidden().observed(SIDE, SIDE)[10 * SIDE + 6]);
    }

    @ParameterizedTest
    @CsvSource({
        "half,ffffffff,ff000000",
        "half,ff000000,ffffffff",
        "half,00000000,ffff0000",
        "half,ffff0000,00000000",
        "frame,ff000000,ffffffff",
        "frame,ffffffff,ff000000",
        "most,ff000000,ffffffff"
    })
    void aPictureThatIsBlankUnderOneSideSettlesADoubt(String shape, String hole, String rest) {
        IntBinaryOperator hidden =
                (x, y) ->
                        switch (shape) {
                            case "half" -> x < SIDE / 2 ? 1 : 0;
                            case "frame" -> x % (SIDE - 1) == 0 || y % (SIDE - 1) == 0 ? 1 : 0;
                            default -> (x + 2 * y) % 5;
                        };
        Mask mask =
                mask(
                        (x, y) ->
                                Integer.parseUnsignedInt(
                                        hidden.applyAsInt(x, y) > 0 ? hole : rest, 16));
        Image blanked = picture((x, y) -> hidden.applyAsInt(x, y) > 0 ? 0xff000000 : texture(x, y));
        boolean[] observed = mask.observed(blanked, note -> assertTrue(note.contains("blank")));
        for (int i = 0; i < observed.length; i++) {
            assertEquals(hidden.applyAsInt(i % SIDE, i / SIDE) == 0, observed[i]);
        }
    }

    @Test
    void aDoubtThatNothingSettlesIsRefused() {
        Mask halves = mask((x, y) -> x < SIDE / 2 ? -1 : 0xff000000);
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () -> halves.observed(picture(MaskTest::texture), note -> {}))
                        .getMessage()
                        .contains("invertMask"));
    }

    @Test
    void anObjectOnAFlatGroundIsTheHoleThoughTheRestIsBlank() {
        Mask foot = mask((x, y) -> x > 6 && x < 18 && y > 12 ? -1 : 0xff000000);
        Image object = picture((x, y) -> x > 8 && x < 16 && y > 14 ? texture(x, y) : -1);
        assertTrue(foot.observed(object, note -> {})[0]);
    }

    @Test
    void aCopyOfThePictureIsAMaskOnlyWhereItWasErased() {
        assertHidesTheHole(mask((x, y) -> inHole(x, y) ? 0 : texture(x, y)));
        Mask painted = mask((x, y) -> inHole(x, y) ? 0xffff0000 : texture(x, y));
        assertThrows(IllegalArgumentException.class, () -> painted.observed(SIDE, SIDE));
    }

    private static int texture(int x, int y) {
        return 0xff000000 | 0x010101 * ((37 * x + 91 * y) % 256);
    }

    private static Image picture(IntBinaryOperator colour) {
        return ImageFactory.getInstance().fromImage(paint(BufferedImage.TYPE_INT_ARGB, colour));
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
