package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.translate.TranslateException;
import java.awt.image.BufferedImage;
import java.awt.image.IndexColorModel;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ImageTranslatorTest {

    private static final int SIDE = 8;
    private static final Generator GREY =
            Networks.random(1, 2, Activations.RELU, Activations.SIGMOID, 3, 30, SIDE * SIDE);
    private static final float[] SIGNAL = GREY.generate(new float[] {1, -1, 0.5f});
    private static final Mask ROWS = Mask.hideRows(2, 4);

    private static <I, O> List<O> run(
            Generator generator,
            Class<I> in,
            Class<O> out,
            Map<String, ?> arguments,
            List<I> inputs)
            throws TranslateException {
        try (Model model = TranslatorTest.load(generator);
                var predictor =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(in, out, model, arguments))) {
            return predictor.batchPredict(inputs);
        }
    }

    private static Inpainting inpaint(Image image, Mask mask, Map<String, ?> arguments)
            throws TranslateException {
        return run(
                        GREY,
                        MaskedImage.class,
                        Inpainting.class,
                        arguments,
                        List.of(new MaskedImage(image, mask)))
                .get(0);
    }

    private static int level(int x, int y) {
        return Math.round(255 * SIGNAL[y * SIDE + x]);
    }

    /** Writes the levels straight into a raster of the given kind. */
    private static BufferedImage picture(String kind, int scale) {
        byte[] reversed = new byte[256];
        IntStream.range(0, 256).forEach(i -> reversed[i] = (byte) (255 - i));
        int side = SIDE * scale;
        BufferedImage image =
                kind.equals("palette")
                        ? new BufferedImage(
                                side,
                                side,
                                BufferedImage.TYPE_BYTE_INDEXED,
                                new IndexColorModel(8, 256, reversed, reversed, reversed))
                        : new BufferedImage(
                                side,
                                side,
                                Map.of(
                                                "grey",
                                                BufferedImage.TYPE_BYTE_GRAY,
                                                "deep",
                                                BufferedImage.TYPE_USHORT_GRAY,
                                                "rgb",
                                                BufferedImage.TYPE_3BYTE_BGR,
                                                "alpha",
                                                BufferedImage.TYPE_INT_ARGB)
                                        .get(kind));
        for (int i = 0; i < side * side; i++) {
            int level = level(i % side / scale, i / side / scale);
            int stored =
                    Map.of("palette", 255 - level, "deep", 257 * level).getOrDefault(kind, level);
            image.getRaster().setPixel(i % side, i / side, new int[] {stored, stored, stored, 255});
        }
        return image;
    }

    private static byte[] file(BufferedImage image, String format) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        assertTrue(ImageIO.write(image, format, bytes));
        return bytes.toByteArray();
    }

    private static Image image(BufferedImage image) {
        return ImageFactory.getInstance().fromImage(image);
    }

    private static int grey(Image image, int x, int y) {
        return Math.round(255 * new Pixels(image).at(x, y)[0]);
    }

    @ParameterizedTest
    @CsvSource({
        "grey,png,0",
        "deep,png,0",
        "palette,png,0",
        "rgb,png,0",
        "alpha,png,0",
        "grey,bmp,0",
        "rgb,bmp,0",
        "grey,jpg,0.08",
        "rgb,jpg,0.08"
    })
    void everyWayOfSavingGivesTheSameResult(String kind, String format, float loss)
            throws Exception {
        float[] want = inpaint(image(picture("rgb", 1)), ROWS, Map.of()).posterior().signal();
        byte[] bytes = file(picture(kind, 1), format);
        for (Image loaded :
                List.of(
                        ImageFiles.decode(bytes),
                        ImageFactory.getInstance()
                                .fromInputStream(new ByteArrayInputStream(bytes)))) {
            assertArrayEquals(
                    want, inpaint(loaded, ROWS, Map.of()).posterior().signal(), loss + 1e-6f);
        }
    }

    @Test
    void everyWayOfMaskingGivesTheSameResultAndKeepsObservedPixels() throws Exception {
        BufferedImage holed = picture("alpha", 1);
        BufferedImage drawn = new BufferedImage(SIDE, SIDE, BufferedImage.TYPE_BYTE_BINARY);
        for (int i = 0; i < SIDE * SIDE; i++) {
            boolean hidden = i / SIDE >= 2 && i / SIDE <= 4;
            drawn.setRGB(i % SIDE, i / SIDE, hidden ? 0xff000000 : -1);
            if (hidden) {
                holed.setRGB(i % SIDE, i / SIDE, 0x00ff00ff);
            }
        }
        Image whole = image(picture("rgb", 1));
        Inpainting want =
                inpaint(whole, ROWS, Map.of("samples", 2, "noiseStd", 0.01, "keepObserved", true));
        for (Mask mask : List.of(Mask.fromImage(image(drawn)), Mask.hideRectangle(0, 2, SIDE, 3))) {

            assertArrayEquals(
                    want.posterior().signal(),
                    inpaint(whole, mask, Map.of("noiseStd", 0.01)).posterior().signal());
        }
        assertArrayEquals(
                want.posterior().signal(),
                inpaint(image(holed), Mask.none(), Map.of("noiseStd", 0.01)).posterior().signal());
        for (int x = 0; x < SIDE; x++) {
            assertEquals(level(x, 0), grey(want.restored(), x, 0));
            assertEquals(level(x, 0), grey(want.samples().get(1), x, 0));
            assertEquals(0, grey(want.uncertainty(), x, 0));
            assertEquals(level(x, 3), grey(want.restored(), x, 3), 3);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void restoresColourInEitherLayoutFromATanhModel(boolean interleaved) throws Exception {
        Generator generator = Networks.random(2, Activations.RELU, Activations.TANH, 3, 30, 60);
        float[] signal = generator.generate(new float[] {0.5f, 1, -1});
        BufferedImage truth = new BufferedImage(5, 4, BufferedImage.TYPE_INT_RGB);
        for (int i = 0; i < 60; i++) {
            int pixel = interleaved ? i / 3 : i % 20;
            truth.getRaster()
                    .setSample(
                            pixel % 5,
                            pixel / 5,
                            interleaved ? i % 3 : i / 20,
                            Math.round(127.5f * (signal[i] + 1)));
        }
        Map<String, ?> arguments =
                Map.of("imageShape", interleaved ? "4x5x3" : "3x4x5", "noiseStd", 0.01);
        Image restored =
                run(
                                generator,
                                MaskedImage.class,
                                Image.class,
                                arguments,
                                List.of(new MaskedImage(image(truth), Mask.hideRows(1, 1))))
                        .get(0);
        for (int c = 0; c < 3; c++) {
            assertEquals(
                    truth.getRaster().getSample(2, 1, c),
                    ((BufferedImage) restored.getWrappedImage()).getRaster().getSample(2, 1, c),
                    3);
        }
    }

    @Test
    void aWrongSizeNamesBothSizesAndTheRemedyWorks() throws Exception {
        Image large = image(picture("grey", 3));
        String message =
                assertThrows(TranslateException.class, () -> inpaint(large, ROWS, Map.of()))
                        .getMessage();
        assertTrue(
                message.contains("24x24") && message.contains("8x8") && message.contains("resize"),
                message);
        assertArrayEquals(
                inpaint(image(picture("grey", 1)), ROWS, Map.of()).posterior().signal(),
                inpaint(large, Mask.hideRows(7, 13), Map.of("resize", true)).posterior().signal(),
                1e-5f);
    }

    @Test
    void turnsAJpegUprightByItsExifTag() throws Exception {
        BufferedImage wide = new BufferedImage(16, 8, BufferedImage.TYPE_BYTE_GRAY);
        wide.getRaster()
                .setSamples(0, 0, 8, 8, 0, IntStream.generate(() -> 255).limit(64).toArray());
        byte[] plain = file(wide, "jpg");
        byte[] exif =
                HexFormat.of()
                        .parseHex(
                                "ffe10022457869660000"
                                        + "4d4d002a00000008"
                                        + "0001"
                                        + "011200030000000100060000"
                                        + "00000000");
        byte[] tagged =
                ByteBuffer.allocate(plain.length + exif.length)
                        .put(plain, 0, 20)
                        .put(exif)
                        .put(plain, 20, plain.length - 20)
                        .array();
        Pixels upright = new Pixels(ImageFiles.decode(tagged));
        assertEquals(16, upright.height());
        assertEquals(1, upright.at(4, 2)[0], 0.02);
        assertEquals(0, upright.at(4, 13)[0], 0.02);
    }

    @ParameterizedTest
    @CsvSource({"grey,1", "deep,1", "rgb,3", "alpha,2"})
    void aResultHasTheSizeDepthAndChannelsOfItsInput(String kind, int scale) throws Exception {
        BufferedImage given = picture(kind, scale);
        Inpainting result = inpaint(image(given), ROWS, Map.of("resize", true));
        BufferedImage restored = (BufferedImage) result.restored().getWrappedImage();
        assertArrayEquals(
                given.getColorModel().getComponentSize(),
                restored.getColorModel().getComponentSize());
        assertEquals(
                List.of(SIDE * scale, SIDE * scale),
                List.of(restored.getWidth(), result.uncertainty().getWidth()));
    }

    @ParameterizedTest
    @CsvSource({
        "keepObserved,false,false",
        "keepObserved,false,true",
        "findDamage,true,false",
        "findDamage,true,true"
    })
    void denoisingAndTheSearchForDamageKeepTheAlpha(String key, boolean value, boolean windows)
            throws Exception {
        BufferedImage given = picture("alpha", 1);
        int[] alpha = IntStream.range(0, SIDE * SIDE).map(i -> 4 * i).toArray();
        given.getRaster().setSamples(0, 0, SIDE, SIDE, 3, alpha);
        Image result =
                inpaint(image(given), Mask.none(), Map.of(key, value, "windows", windows))
                        .restored();
        assertArrayEquals(
                alpha,
                ((BufferedImage) result.getWrappedImage())
                        .getRaster()
                        .getSamples(0, 0, SIDE, SIDE, 3, (int[]) null));
    }

    @ParameterizedTest
    @ValueSource(ints = {255, 4095})
    void aNarrowTypeInSixteenBitsIsRestoredAtItsOwnLevels(int white) throws Exception {
        BufferedImage given = picture("deep", 1);
        int[] levels =
                IntStream.range(0, SIDE * SIDE).map(i -> Math.round(white * SIGNAL[i])).toArray();
        given.getRaster().setSamples(0, 0, SIDE, SIDE, 0, levels);
        Image result = inpaint(image(given), ROWS, Map.of("noiseStd", 0.01)).restored();
        assertEquals(SIGNAL[3 * SIDE + 3], new Pixels(result).at(3, 3)[0] * 0xffff / white, 0.02);
    }

    @Test
    void aServedNegativeIsRestoredInItsOwnPolarity() throws Exception {
        BufferedImage given = picture("grey", 1);
        int[] levels =
                IntStream.range(0, SIDE * SIDE).map(i -> 255 - level(i % SIDE, i / SIDE)).toArray();
        given.getRaster().setSamples(0, 0, SIDE, SIDE, 0, levels);
        Output output =
                run(
                                GREY,
                                Input.class,
                                Output.class,
                                Map.of(),
                                List.of(request(file(given, "png"), "hideRows", "2-4")))
                        .get(0);
        assertEquals("false", output.getProperty("X-MLVamp-Poor-Fit", ""));
        assertEquals(255 - level(3, 3), grey(ImageFiles.decode(output.getAsBytes(0)), 3, 3), 25);
    }

    @ParameterizedTest
    @CsvSource({"keepObserved,false", "noiseStd,0.1"})
    void aNoisyPictureIsDenoised(String key, String value) throws Exception {
        BufferedImage noisy = picture("grey", 1);
        Random random = new Random(1);
        int[] levels = new int[SIDE * SIDE];
        Arrays.setAll(
                levels,
                i ->
                        (int)
                                Math.max(
                                        0,
                                        Math.min(
                                                255,
                                                255 * (SIGNAL[i] + 0.1 * random.nextGaussian()))));
        noisy.getRaster().setSamples(0, 0, SIDE, SIDE, 0, levels);
        Image result = inpaint(image(noisy), Mask.none(), Map.of(key, value)).restored();
        float[] found = new float[levels.length];
        for (int i = 0; i < found.length; i++) {
            found[i] = grey(result, i % SIDE, i / SIDE) / 255f;
        }
        assertTrue(
                Networks.meanSquare(SIGNAL, found) < 0.5 * 0.1 * 0.1,
                "" + Networks.meanSquare(SIGNAL, found));
    }

    private static Input request(byte[] data, String... parts) {
        Input input = new Input();
        input.add("data", data);
        for (int i = 0; i < parts.length; i += 2) {
            input.add(parts[i], parts[i + 1]);
        }
        return input;
    }

    @Test
    void servingAnswersBadRequestsWith400AndTheRestOfTheBatchWithPictures() throws Exception {
        byte[] png = file(picture("grey", 1), "png");
        byte[] jpeg = file(picture("rgb", 5), "jpg");
        byte[] huge = png.clone();
        ByteBuffer.wrap(huge).putInt(16, 40_000).putInt(20, 40_000);
        Map<String, Input> bad =
                Map.of(
                        "Nothing is hidden",
                        request(png),
                        "no data",
                        new Input(),
                        "not an image",
                        request("file:///no/such/image.png".getBytes(StandardCharsets.UTF_8)),
                        "FIRST-LAST",
                        request(png, "hideRows", "two"),
                        "not inside",
                        request(png, "hideRows", "2-40"),
                        "unknown",
                        request(png, "hideRow", "1-2"),
                        "limit of 16777216 pixels",
                        request(huge, "hideRows", "1-2"),
                        "16 MiB",
                        request(new byte[17 << 20]),
                        "cut short",
                        request(Arrays.copyOf(jpeg, jpeg.length - 20), "hideRows", "1-2"),
                        "NaN",
                        request(NpyWriter.encode(Vectors.filled(64, Float.NaN), List.of(64L))));
        List<String> reasons = new ArrayList<>(bad.keySet());
        List<Input> batch = new ArrayList<>(reasons.stream().map(bad::get).toList());
        batch.add(request(png, "hideRows", "2-4"));
        List<Output> outputs = run(GREY, Input.class, Output.class, Map.of(), batch);
        for (int i = 0; i < reasons.size(); i++) {
            assertEquals(400, outputs.get(i).getCode());
            assertTrue(
                    outputs.get(i).getAsString(0).contains(reasons.get(i)),
                    outputs.get(i).getAsString(0));
        }
        Output good = outputs.get(reasons.size());
        assertEquals(200, good.getCode());
        assertEquals(
                grey(inpaint(ImageFiles.decode(png), ROWS, Map.of()).restored(), 3, 3),
                grey(ImageFiles.decode(good.getAsBytes(0)), 3, 3));
    }

    @Test
    void aPlainImageHasItsTransparentPixelsFilled() throws TranslateException {
        BufferedImage picture = picture("alpha", 1);
        picture.setRGB(3, 3, 0);
        Image image = ImageFactory.getInstance().fromImage(picture);
        Image filled = run(GREY, Image.class, Image.class, Map.of(), List.of(image)).get(0);
        assertEquals(level(3, 3), 255 * new Pixels(filled).at(3, 3)[0], 25);
        assertThrows(
                TranslateException.class,
                () -> run(GREY, Image.class, Image.class, Map.of(), List.of(filled)));
    }
}
