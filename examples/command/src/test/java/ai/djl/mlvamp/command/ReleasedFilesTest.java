package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.RowDecoder;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.mlvamp.translator.Generators;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Files that an earlier release wrote give what they gave then. */
class ReleasedFilesTest {
    private static final String FILES = "src/test/resources/released/";

    @TempDir Path folder;

    /** Fills the NaNs of one row into {@code out.npz}. */
    private Cli invert(String model, float[] row) throws IOException {
        Cli cli = new Cli(folder);
        cli.save("in.npy", row, 1, row.length);
        cli.succeed(
                "invert --model "
                        + FILES
                        + model
                        + " --input @in.npy --hide-nan --output @out.npz");
        return cli;
    }

    @Test
    void aTableModelFillsNumbersAndLabels() throws IOException {
        Files.writeString(folder.resolve("in.csv"), "length,weight,size\n25.0,,\n");
        new Cli(folder)
                .succeed(
                        "impute --model "
                                + FILES
                                + "format-2-table.onnx --input @in.csv --output @out.csv"
                                + " --std-output @std.csv");
        String[] cells = Files.readAllLines(folder.resolve("out.csv")).get(1).split(",");
        assertEquals(50.0, Double.parseDouble(cells[1]), 0.4);
        assertEquals("large", cells[2]);
        assertEquals(
                2.5,
                Double.parseDouble(
                        Files.readAllLines(folder.resolve("std.csv")).get(1).split(",")[1]),
                0.3);
    }

    @Test
    void aSignalModelBridgesAGap() throws IOException {
        float[] wave = new float[64];
        for (int i = 0; i < wave.length; i++) {
            wave[i] =
                    i >= 20 && i < 36
                            ? Float.NaN
                            : (float) (Math.sin(Math.PI * i / 32) + i / 128.0);
        }
        Cli cli = invert("format-2-signal.onnx", wave);
        assertEquals(0.598, cli.load("out.npz", "restored")[28], 0.005);
        assertEquals(0.022, cli.load("out.npz", "restored_std")[28], 0.002);
    }

    @Test
    void aCheckpointResumesWithItsWeights() throws Exception {
        Files.createDirectory(folder.resolve("in"));
        for (int i = 0; i < 20; i++) {
            BufferedImage stripe = new BufferedImage(8, 8, BufferedImage.TYPE_BYTE_GRAY);
            for (int x = 0; x < 8; x++) {
                stripe.getRaster().setSample(x, i % 8, 0, 255);
            }
            ImageIO.write(stripe, "png", folder.resolve("in/" + (100 + i) + ".png").toFile());
        }
        Files.copy(Path.of(FILES, "checkpoint-1.bin"), folder.resolve("run"));
        Cli.Result result =
                new Cli(folder)
                        .run(
                                "train --input @in --output @out.onnx --widths 2,4 --epochs 2"
                                        + " --checkpoint @run");
        assertTrue(result.err().contains("Resuming after epoch 2"), result.err());
        float[] latent = {1, -1};
        assertArrayEquals(
                ModelImporter.load(Path.of(FILES, "checkpoint-1.onnx"), Map.of())
                        .generator()
                        .generate(latent),
                ModelImporter.load(folder.resolve("out.onnx"), Map.of())
                        .generator()
                        .generate(latent));
    }

    @Test
    void aSeriesOfFormat3FillsItsWave() throws IOException {
        StringBuilder text = new StringBuilder("t,level\n");
        for (int t = 0; t < 40; t++) {
            text.append(t)
                    .append(',')
                    .append(
                            t >= 18 && t < 23
                                    ? ""
                                    : String.valueOf((float) (10 + Math.sin(t / 3.0))))
                    .append('\n');
        }
        Files.writeString(folder.resolve("in.csv"), text);
        new Cli(folder)
                .succeed(
                        "impute --model "
                                + FILES
                                + "format-3-series.onnx --time t --input @in.csv --output"
                                + " @out.csv");
        assertEquals(
                10 + Math.sin(20 / 3.0),
                Double.parseDouble(
                        Files.readAllLines(folder.resolve("out.csv")).get(21).split(",")[1]),
                0.05);
    }

