package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PictureCommandsTest {

    private static final Path DIGIT =
            Path.of(System.getProperty("project.root"), "examples/programs/digit.png");

    @TempDir Path folder;
    private Cli cli;

    @BeforeEach
    void start() {
        cli = new Cli(folder);
    }

    private void assertPicture(String name) throws IOException {
        assertTrue(ImageIO.read(folder.resolve(name).toFile()).getWidth() > 500);
    }

    /** Writes some of the zoo model's own digits in MNIST's format. */
    private void writeDigits(int count) throws Exception {
        Generator generator = Models.load("mnist-vae");
        ByteBuffer file =
                ByteBuffer.allocate(16 + 784 * count)
                        .putInt(0x803)
                        .putInt(count)
                        .putInt(28)
                        .putInt(28);
        Random random = new Random(1);
        while (file.hasRemaining()) {
            for (float level : generator.generate(generator.prior().sample(20, random))) {
                file.put((byte) Math.round(255 * level));
            }
        }
        Files.write(folder.resolve("digits"), file.array());
    }

    @Test
    void oneBadFileDoesNotLoseTheOthers() throws IOException {
        Path input = Files.createDirectory(folder.resolve("in"));
        Files.copy(DIGIT, input.resolve("a.png"));
        ImageIO.write(ImageIO.read(DIGIT.toFile()), "bmp", input.resolve("a.bmp").toFile());
        ImageIO.write(
                new BufferedImage(30, 40, BufferedImage.TYPE_INT_RGB),
                "png",
                input.resolve("big.png").toFile());
        Files.writeString(input.resolve("broken.png"), "no picture");
        Cli.Result result =
                cli.run(
                        "inpaint --model mnist-vae --hide-rows 10-19 --uncertainty --input @in"
                                + " --output @out");
        assertEquals(2, result.code());
        assertTrue(
                Stream.of("broken.png", "30x40", "28x28", "--resize")
                        .allMatch(result.err()::contains),
                result.err());
        assertEquals(
                List.of("a-2-uncertainty.png", "a-2.png", "a-uncertainty.png", "a.png"),
                cli.files("out"));
        assertEquals(
                -1, Files.mismatch(folder.resolve("out/a.png"), folder.resolve("out/a-2.png")));
        cli.succeed(
                "inpaint @in/big.png --model mnist-vae --hide-rectangle 5,5,9,9 --resize --output"
                        + " @one.png");
        cli.succeed(
                "inpaint @in/a.png --model mnist-vae --noise-std 0.1 --keep-observed false --output"
                        + " @denoised.png");
        assertEquals(
                2,
                cli.run(
                                "inpaint @in/a.png --model mnist-vae --hide-rows 1-2 --solver adam"
                                        + " --uncertainty --output @out")
                        .code());
        assertTrue(
                cli.run("inpaint @in/a.png --model mnist-vae --hide-rows 1-2 --output @in")
                        .err()
                        .contains("also an input"));
    }

    @Test
    @Tag("slow")
    void theDemoDrawsItsPicture() throws IOException {
        Matcher error =
                Pattern.compile("hidden pixels: (\\S+)")
                        .matcher(cli.succeed("demo --output @demo.png"));
        assertTrue(error.find() && Double.parseDouble(error.group(1)) < 0.04);
        assertPicture("demo.png");
    }

    @Test
    @Tag("slow")
    void figureOneFollowsStateEvolution() throws IOException {
        List<Double> gaps =
                Pattern.compile("(\\S+) dB, predicted (\\S+) dB")
                        .matcher(cli.succeed("figure1 --trials 40 --output @out"))
                        .results()
                        .map(
                                match ->
                                        Math.abs(
                                                Double.parseDouble(match.group(1))
                                                        - Double.parseDouble(match.group(2))))
                        .toList();
        assertEquals(6, gaps.size());
        assertTrue(Collections.max(gaps) < 2, gaps.toString());
        assertPicture("out/figure1.png");
    }

    @Test
    @Tag("slow")
    void figureTwoWritesItsNumbers() throws Exception {
        writeDigits(6);
        cli.succeed("figure2 --images @digits --sgld-steps 100 --output @out");

        assertEquals(5, Files.readAllLines(folder.resolve("out/figure2.csv")).size());

        assertPicture("out/figure2.png");
    }

    @Test
    @Tag("slow")
    void trainingLearnsAndIsSeeded() throws Exception {
        writeDigits(100);
        String train =
                "train --images @digits --test-images @digits --widths 5,32 --epochs 36 --output ";
        Matcher elbo = Pattern.compile("Test ELBO (\\S+)").matcher(cli.succeed(train + "@a.onnx"));
        assertTrue(elbo.find() && Double.parseDouble(elbo.group(1)) > 784 * Math.log(0.5) + 100);
        cli.succeed(train + "@b.onnx");
        assertEquals(-1, Files.mismatch(folder.resolve("a.onnx"), folder.resolve("b.onnx")));
    }

    @Test
    void theDocsListEveryArgument() throws IOException {
        String page =
                Files.readString(Path.of(System.getProperty("project.root"), "docs/arguments.md"));
        Arrays.stream(Argument.values())
                .forEach(
                        argument ->
                                assertTrue(
                                        page.contains("`" + argument.key() + "`"), argument.key()));
    }
}
