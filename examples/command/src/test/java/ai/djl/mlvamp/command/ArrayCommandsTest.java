package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Prior;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ArrayCommandsTest {

    private static final String INVERT = "invert --model mnist-vae --output @out.npz ";

    @TempDir Path folder;
    private Cli cli;
    private float[] signals;

    @BeforeEach
    void generateDigits() throws IOException {
        cli = new Cli(folder);
        cli.save("z.npy", Prior.standardNormal().sample(3 * 20, new Random(1)), 3, 20);
        cli.succeed("generate --model mnist-vae --latent @z.npy --output @x.npy");
        signals = cli.load("x.npy");
    }

    private double error() throws IOException {
        float[] miss = cli.load("out.npz", "signal");
        Vectors.addScaled(miss, -1, signals, signals.length);
        return Vectors.dot(miss, miss) / miss.length;
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "--threads 2 --batch-size 1",
                "--refine-steps 0",
                "--solver adam --restarts 1",
                "--solver sgld --iterations 400 --samples 2",
                "--noise-std 0.05",
                "--prior-codes @codes.npy",
                "--prior mixture:1:-0.5:0.8,1:0.5:0.8",
                "--linear-noise 0.05,0.05"
            })
    void invertsMaskedRows(String flags) throws IOException {
        cli.save(
                "mask.npy",
                Vectors.toFloats(
                        new Random(2).doubles(3 * 784).map(u -> u < 0.7 ? 255 : 0).toArray()),
                3,
                28,
                28);
        cli.save("codes.npy", Prior.standardNormal().sample(200 * 20, new Random(3)), 200, 20);
        assertTrue(
                cli.succeed(INVERT + "--input @x.npy --mask @mask.npy " + flags)
                        .startsWith("Inverted 3 row"));
        assertTrue(error() < 0.01, "error " + error());
        assertEquals(60, cli.load("out.npz", "latent_std").length);
    }

    @Test
    void pointsOutTheRowThatTheModelCannotFit() throws IOException {
        Arrays.fill(signals, 784, 784 + 5 * 28, 1);
        cli.save("odd.npy", signals, 3, 784);
        Cli.Result result = cli.run(INVERT + "--input @odd.npy --noise-std 0.02");
        assertEquals(0, result.code());
        assertTrue(result.err().contains("Row 1: The model does not explain"), result.err());
        float[] misfit = cli.load("out.npz", "misfit");
        assertTrue(misfit[0] < 1 && misfit[1] > 10 && misfit[2] < 1, Arrays.toString(misfit));
    }

    @Test
    @Tag("slow")
    void invertsABlurredSmallCopy() throws IOException {
        ImageShape shape = ImageShape.grey(28, 28);
        Operator operator =
                Operator.blur(shape, new float[][] {{0.5f, 0.3f, 0.2f}})
                        .then(Operator.downsample(shape, 2));
        FloatBuffer small = FloatBuffer.allocate(3 * 196);
        IntStream.range(0, 3)
                .forEach(
                        r ->
                                small.put(
                                        operator.apply(
                                                Arrays.copyOfRange(
                                                        signals, 784 * r, 784 * (r + 1)))));
        cli.save("small.npy", small.array(), 3, 14, 14);
        cli.save("kernel.npy", new float[] {0.5f, 0.3f, 0.2f}, 1, 3);
        cli.succeed(INVERT + "--input @small.npy --blur @kernel.npy --downsample 2");
        assertTrue(error() < 1e-4, "error " + error());
    }

    @Test
    void bytesAreScaledToTheModelsRange() throws IOException {
        byte[] header =
                new String(
                                NpyHeader.encode(ElementType.FLOAT32, List.of(3L, 784L)),
                                StandardCharsets.ISO_8859_1)
                        .replace("<f4", "|u1")
                        .getBytes(StandardCharsets.ISO_8859_1);
        ByteBuffer file = ByteBuffer.allocate(header.length + signals.length).put(header);
        IntStream.range(0, signals.length)
                .forEach(i -> file.put((byte) Math.round(255 * signals[i])));
        Files.write(folder.resolve("bytes.npy"), file.array());
        cli.succeed(INVERT + "--input @bytes.npy");
        assertTrue(error() < 0.005);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = ';',
            value = {
                "--input @z.npy;784",
                "--input @none.npy;no rows",
                "--input @nan.npy;Row 2: Observed value 5 is NaN",
                "--input @absent.npy;absent.npy",
                "--input @x.npy --mask @x.npy;soft masks",
                "--input @x.npy --mask @two.npy;one for each",
                "--input @x.npy --matrix @z.npy;measurements x 784",
                "--input @x.npy --likelihood magnitude;--noise-std",
                "--input @x.npy --likelihood probit;One-bit",
                "--input @x.npy --iterations many;whole number",
                "--input @x.npy --iteration 3;--iterations",
                "--input @x.npy --condition @z.npy;no label inputs",
                "--input @x.npy --range 0,255;rescale the data",
                "--input @bright.npy --noise-std 0.1;than the noise explains",
                "--input @out.npz;also an input"
            })
    void badInputExitsWithTwoAndLosesNothing(String flags, String expected) throws IOException {
        cli.save("none.npy", new float[0], 0, 784);
        cli.save("bright.npy", Vectors.filled(784, 255), 784);
        cli.save("two.npy", new float[2 * 784], 2, 784);
        signals[2 * 784 + 5] = Float.NaN;
        cli.save("nan.npy", signals, 3, 784);
        Files.writeString(folder.resolve("out.npz"), "earlier");
        List<String> before = cli.files("");
        Cli.Result result = cli.run(INVERT + flags);
        assertEquals(2, result.code());
        assertTrue(
                result.err().contains(expected) && !result.err().contains("\tat "), result.err());
        assertEquals("earlier", Files.readString(folder.resolve("out.npz")));
        assertEquals(before, cli.files(""));
    }

    @Test
    void aBadRowCanGetAStatusInstead() throws IOException {
        signals[784] = Float.NaN;
        cli.save("nan.npy", signals, 3, 784);
        cli.succeed(INVERT + "--input @nan.npy --skip-bad-rows");
        assertArrayEquals(new float[] {0, 3, 0}, cli.load("out.npz", "status"));
    }

    @Test
    void convertsInspectsAndRunsAConditionalModel() throws IOException {
        Files.copy(
                Path.of(
                        System.getProperty("project.root"),
                        "model-import/src/test/resources/fixtures/joined.onnx"),
                folder.resolve("in"));
        Files.writeString(folder.resolve("clean.onnx"), "earlier");
        assertEquals(2, cli.run("convert --model @in --output @clean.onnx").code());
        assertEquals("earlier", Files.readString(folder.resolve("clean.onnx")));
        cli.succeed("convert --model @in --condition-input y --output @clean.onnx");
        String report = cli.succeed("inspect --model @clean.onnx");
        assertTrue(
                report.contains("matches ONNX Runtime")
                        && report.contains("Labels:  4")
                        && report.contains("tanh"),
                report);
        cli.save("z.npy", new float[] {1, 0, -1, 1, 0, -1}, 2, 3);
        cli.save("labels.npy", new float[] {1, 0, 0, 0, 0, 0, 1, 0}, 2, 4);
        cli.succeed(
                "generate --model @clean.onnx --latent @z.npy --condition @labels.npy --output"
                        + " @x.npy");
        cli.succeed(
                "invert --model @clean.onnx --input @x.npy --condition @labels.npy --noise-std"
                        + " 0.001 --output @out.npz");
        assertArrayEquals(cli.load("x.npy"), cli.load("out.npz", "signal"), 0.01f);
    }

    @Test
    @Tag("slow")
    void predictsErrorsAsJsonAndWarnsOfTrainedWeights() {
        Cli.Result result =
                cli.run(
                        "predict-error --model mnist-vae --iterations 7 --json --sweep 100,700"
                                + " --target-db -4");
        JsonObject json = JsonParser.parseString(result.out()).getAsJsonObject();
        assertEquals(7, json.getAsJsonArray("latentNmseDb").size());
        assertTrue(
                json.getAsJsonObject("sweep").get("700").getAsDouble()
                        < json.getAsJsonObject("sweep").get("100").getAsDouble());
        assertTrue(json.get("measurementsForTarget").getAsInt() < 784);
        assertTrue(result.err().contains("only a guide"));
    }
}
