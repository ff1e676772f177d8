package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import java.util.function.IntBinaryOperator;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Trains on, calibrates with and restores pictures and signals that are not the zoo's. */
class OwnDataTest {

    private static final int UNCALIBRATED = 64;
    private static final int LENGTH = 40;

    @TempDir Path folder;
    private Cli cli;
    private final Random random = new Random(3);

    @BeforeEach
    void start() {
        cli = new Cli(folder);
    }

    private static float[] floats(int count, IntToDoubleFunction value) {
        float[] values = new float[count];
        IntStream.range(0, count).forEach(i -> values[i] = (float) value.applyAsDouble(i));
        return values;
    }

    private void write(String name, int width, int height, IntBinaryOperator level)
            throws IOException {
        BufferedImage image = new BufferedImage(width, height, BufferedImage.TYPE_BYTE_GRAY);
        for (int i = 0; i < width * height; i++) {
            image.getRaster()
                    .setSample(i % width, i / width, 0, level.applyAsInt(i % width, i / width));
        }
        Files.createDirectories(folder.resolve(name).getParent());
        ImageIO.write(image, "png", folder.resolve(name).toFile());
    }

    private int[] levels(String name) throws IOException {
        var raster = ImageIO.read(folder.resolve(name).toFile()).getRaster();
        return raster.getSamples(0, 0, raster.getWidth(), raster.getHeight(), 0, (int[]) null);
    }

    private double errorOverVariance(float[] truth) throws IOException {
        float[] mean = cli.load("out.npz", "restored");
        float[] std = cli.load("out.npz", "restored_std");
        return IntStream.range(0, truth.length)
                        .mapToDouble(i -> Math.pow(mean[i] - truth[i], 2))
                        .sum()
                / IntStream.range(0, truth.length).mapToDouble(i -> std[i] * std[i]).sum();
    }

    private int warnings() throws IOException {
        return (int) cli.load("out.npz", "warnings")[0];
    }

    /** Makes sharp peaks at random places, which no linear model describes well. */
    private float[] peaks(int rows) {
        double[] places = random.doubles(rows, 5, LENGTH - 5).toArray();
        return floats(
                rows * LENGTH,
                i ->
                        Math.exp(-Math.abs(i % LENGTH - places[i / LENGTH]) / 2)
                                + 0.03 * random.nextGaussian());
    }

    @Test
    void aSignalBehindABlurHasTrueErrorBarsWhichCalibrationSharpens() throws IOException {
        cli.save("train.npy", peaks(150), 150, LENGTH);
        cli.save("examples.npy", peaks(80), 80, LENGTH);
        cli.save("k.npy", floats(5, i -> 0.2), 5);

        float[] truth = peaks(60);
        IntBinaryOperator reflected =
                (row, at) -> row * LENGTH + (at < 0 ? -at - 1 : Math.min(at, 2 * LENGTH - at - 1));
        cli.save(
                "y.npy",
                floats(
                        truth.length,
                        i ->
                                IntStream.rangeClosed(-2, 2)
                                                        .mapToDouble(
                                                                k ->
                                                                        truth[
                                                                                reflected
                                                                                        .applyAsInt(
                                                                                                i
                                                                                                        / LENGTH,
                                                                                                i
                                                                                                                % LENGTH
                                                                                                        + k)])
                                                        .sum()
                                                / 5
                                        + 0.01 * random.nextGaussian()),
                60,
                LENGTH);
        String invert = "invert --input @y.npy --noise-std 0.01 --output @out.npz --model ";
        cli.succeed("train --input @train.npy --output @m.onnx");
        cli.succeed(invert + "@m.onnx --blur @k.npy");
        assertEquals(1, errorOverVariance(truth), 0.5);

        cli.succeed(
                "calibrate --model @m.onnx --input @examples.npy --blur @k.npy --noise-std 0.01"
                        + " --output @c.onnx");
        cli.succeed(invert + "@c.onnx --blur @k.npy");
        assertEquals(1, errorOverVariance(truth), 0.15);
    }

    /** Writes a model of 16 x 16 pictures, which draws a plane. */
    private void writePlanes(Activation output) throws IOException {
        float[] weights =
                floats(
                        3 * 256,
                        i -> i % 3 == 0 ? 1 : ((i % 3 == 1 ? i / 3 % 16 : i / 48) - 7.5) / 16);
        OnnxExport.write(
                Generator.builder()
                        .addLayer(new Layer(LinearStage.of(weights, new float[256]), output, 0))
                        .build(),
                folder.resolve("planes.onnx"));
    }

