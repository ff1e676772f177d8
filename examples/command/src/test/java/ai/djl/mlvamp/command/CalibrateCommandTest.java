package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.awt.image.BufferedImage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
class CalibrateCommandTest {

    @TempDir Path folder;

    @Test
    void theExampleInTheDocsRuns() throws IOException {
        Cli cli = new Cli(folder);
        for (String name : List.of("wine.onnx", "wine-examples.csv", "wine-gaps.csv")) {
            Files.copy(Path.of("../tables", name), folder.resolve(name));
        }
        String printed =
                cli.succeed(
                        "calibrate --model @wine.onnx --input @wine-examples.csv --output @c.onnx");
        assertTrue(printed.contains("before: RMSE") && printed.contains("'alcohol'"), printed);
        cli.succeed("impute --model @c.onnx --input @wine-gaps.csv --output @filled.csv");
        for (String line : Files.readAllLines(folder.resolve("filled.csv"))) {
            assertFalse(List.of(line.split(",", -1)).contains(""), line);
        }
    }

    /** The model is (z, z + 10 label), and the data add noise of 0.1 and 2. */
    @Test
    void aTableWithGapsAndLabelsGivesEachColumnItsNoise() throws IOException {
        Cli cli = new Cli(folder);
        LinearStage linear =
                LinearStage.of(new float[] {1, 1, 1}, new float[3])
                        .withConditionWeights(new float[] {0, 0, 10});
        OnnxExport.write(
                Generator.builder().addLayer(new Layer(linear, Activations.IDENTITY, 0)).build(),
                folder.resolve("m.onnx"));
        Random random = new Random(1);
        List<String> lines = new ArrayList<>(List.of("p,q,r,label"));
        for (int r = 0; r < 400; r++) {
            double z = random.nextGaussian();
            lines.add(
                    (r % 7 == 0 ? "NA" : String.valueOf(z + 0.1 * random.nextGaussian()))
                            + ","
                            + (z + 0.1 * random.nextGaussian())
                            + ","
                            + (z + 10 * (r % 2) + 2 * random.nextGaussian())
                            + ","
                            + r % 2);
        }
        Files.write(folder.resolve("examples.csv"), lines);
        cli.succeed("calibrate --model @m.onnx --input @examples.csv --output @c.onnx");
        Files.writeString(folder.resolve("in.csv"), "R,Label,Q,P\n,1,0.5,0.5\n");
        String impute =
                "impute --model @c.onnx --input @in.csv --output @o.csv --std-output @s.csv";
        cli.succeed(impute);
        assertEquals(10.5, firstCell("o.csv"), 0.5);
        assertEquals(2, firstCell("s.csv"), 0.4);
        Files.writeString(folder.resolve("in.csv"), "R,Label,Q,P\n,,0.5,0.5\n");
        assertTrue(cli.run(impute).err().contains("Line 2: The label 'Label' is missing"));
    }

    @Test
    void arraysIdxAndPicturesOfTheSameDigitsAgree() throws Exception {
        Cli cli = new Cli(folder);
        Generator generator = Models.load("mnist-vae");
        Random random = new Random(2);
        int count = 25;
        float[] values = new float[count * 784];
        ByteBuffer idx = ByteBuffer.allocate(16 + values.length);
        idx.putInt(0x803).putInt(count).putInt(28).putInt(28);
        Path pictures = Files.createDirectory(folder.resolve("pictures"));
        for (int n = 0; n < count; n++) {
            float[] digit = generator.generate(generator.prior().sample(20, random));
            BufferedImage image = new BufferedImage(28, 28, BufferedImage.TYPE_BYTE_GRAY);
            for (int i = 0; i < 784; i++) {
                int level = random.nextFloat() < digit[i] ? 255 : 0;
                values[n * 784 + i] = level / 255f;
                idx.put((byte) level);
                image.getRaster().setSample(i % 28, i / 28, 0, level);
            }
            ImageIO.write(image, "png", pictures.resolve((100 + n) + ".png").toFile());
        }
        Files.write(folder.resolve("digits-idx3-ubyte"), idx.array());
        cli.save("digits.npy", values, count, 784);
        String calibrate = "calibrate --model mnist-vae --output @c.onnx --input @";
        String expected = cli.succeed(calibrate + "digits.npy");
        assertEquals(expected, cli.succeed(calibrate + "digits-idx3-ubyte"));
        assertEquals(expected, cli.succeed(calibrate + "pictures"));

        Files.delete(folder.resolve("c.onnx"));
        values[3 * 784] = Float.NaN;
        cli.save("digits.npy", values, count, 784);
        String refusal = cli.run(calibrate + "digits.npy").err();
        assertTrue(refusal.contains("Row 3") && refusal.contains("--hide-nan"), refusal);
        assertFalse(Files.exists(folder.resolve("c.onnx")));
    }

    @Test
    void theSampleIsSeededAndCoversTheWholeFile() {
        long[] chosen = Reservoir.choose(100_000, 5000, 1);
        assertArrayEquals(chosen, Reservoir.choose(100_000, 5000, 1));
        assertEquals(5000, LongStream.of(chosen).distinct().count());
        assertEquals(50_000, LongStream.of(chosen).average().orElseThrow(), 1500);
        assertArrayEquals(new long[] {0, 1, 2}, Reservoir.choose(3, 5000, 1));
    }

    private double firstCell(String name) throws IOException {
        return Double.parseDouble(
                Files.readAllLines(folder.resolve(name)).get(1).split(",", -1)[0]);
    }
}
