package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.command.experiments.ImageTest;
import ai.djl.mlvamp.image.Picture;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.model.Prior;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PoorFitCommandsTest {

    private static final int PIXELS = 784;
    private static final String INVERT =
            "invert --model mnist-vae --output @out.npz --input @y.npy";

    @TempDir Path folder;
    private Cli cli;
    private float[] digits;

    @BeforeEach
    void generateDigits() throws IOException {
        cli = new Cli(folder);
        cli.save("z.npy", Prior.standardNormal().sample(3 * 20, new Random(1)), 3, 20);
        cli.succeed("generate --model mnist-vae --latent @z.npy --output @x.npy");
        digits = cli.load("x.npy");
    }

    private static float[] values(int count, IntToDoubleFunction value) {
        return Vectors.toFloats(IntStream.range(0, count).mapToDouble(value).toArray());
    }

    private static boolean inBand(int index) {
        int row = index % PIXELS / 28;
        return row >= 10 && row < 20;
    }

    private Cli.Result invert(IntToDoubleFunction value, String flags) throws IOException {
        cli.save("y.npy", values(3 * PIXELS, value), 3, PIXELS);
        Cli.Result result = cli.run(INVERT + flags);
        assertEquals(0, result.code(), result.err());
        return result;
    }

    private void draw(String name, IntToDoubleFunction value) throws IOException {
        Files.write(folder.resolve(name), ImageFiles.toPng(Pixels.render(value, ImageTest.SHAPE)));
    }

    private static void assertSays(String expected, String text) {
        assertTrue(text.contains(expected), text);
    }

    @Test
    void soundDataGetTheirRouteAndNoWarning() throws IOException {
        Cli.Result result = invert(i -> digits[i], "");
        assertSays("(3 converged) by ML-VAMP with refinement", result.out());
        assertFalse(result.err().contains("mlvamp:"), result.err());
    }

    @Test
    void findsANegativeAmongSoundRows() throws IOException {
        Cli.Result result = invert(i -> i / PIXELS == 1 ? 1 - digits[i] : digits[i], "");
        assertArrayEquals(new float[] {0, 1, 0}, cli.load("out.npz", "poor_fit"));
        assertSays("1 fit poorly", result.out());
        assertSays("1 of 3 row(s) fit poorly: 1", result.err());
        assertSays("Likely cause: the pictures are negatives", result.err());
    }

    @Test
    void suggestsNothingForNoise() throws IOException {
        cli.save("mask.npy", values(PIXELS, i -> inBand(i) ? 0 : 1), PIXELS);
        Random random = new Random(2);
        String warnings =
                invert(i -> inBand(i) ? 0 : random.nextDouble(), " --mask @mask.npy").err();
        assertSays("3 of 3 row(s) fit poorly", warnings);
        assertFalse(warnings.contains("Likely cause"), warnings);
    }

    @ParameterizedTest
    @CsvSource({"255, 0, ' to 25'", "2, -1, run from -1.00 to", "0.0039, 0, ' to 0.003'"})
    void findsWrongUnitsBehindAnOperator(double scale, double shift, String expected)
            throws IOException {
        // Every fifth pixel is measured.
        int count = PIXELS / 5;
        cli.save(
                "a.npy",
                values(count * PIXELS, i -> i % PIXELS == i / PIXELS * 5 ? 1 : 0),
                count,
                PIXELS);
        cli.save(
                "y.npy",
                values(3 * count, i -> scale * digits[i / count * PIXELS + i % count * 5] + shift),
                3,
                count);
        assertSays(expected, cli.run(INVERT + " --matrix @a.npy").err());
    }

    @Test
    void refusesAMaskThatShowsOnlyABlankUnlessItsPolarityIsStated() throws IOException {
        cli.save("mask.npy", values(PIXELS, i -> inBand(i) ? 1 : 0), PIXELS);
        invert(i -> inBand(i) ? 0 : digits[i], " --mask @mask.npy --invert-mask false");
        Cli.Result result = cli.run(INVERT + " --mask @mask.npy");
        assertEquals(2, result.code());
        assertSays("observes only blanks", result.err());
        // One blank row among others is no mistake.
        invert(i -> i < PIXELS && inBand(i) ? 0 : digits[i], " --mask @mask.npy");
    }

    @Test
    void darkInkOnWhiteComesBackAsTheNegativeOfLightInk() throws IOException {
        draw("light.png", i -> Math.round(255 * digits[i]) / 255.0);
        draw("dark.png", i -> 1 - Math.round(255 * digits[i]) / 255.0);
        String inpaint =
                "inpaint --model mnist-vae @light.png @dark.png --hide-rows 10-19 --output @out";
        String notes = cli.run(inpaint).err();
        assertSays("dark.png: The picture fits the model only as a negative", notes);
        assertFalse(notes.contains("light.png") || notes.contains("poorly"), notes);
        float[] light = Picture.read(folder.resolve("out/light.png")).levels(ImageTest.SHAPE);
        float[] dark = Picture.read(folder.resolve("out/dark.png")).levels(ImageTest.SHAPE);
        assertArrayEquals(values(PIXELS, i -> 1 - light[i]), dark, 0.01f);
        assertSays("1 of 2 image(s) fit poorly", cli.run(inpaint + " --levels 0,1").err());
    }
}
