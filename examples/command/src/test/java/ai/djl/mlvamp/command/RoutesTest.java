package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Prior;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RoutesTest {

    @TempDir Path folder;

    @Test
    void aGraphIsSampledAndHasNoStateEvolution() throws IOException {
        GraphBuilder graph = new GraphBuilder();
        Value x = graph.add(new Operation.Latent(8));
        x = graph.add(new Operation.Reshape(new int[] {2, 2, 2}), x);
        Footprint window = new Footprint(4, 4, 1, 0, 0);
        float[] kernels = Prior.standardNormal().sample(2 * 16, new Random(1));
        x = graph.add(new Operation.Convolve(kernels, new float[1], window, window, 1, true), x);
        x = graph.add(new Operation.Activate(Activations.TANH, 0), x);
        OnnxExport.write(
                CompiledGraph.generator(new Dataflow(x, null)).build(), folder.resolve("g.onnx"));
        Cli cli = new Cli(folder);
        cli.succeed("convert --model @g.onnx --output @clean.onnx");
        String report = cli.succeed("inspect --model @clean.onnx");
        assertTrue(report.contains("Route:   sampled"), report);
        assertFalse(report.contains("calibrated"), report);

        cli.save("z.npy", Prior.standardNormal().sample(2 * 8, new Random(2)), 2, 8);
        cli.succeed("generate --model @g.onnx --latent @z.npy --output @x.npy");
        String summary =
                cli.succeed(
                        "invert --model @clean.onnx --input @x.npy --noise-std 0.02 --output"
                                + " @out.npz");
        assertTrue(summary.contains("by sampled"), summary);
        assertArrayEquals(cli.load("z.npy"), cli.load("out.npz", "latent"), 0.1f);

        Cli.Result refusal = cli.run("predict-error --model @g.onnx");
        assertEquals(2, refusal.code());
        assertTrue(refusal.err().contains("only ML-VAMP on dense chains"), refusal.err());
    }

    @Test
    void inspectSumsUpACalibration() throws Exception {
        Map<String, String> calibration = Map.of("mlvamp.calibration.unknown", "AAAA".repeat(50));
        OnnxExport.write(
                Models.load("mnist-vae").toBuilder().optMetadata(calibration).build(),
                folder.resolve("g.onnx"));
        String report = new Cli(folder).succeed("inspect --model @g.onnx");
        assertTrue(report.contains("is calibrated"), report);
        assertTrue(report.contains("Route:   ML-VAMP with refinement"), report);
        assertFalse(report.contains("AAAA"), report);
    }
}
