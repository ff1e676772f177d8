package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.io.AtomicFile;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Pictures, masks, folders and archives as people bring them. */
class InputFilesTest {

    private static final Path DIGIT =
            Path.of(System.getProperty("project.root"), "examples/programs/digit.png");
    private static final String INPAINT = "inpaint --model mnist-vae ";

    @TempDir Path folder;
    private Cli cli;

    @BeforeEach
    void start() throws IOException {
        cli = new Cli(folder);
        Files.copy(DIGIT, Files.createDirectory(folder.resolve("in")).resolve("digit.png"));
    }

    private void paint(String name, IntUnaryOperator colourOfRow) throws IOException {
        BufferedImage image = new BufferedImage(28, 28, BufferedImage.TYPE_INT_ARGB);
        IntStream.range(0, 784)
                .forEach(i -> image.setRGB(i % 28, i / 28, colourOfRow.applyAsInt(i / 28)));
        ImageIO.write(image, "png", folder.resolve(name).toFile());
    }

    private void assertRefused(String line, String reason) {
        Cli.Result result = cli.run(line);
        assertEquals(2, result.code());
        assertTrue(result.err().contains(reason), result.err());
        assertFalse(result.out().contains("Restored"));
    }

    @Test
    void aWhiteHoleIsFoundAndTheFlagOverrulesThat() throws IOException {
        paint("mask.png", row -> row >= 10 && row < 17 ? -1 : 0xff000000);
        cli.succeed(INPAINT + "@in --hide-rows 10-16 --output @rows.png");
        String masked = INPAINT + "@in --mask @mask.png --output @masked.png";
        assertTrue(cli.run(masked).err().contains("set --invert-mask to false to overrule"));
        assertEquals(-1, Files.mismatch(folder.resolve("rows.png"), folder.resolve("masked.png")));
        assertFalse(cli.run(masked + " --invert-mask").err().contains("The mask"));
        assertEquals(-1, Files.mismatch(folder.resolve("rows.png"), folder.resolve("masked.png")));
        assertTrue(cli.run(masked + " --invert-mask false").out().contains("75.0% of the pixels"));
        assertRefused(
                INPAINT + "@in --hide-rows 1-2 --invert-mask --output @out", "needs a --mask");
    }

    @Test
    void nothingIsRestoredWhereNothingIsHidden() throws IOException {
        paint("opaque.png", row -> -1);
        assertRefused(INPAINT + "@opaque.png --output @out", "Nothing is hidden");
        assertRefused(INPAINT + "@in --mask @opaque.png --output @out", "Nothing is hidden");
        assertFalse(Files.exists(folder.resolve("out")));
    }

    @Test
    void aFolderRunAccountsForEveryFile() throws IOException {
        Path in = folder.resolve("in");
        ImageIO.write(ImageIO.read(DIGIT.toFile()), "jpg", in.resolve("photo.jfif").toFile());
        Files.copy(DIGIT, in.resolve("bare"));
        // The second name is Latin-1, which neither ASCII nor UTF-8 can spell.
        List<String> accented = List.of("caf%C3%A9", "th%E9");
        boolean anyBytes = System.getProperty("os.name").equals("Linux");
        for (String name : accented.subList(0, anyBytes ? 2 : 1)) {
            Files.copy(DIGIT, Path.of(URI.create(in.toUri() + name + ".png")));
        }
        Files.writeString(in.resolve("plain.pgm"), "P2\n1 1\n255\n0\n");
        Files.writeString(in.resolve("notes.txt"), "These are digits.");
        paint("in/faint1.png", row -> 0xff010101);
        paint("in/faint2.png", row -> 0xff010101);
        Cli.Result result = cli.run(INPAINT + "@in --hide-rows 10-19 --uncertainty --output @out");
        for (String line :
                List.of(
                        "plain.pgm: The data is not an image of a known format",
                        "notes.txt: Skipped",
                        "faint1.png: The picture uses few",
                        "faint2.png: The picture uses few")) {
            assertTrue(result.err().contains(line), result.err());
        }
        for (String name :
                List.of("photo", "bare", accented.get(0), accented.get(anyBytes ? 1 : 0))) {
            assertTrue(
                    Files.exists(
                            Path.of(
                                    URI.create(
                                            folder.toUri() + "out/" + name + "-uncertainty.png"))),
                    name);
        }
    }