    @Test
    void onlyALargeHoleInAnUncalibratedModelGetsAWarning() throws IOException {
        writePlanes(Activations.SIGMOID);
        cli.save(
                "x.npy",
                floats(256, i -> 0.3 + i % 16 / 40.0 + 0.05 * random.nextGaussian()),
                1,
                256);
        for (int rows : new int[] {2, 12}) {
            cli.save("mask.npy", floats(256, i -> i / 16 >= 2 && i / 16 < 2 + rows ? 0 : 1), 256);
            cli.succeed(
                    "invert --model @planes.onnx --input @x.npy --mask @mask.npy --output"
                            + " @out.npz");
            assertEquals(rows > 2 ? UNCALIBRATED : 0, warnings() & UNCALIBRATED);
        }
    }

    @Test
    void aConvertedModelKeepsItsNormalisation() throws IOException {
        writePlanes(Activations.IDENTITY);
        cli.succeed("convert --model @planes.onnx --normalize 0.5,0.25 --output @m.onnx");
        write("in.png", 16, 16, (x, y) -> 60 + 4 * x + 2 * y);
        cli.succeed("inpaint --model @m.onnx --input @in.png --hide-rows 6-9 --output @out.png");
        assertEquals(60 + 4 * 5 + 2 * 7, levels("out.png")[7 * 16 + 5], 1);

        cli.save("x.npy", floats(4 * 256, i -> i % 256 / 255.0), 4, 256);
        assertTrue(
                cli.run("invert --model @m.onnx --input @x.npy --output @out.npz")
                        .err()
                        .contains("normalised"));
    }

    @Test
    void aResizedFillIsPastedIntoTheGivenPicture() throws IOException {
        writePlanes(Activations.IDENTITY);
        IntBinaryOperator ramp = (x, y) -> 40 + 2 * x + y;
        write("whole.png", 48, 40, ramp);
        write("in.png", 48, 40, (x, y) -> y >= 15 && y < 20 ? 255 : ramp.applyAsInt(x, y));
        cli.succeed(
                "inpaint --model @planes.onnx --range=-2,2 --resize --like-input --input @in.png"
                        + " --hide-rows 15-19 --output @out.png");
        int[] expected = levels("whole.png");
        int[] found = levels("out.png");
        assertEquals(expected.length, found.length);
        for (int i = 0; i < found.length; i++) {
            assertEquals(expected[i], found[i], i / 48 >= 15 && i / 48 < 20 ? 4 : 0);
        }
    }

    @Test
    void aFewPicturesGetALinearModelUnlessAFlagAsksForANetwork() throws IOException {
        for (int n = 0; n < 70; n++) {
            double[] slopes = random.doubles(2, -6, 6).toArray();
            write(
                    "set/" + n + ".png",
                    8,
                    8,
                    (x, y) ->
                            (int)
                                    (128
                                            + slopes[0] * x
                                            + slopes[1] * y
                                            + 2 * random.nextGaussian()));
        }
        String train = "train --images @set --output @m.onnx";
        assertTrue(cli.succeed(train).contains("Trained a linear Gaussian"));
        assertFalse(cli.succeed(train + " --widths 2,8 --epochs 1").contains("linear"));
    }

    @Test
    void aModelOfOnesOwnWindowsContinuesATexture() throws IOException {
        IntBinaryOperator stripes =
                (x, y) -> (int) (128 + 80 * Math.sin(2.0 * x + 0.7 * y) + random.nextGaussian());
        write("set/a.png", 48, 48, stripes);
        cli.succeed("train --input @set --window 6x6 --output @m.onnx");
        write("whole.png", 30, 21, stripes);
        int[] expected = levels("whole.png");
        write("in.png", 30, 21, (x, y) -> y == 9 || y == 10 ? 0 : expected[30 * y + x]);
        cli.succeed("inpaint --model @m.onnx --input @in.png --hide-rows 9-10 --output @out.png");
        int[] found = levels("out.png");
        assertArrayEquals(Arrays.copyOf(expected, 270), Arrays.copyOf(found, 270));
        assertTrue(IntStream.range(270, 330).allMatch(i -> Math.abs(found[i] - expected[i]) < 12));
    }
}
