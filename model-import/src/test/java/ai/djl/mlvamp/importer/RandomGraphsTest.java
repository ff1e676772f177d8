package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.lowering.Operators;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.onnxruntime.OrtException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Seeded random graphs of all the operators, with extreme constants and odd sizes, against ONNX
 * Runtime.
 *
 * <p>Such a graph may be ill-conditioned. So each output may miss by as much as it moves when every
 * step's result is jittered by a few roundings. A lowering that cancels or clamps misses by more.
 */
class RandomGraphsTest {

    private static final int ROUNDS = Integer.getInteger("rounds", 4);
    private static final int STEPS = 3;
    private static final int JITTERS = 3;
    private static final double JITTER = 2e-6;

    /** The operators that this opset lacks or that take labels, which the fixtures cover. */
    private static final Set<String> ELSEWHERE =
            Set.of(
                    "Activation",
                    "Attention",
                    "IsNaN",
                    "Expm1",
                    "Log1p",
                    "RMSNormalization",
                    "Swish",
                    "Upsample",
                    "OneHot",
                    "Scatter",
                    "ScatterElements");

    @TempDir Path folder;

    @Test
    void importsAgreeWithOnnxRuntime() throws Exception {
        Set<String> untested = new TreeSet<>(Operators.names());
        untested.removeIf(name -> name.startsWith("torch.") || ELSEWHERE.contains(name));
        List<String> faults = new ArrayList<>();
        for (int seed = 0; seed < ROUNDS * RandomSteps.OPERATORS.size(); seed++) {
            RandomModel model = new RandomModel(seed);
            model.opset = 21;
            model.shape =
                    new long[] {1, model.between(1, 3), model.between(1, 5), model.between(3, 5)};
            float[] latent =
                    Vectors.toFloats(
                            model.random
                                    .doubles(
                                            model.shape[1] * model.shape[2] * model.shape[3], -2, 2)
                                    .toArray());
            Map<Integer, long[]> ends = new LinkedHashMap<>();
            RandomModel.Output expected = new RandomModel.Output(model.shape, latent);
            for (int step = 0; step < STEPS && Vectors.allFinite(expected.values()); step++) {
                int index = step == 1 ? seed : model.random.nextInt(Integer.MAX_VALUE);
                RandomSteps.add(
                        model,
                        expected.shape(),
                        RandomSteps.OPERATORS.get(index % RandomSteps.OPERATORS.size()));
                model.apply("Identity", Map.of());
                expected = RandomModel.run(model.toBytes(), model.shape, latent).get(0);
                ends.put(model.graph.getNodeCount() - 1, expected.shape());
            }
            if (Vectors.allFinite(expected.values())) {
                model.graph.getNodeList().forEach(node -> untested.remove(node.getOpType()));
                String description = "seed " + seed + ", " + model;
                compare(model, ends, latent, expected.values())
                        .ifPresent(fault -> faults.add(fault + " with " + description));
            }
        }
        assertEquals("", String.join("\n", faults));
        assertEquals(Set.of(), untested);
    }

    private Optional<String> compare(
            RandomModel model, Map<Integer, long[]> ends, float[] latent, float[] expected)
            throws Exception {
        Path file = Files.write(folder.resolve("model"), model.toBytes());
        float[] actual;
        try {
            actual =
                    ModelImporter.load(file, Map.of("from", RandomModel.INPUT, "verify", "false"))
                            .generator()
                            .generate(latent);
        } catch (MalformedModelException e) {
            return Optional.of(e.getMessage());
        }
        if (actual.length != expected.length) {
            return Optional.of(actual.length + " values for " + expected.length);
        }
        double[] moves = jitters(model, ends, latent, expected);
        return IntStream.range(0, expected.length)
                .filter(
                        i ->
                                !(Math.abs(actual[i] - expected[i])
                                        <= 1e-4 * (1 + Math.abs(expected[i])) + 10 * moves[i]))
                .mapToObj(i -> actual[i] + " for " + expected[i])
                .findFirst();
    }

    /** Turns the node that ends each step into a product with numbers next to 1. */
    private static double[] jitters(
            RandomModel model, Map<Integer, long[]> ends, float[] latent, float[] expected)
            throws OrtException {
        double[] moves = new double[expected.length];
        for (int n = 0; n < JITTERS; n++) {
            ends.forEach(
                    (node, shape) -> {
                        String factors =
                                model.floats(
                                        shape,
                                        model.random
                                                .doubles(
                                                        shape[1] * shape[2] * shape[3],
                                                        1 - JITTER,
                                                        1 + JITTER)
                                                .toArray());
                        String input = model.graph.getNode(node).getInput(0);
                        model.graph
                                .getNodeBuilder(node)
                                .setOpType("Mul")
                                .clearInput()
                                .addInput(input)
                                .addInput(factors);
                    });
            float[] moved = RandomModel.run(model.toBytes(), model.shape, latent).get(0).values();
            Arrays.setAll(moves, i -> Math.max(moves[i], Math.abs(moved[i] - expected[i])));
        }
        return moves;
    }
}