    @Test
    void eachFileWithTheSameNoteIsNamed() throws IOException {
        paint("in/a.png", row -> row % 2 == 0 ? -1 : 0xff000000);
        Files.copy(folder.resolve("in/a.png"), folder.resolve("in/b.png"));
        String err =
                cli.run(INPAINT + "@in --hide-rows 10-19 --noise-std 0.01 --output @out").err();
        assertTrue(err.contains("a.png: ") && err.contains("b.png: "), err);
    }

    @Test
    void noInputIsOverwrittenUnderAnyName() throws IOException {
        cli.save("k.npy", new float[] {1}, 1, 1);
        cli.save("y.npy", new float[784], 784);
        Files.createLink(folder.resolve("hard.npz"), folder.resolve("k.npy"));
        Files.createSymbolicLink(folder.resolve("soft"), folder);
        String invert = "invert --model mnist-vae --input @y.npy --blur @k.npy --output ";
        for (String output : List.of("@k.npy", "@y.npy", "@hard.npz", "@soft/k.npy")) {
            assertRefused(invert + output, "also an input");
        }
        assertRefused(INPAINT + "@in --hide-rows 1-2 --output @in", "also an input");
        assertRefused(
                "calibrate --model mnist-vae --input @in --output @in/digit.png", "also an input");
        assertEquals(-1, Files.mismatch(DIGIT, folder.resolve("in/digit.png")));
    }

    @Test
    void aDerivedNameReplacesOnlyAnEarlierResult() throws IOException {
        String inpaint = INPAINT + "@in --hide-rows 1-2 --uncertainty --output @out";
        cli.succeed(inpaint);
        cli.succeed(inpaint);
        paint("out/digit-uncertainty.png", row -> -1);
        byte[] own = Files.readAllBytes(folder.resolve("out/digit-uncertainty.png"));
        assertRefused(inpaint, "no result of ours");
        assertArrayEquals(own, Files.readAllBytes(folder.resolve("out/digit-uncertainty.png")));
    }

    @Test
    void aReadOnlyOutputStays() throws IOException {
        Path kept = Files.writeString(folder.resolve("kept.png"), "kept");
        assertTrue(kept.toFile().setReadOnly());
        assertRefused(INPAINT + "@in --hide-rows 1-2 --output @kept.png", "read-only");
        assertThrows(IOException.class, () -> AtomicFile.write(kept, new byte[1]));
        assertEquals("kept", Files.readString(kept));
    }

    private void zip(String archive, String... entries) throws IOException {
        try (ZipOutputStream zip =
                new ZipOutputStream(Files.newOutputStream(folder.resolve(archive)))) {
            for (int i = 0; i < entries.length; i += 2) {
                zip.putNextEntry(new ZipEntry(entries[i] + ".npy"));
                Files.copy(folder.resolve(entries[i + 1]), zip);
            }
        }
    }

    @Test
    void invertTakesAnArchiveAndAMaskOfEitherPolarity() throws IOException {
        float[] latents = new float[8 * 20];
        float[] seen = new float[784];
        float[] hidden = new float[784];
        Random random = new Random(1);
        IntStream.range(0, latents.length).forEach(i -> latents[i] = (float) random.nextGaussian());
        IntStream.range(0, 784).forEach(i -> (random.nextBoolean() ? seen : hidden)[i] = 1);
        cli.save("z.npy", latents, 8, 20);
        cli.save("seen.npy", seen, 784);
        cli.save("hidden.npy", hidden, 784);
        cli.succeed("generate --model mnist-vae --latent @z.npy --output @x.npy");
        zip("both.npz", "mask", "seen.npy", "values", "x.npy");
        zip("values.npz", "arr_0", "x.npy");
        zip("odd.npz", "values", "x.npy", "masks", "seen.npy");
        String invert = "invert --model mnist-vae --output @out.npz --input ";
        cli.succeed(invert + "@x.npy --mask @seen.npy");
        float[] want = cli.load("out.npz", "latent");
        for (String input : List.of("@both.npz", "@values.npz --mask @hidden.npy --invert-mask")) {
            cli.succeed(invert + input);
            assertArrayEquals(want, cli.load("out.npz", "latent"));
        }
        assertRefused(invert + "@both.npz --mask @seen.npy", "--mask is in the input archive");
        assertRefused(invert + "@odd.npz", "'masks'");
        assertRefused(invert + "@x.npy --invert-mask", "needs a --mask");
        byte[] whole = Files.readAllBytes(folder.resolve("both.npz"));
        Files.write(folder.resolve("cut.npz"), Arrays.copyOf(whole, whole.length - 30));
        assertRefused(invert + "@cut.npz", "cut short");
    }
}