    @ParameterizedTest
    @ValueSource(strings = {"MLVamp", "OnnxRuntime"})
    void eachEngineReadsAMixtureWholeAndItTakesTheExactRoute(String engine) throws Exception {
        try (Model model = Model.newInstance("format-3-table", engine)) {
            model.load(Path.of(FILES, "format-3-table.onnx"));
            Generator generator = Generators.of(model);
            assertInstanceOf(RowDecoder.class, generator.graph().orElseThrow());
            assertEquals(Calibration.Data.TABLE, generator.calibration().data());
            assertTrue(generator.calibration().gapFactors().isPresent());
            try (InverseProblem problem = InverseProblem.builder(generator).build()) {
                assertEquals(Route.EXACT, problem.route(SolverOptions.defaults()));
            }
        }
    }

    @Test
    void aMixtureOfFormat3FillsNumbersAndLabels() throws IOException {
        Files.writeString(folder.resolve("in.csv"), "length,weight,size\n25.0,,\n");
        new Cli(folder)
                .succeed(
                        "impute --model "
                                + FILES
                                + "format-3-table.onnx --input @in.csv --output @out.csv");
        String[] cells = Files.readAllLines(folder.resolve("out.csv")).get(1).split(",");
        assertEquals(50.0, Double.parseDouble(cells[1]), 1);
        assertEquals("large", cells[2]);
    }

    @Test
    void aTableOfFormat4KeepsItsOriginAndItsCodes() throws IOException {
        Files.writeString(
                folder.resolve("in.csv"),
                "a,longitude,region\n50.00,-999,NA\n50.00,139.7001000,NA\n");
        new Cli(folder)
                .succeed(
                        "impute --model "
                                + FILES
                                + "format-4-table.onnx --input @in.csv --output @out.csv");
        String[] cells = Files.readAllLines(folder.resolve("out.csv")).get(1).split(",");
        assertEquals(139.7001, Double.parseDouble(cells[1]), 1e-6);
        assertEquals("NA", cells[2]);
    }

    @Test
    void aRidgeOfFormat4FillsASlopeWithTheRowsOwnSpread() throws IOException {
        float[] slope = new float[64];
        for (int i = 0; i < slope.length; i++) {
            slope[i] = i >= 20 && i < 36 ? Float.NaN : 0.4f + 0.2f * (i % 8) / 7;
        }
        Cli cli = invert("format-4-pictures.onnx", slope);
        assertEquals(0.4 + 0.2 * 4 / 7, cli.load("out.npz", "restored")[28], 0.002);
        assertEquals(0.006, cli.load("out.npz", "restored_std")[28], 0.001);
    }

    @Test
    void picturesOfFormat5KeepTheirUnevenResidual() throws IOException {
        float[] picture = new float[64];
        for (int i = 0; i < picture.length; i++) {
            boolean inside = Math.min(i / 8, i % 8) >= 2 && Math.max(i / 8, i % 8) < 6;
            picture[i] = inside ? i % 3 / 2f - 0.5f : 0;
        }
        picture[27] = Float.NaN;
        Cli cli = invert("format-5-uneven.onnx", picture);
        assertEquals(0.297, cli.load("out.npz", "restored")[27], 0.01);
        assertEquals(0.525, cli.load("out.npz", "restored_std")[27], 0.02);
    }

    @Test
    void boundedPicturesOfFormat5KeepTheirWiderHoles() throws IOException {
        float[] picture = new float[100];
        Arrays.fill(picture, Float.NaN);
        for (int i = 0; i < 50; i++) {
            int row = i / 10;
            picture[i] = (float) (0.5 + 0.2 * Math.sin(i % 10 / 1.5) * Math.cos(row / 2.0));
        }
        Cli cli = invert("format-5-bounded.onnx", picture);
        assertEquals(0.537, cli.load("out.npz", "restored")[85], 0.01);
        assertEquals(0.284, cli.load("out.npz", "restored_std")[85], 0.02);
    }

    @Test
    void aSeriesOfFormat4KeepsItsTrendAndItsAngle() throws IOException {
        Files.writeString(
                folder.resolve("in.csv"),
                "t,level,wind\n"
                        + "0,9000.0,320.0\n"
                        + "1,9002.0,331.0\n"
                        + "2,9004.0,342.0\n"
                        + "3,9006.0,353.0\n"
                        + "4,,\n");
        new Cli(folder)
                .succeed(
                        "impute --model "
                                + FILES
                                + "format-4-series.onnx --time t --input @in.csv --output"
                                + " @out.csv");
        String[] cells = Files.readAllLines(folder.resolve("out.csv")).get(5).split(",");
        assertEquals(9008, Double.parseDouble(cells[1]), 0.3);
        assertEquals(4, Double.parseDouble(cells[2]), 1);
    }
}
