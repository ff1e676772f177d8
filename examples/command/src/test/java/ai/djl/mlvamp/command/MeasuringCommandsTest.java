package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Prior;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MeasuringCommandsTest {

    /** Flat images lie on a line, so both rivals' errors are known. */
    @Test
    void coverageScoresItsRivals(@TempDir Path folder) throws IOException {
        writeFlat(folder.resolve("test"), 0);
        writeFlat(folder.resolve("training"), IntStream.range(0, 26).map(i -> 10 * i).toArray());
        Cli cli = new Cli(folder);
        String command = "coverage --model mnist-vae --images @test --training-images ";
        List<String> rows = cli.succeed(command + "@training").lines().skip(4).toList();
        assertEquals(5, rows.size());
        for (String row : rows) {
            String[] cells = row.split("%? +", -1);
            assertEquals(0, Double.parseDouble(cells[7]), 2e-5, row);
            // The nearest to black are the levels 0 to 90, whose mean is 45.
            assertEquals(Math.pow(45 / 255.0, 2), Double.parseDouble(cells[8]), 1e-5, row);
        }
        assertTrue(cli.run(command + "@test").err().contains("its own neighbour"));
    }

    @Test
    void theBenchmarkMeasuresTheModelsThatItIsGiven(@TempDir Path folder) throws IOException {
        writeFlat(folder.resolve("test"), 0, 20);
        writeConvolutional(folder.resolve("conv.onnx"), Activations.SIGMOID, 1);
        writeConvolutional(folder.resolve("gan.onnx"), Activations.TANH, 0.5f);
        String out =
                new Cli(folder)
                        .succeed(
                                "benchmark --images @test --quick --large --conv-model @conv.onnx"
                                        + " --gan-model @gan.onnx --output @out");
        assertTrue(out.matches("(?s).*ONNX Runtime +[\\d.]+ microseconds.*"), out);
        assertTrue(out.matches("(?s).*--refine-steps 0 +route MLVAMP.*"), out);
        assertEquals(2, out.lines().filter(line -> line.contains("cold start")).count(), out);
        String table = Files.readString(folder.resolve("out/benchmark.csv"));
        assertTrue(table.contains("convolutional") && table.contains("sensing"), table);
        assertFalse(table.contains("curved") || table.contains("NaN"), table);
        // tanh(x / 2) = 2 sigmoid(x) - 1, so these are one model on two scales.
        double error = adamError(table, "convolutional");
        assertEquals(error, adamError(table, "GAN"), 0.01 * error);
    }

    private static double adamError(String table, String panel) {
        String line =
                table.lines()
                        .filter(row -> row.contains(panel) && row.contains("50 steps"))
                        .findFirst()
                        .orElseThrow();
        return Double.parseDouble(line.substring(line.lastIndexOf(',') + 1));
    }

    private static void writeFlat(Path file, int... levels) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(16 + 784 * levels.length);
        bytes.putInt(0x803).putInt(levels.length).putInt(28).putInt(28);
        for (int i = 0; bytes.hasRemaining(); i++) {
            bytes.put((byte) levels[i / 784]);
        }
        Files.write(file, bytes.array());
    }

    private static void writeConvolutional(Path file, Activation last, float gain)
            throws IOException {
        Footprint window = new Footprint(14, 14, 1, 0, 0);
        float[] kernel = Prior.standardNormal().sample(14 * 14, new Random(0));
        for (int i = 0; i < kernel.length; i++) {
            kernel[i] *= gain;
        }
        GraphBuilder graph = new GraphBuilder();
        Value value = graph.add(new Operation.Latent(4));
        for (Operation next :
                List.of(
                        new Operation.Reshape(new int[] {1, 2, 2}),
                        new Operation.Convolve(kernel, new float[1], window, window, 1, true),
                        new Operation.Activate(last, 0))) {
            value = graph.add(next, value);
        }
        OnnxExport.write(CompiledGraph.generator(new Dataflow(value, null)).build(), file);
    }
}
