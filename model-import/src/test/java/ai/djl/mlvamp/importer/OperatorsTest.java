package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Passes;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.onnxruntime.OrtException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Each family of operators, over seeded random shapes and attributes: the import and its converted
 * file against ONNX Runtime, and the pullback against differences of the runtime's outputs.
 */
class OperatorsTest {

    private static final int TRIALS = 60;
    private static final long[] SCALAR = {};

    private static final Map<String, Consumer<RandomModel>> FAMILIES =
            new TreeMap<>(
                    Map.of(
                            "convolution", m -> convolution(m, false),
                            "transposed convolution", m -> convolution(m, true),
                            "resize", OperatorsTest::resize,
                            "old resize", OperatorsTest::oldResize,
                            "pool", OperatorsTest::pool,
                            "pad", OperatorsTest::pad,
                            "norm", OperatorsTest::norm,
                            "move", OperatorsTest::move,
                            "branches", OperatorsTest::branches,
                            "activation", OperatorsTest::activation));

    @TempDir Path folder;

    static Set<String> families() {
        return FAMILIES.keySet();
    }

    @ParameterizedTest
    @MethodSource("families")
    void operatorsAgreeWithOnnxRuntime(String family) throws Exception {
        for (int seed = 0; seed < TRIALS; seed++) {
            RandomModel model = new RandomModel(seed);
            FAMILIES.get(family).accept(model);
            Path file = Files.write(folder.resolve("model"), model.toBytes());
            Generator generator =
                    load(file, Map.of("from", RandomModel.INPUT, "verify", "false"), model);
            float[] latent = draw(model, generator.latentSize());
            float[] expected = run(file, model.shape, latent).get(0);
            assertArrayEquals(expected, generator.generate(latent), 1e-4f, model::toString);
            // A graph's pullback starts before its activation.
            if (generator.graph().isPresent()
                    && generator.outputActivation().equals(Activations.IDENTITY)) {
                assertPullback(generator, file, model, latent);
            }
            Path converted = folder.resolve("converted");
            OnnxExport.write(generator, converted);
            assertArrayEquals(
                    expected,
                    run(converted, new long[] {1, latent.length}, latent).get(0),
                    1e-4f,
                    model::toString);
            assertArrayEquals(
                    expected,
                    load(converted, Map.of("verify", "false"), model).generate(latent),
                    1e-4f,
                    model::toString);
        }
    }

    private static Generator load(Path file, Map<String, String> options, RandomModel model)
            throws IOException {
        try {
            return ModelImporter.load(file, options).generator();
        } catch (MalformedModelException e) {
            throw new AssertionError(model.toString(), e);
        }
    }

    /** ⟨u, J·v⟩ = ⟨Jᵀ·u, v⟩, with J·v between the differences to either side, even near a kink. */
    private static void assertPullback(
            Generator generator, Path file, RandomModel model, float[] latent) throws Exception {
        float step = 1f / 512;
        float[] v = draw(model, latent.length);
        float[] u = draw(model, generator.outputSize());
        float[] ahead = latent.clone();
        float[] behind = latent.clone();
        Vectors.addScaled(ahead, step, v, v.length);
        Vectors.addScaled(behind, -step, v, v.length);
        double[] heights =
                run(file, model.shape, behind, latent, ahead).stream()
                        .mapToDouble(output -> Vectors.dot(u, output))
                        .toArray();
        double expected = (heights[2] - heights[0]) / (2 * step);
        boolean kinked =
                model.graph.getNodeList().stream()
                        .anyMatch(node -> node.getOpType().matches(".*(Max|Min).*|PRelu"));
        double bend = kinked ? Math.abs(heights[2] - 2 * heights[1] + heights[0]) / (2 * step) : 0;
        Passes passes =
                new Passes(
                        CompiledGraph.of(generator.graph().orElseThrow()).program(),
                        new Workspace());
        passes.forward(new float[][] {latent.clone()}, new float[1][0], 1);
        double actual = Vectors.dot(passes.pullback(new float[][] {u}, 1)[0], v);
        assertEquals(expected, actual, bend + 5e-3 * (1 + Math.abs(expected)), model::toString);
    }

    private static float[] draw(RandomModel model, int size) {
        return Vectors.toFloats(model.random.doubles(size, -1, 1).toArray());
    }

    private static List<float[]> run(Path file, long[] shape, float[]... latents)
            throws IOException, OrtException {
        return RandomModel.run(Files.readAllBytes(file), shape, latents).stream()
                .map(RandomModel.Output::values)
                .toList();
    }

    private static void convolution(RandomModel m, boolean transposed) {
        int axes = m.oneOrTwoAxes();
        long groups = m.between(1, 2);
        long outputs = groups * m.between(1, 3);
        long[] kernel = m.each(axes, 1, 3);
        long[] strides = m.each(axes, 1, 3);
        Map<String, Object> attributes = new HashMap<>(Map.of("group", groups, "strides", strides));
        String padding = m.oneOf("NOTSET NOTSET VALID SAME_UPPER SAME_LOWER");
        attributes.put("auto_pad", padding);
        if (transposed && padding.startsWith("SAME")) {
            // The runtime departs from the specification where a stride is above the kernel's size.
            Arrays.setAll(kernel, a -> Math.max(kernel[a], strides[a]));
        }
        if (padding.equals("NOTSET")) {
            attributes.put("dilations", m.each(axes, 1, 2));
            attributes.put("pads", transposed ? m.each(2 * axes, 0, 1) : m.each(2 * axes, 1, 3));
        }
        if (transposed && !padding.startsWith("SAME")) {
            attributes.put(
                    "output_padding",
                    Arrays.stream(strides).map(stride -> m.random.nextLong(stride)).toArray());
        } else if (transposed && m.random.nextBoolean()) {
            attributes.put(
                    "output_shape",
                    IntStream.range(0, axes)
                            .mapToLong(
                                    a ->
                                            (m.shape[2 + a] - 1) * strides[a]
                                                    + kernel[a]
                                                    - m.between(0, 2))
                            .toArray());
        }
        long[] channels =
                transposed
                        ? new long[] {m.shape[1], outputs / groups}
                        : new long[] {outputs, m.shape[1] / groups};
        String weights =
                m.weights(
                        LongStream.concat(Arrays.stream(channels), Arrays.stream(kernel))
                                .toArray());
        m.apply(
                transposed ? "ConvTranspose" : "Conv",
                attributes,
                weights,
                m.random.nextBoolean() ? m.weights(outputs) : "");
    }

    private static void resize(RandomModel m) {
        String coordinates =
                m.oneOf(
                        "half_pixel half_pixel_symmetric pytorch_half_pixel align_corners"
                                + " asymmetric tf_half_pixel_for_nn tf_crop_and_resize");
        boolean forNearest = coordinates.endsWith("nn");
        String mode = forNearest ? "nearest" : m.oneOf("nearest linear cubic");
        m.opset = forNearest ? 11 : 19;
        Map<String, Object> attributes =
                Map.of(
                        "mode",
                        mode,
                        "coordinate_transformation_mode",
                        coordinates,
                        "nearest_mode",
                        m.oneOf("round_prefer_floor round_prefer_ceil floor ceil"),
                        "cubic_coeff_a",
                        m.random.nextBoolean() ? -0.5 : -0.75,
                        "exclude_outside",
                        mode.equals("cubic") ? m.between(0, 1) : 0);
        boolean crops = coordinates.contains("crop");
        String region =
                crops
                        ? m.floats(new long[] {8}, 0, 0, 0.21, 0.1, 1, 1, 0.93, 1.27)
                        : m.floats(new long[] {0});
        if (crops || m.random.nextBoolean()) {
            m.apply(
                    "Resize",
                    attributes,
                    region,
                    m.floats(new long[] {0}),
                    m.integers(
                            1,
                            m.shape[1],
                            m.shape[2] + m.between(1, 8),
                            m.between(1, 2) + (crops ? 7 : 0)));
        } else {
            m.apply("Resize", attributes, region, m.floats(new long[] {4}, scales(m, 2)));
        }
    }

    private static double[] scales(RandomModel m, int leastQuarters) {
        return new double[] {1, 1, m.between(6, 12) / 4.0, m.between(leastQuarters, 12) / 4.0};
    }

    private static void oldResize(RandomModel m) {
        m.opset = Integer.parseInt(m.oneOf("7 9 10"));
        String mode = m.oneOf("nearest linear");
        if (m.opset == 7) {
            m.apply("Upsample", Map.of("mode", mode, "scales", scales(m, 4)));
        } else {
            m.apply(
                    m.opset == 9 ? "Upsample" : "Resize",
                    Map.of("mode", mode),
                    m.floats(new long[] {4}, scales(m, m.opset == 9 ? 4 : 2)));
        }
    }

    private static void pool(RandomModel m) {
        m.opset = 11;
        int axes = m.oneOrTwoAxes();
        String operator = m.oneOf("AveragePool AveragePool MaxPool GlobalAveragePool");
        Map<String, Object> attributes =
                new HashMap<>(
                        Map.of("kernel_shape", m.each(axes, 2, 3), "strides", m.each(axes, 1, 2)));
        String padding = m.oneOf("NOTSET NOTSET VALID SAME_UPPER SAME_LOWER");
        attributes.putAll(
                padding.equals("NOTSET")
                        ? Map.of("pads", m.each(2 * axes, 0, 1), "ceil_mode", m.between(0, 1))
                        : Map.of("auto_pad", padding));
        // The runtime miscounts the padding of a window that rounding up has added.
        if (operator.equals("AveragePool")
                && !Integer.valueOf(1).equals(attributes.get("ceil_mode"))) {
            attributes.put("count_include_pad", m.between(0, 1));
        }
        m.apply(operator, operator.startsWith("Global") ? Map.of() : attributes);
    }

    private static void pad(RandomModel m) {
        String mode = m.oneOf("constant reflect edge wrap");
        long[] ends = m.each(4, mode.equals("constant") ? -1 : 0, 2);
        long[] pads = {0, 0, ends[0], ends[1], 0, 0, ends[2], ends[3]};
        if (!mode.equals("wrap") && m.random.nextBoolean()) {
            m.opset = 10;
            m.apply("Pad", Map.of("mode", mode, "pads", pads, "value", 0.5));
        } else if (m.random.nextBoolean()) {
            m.apply("Pad", Map.of("mode", mode), m.integers(pads));
        } else {
            m.apply(
                    "Pad",
                    Map.of("mode", mode),
                    m.integers(ends),
                    m.floats(SCALAR, -2),
                    m.integers(-1, 2));
        }
    }

    private static void norm(RandomModel m) {
        long channels = m.shape[1];
        int axis = m.between(1, 3);
        String operator =
                m.oneOf(
                        "InstanceNormalization GroupNormalization LayerNormalization"
                                + " LpNormalization Softmax LogSoftmax ReduceMean ReduceL2"
                                + " ReduceSumSquare ReduceMax ReduceMin");
        switch (operator) {
            case "InstanceNormalization" ->
                    m.apply(
                            operator,
                            Map.of("epsilon", 0.01),
                            m.weights(channels),
                            m.weights(channels));
            case "GroupNormalization" -> {
                m.opset = 21;
                m.apply(
                        operator,
                        Map.of("num_groups", 2),
                        m.weights(channels),
                        m.weights(channels));
            }
            case "LayerNormalization" ->
                    m.apply(
                            operator,
                            Map.of("axis", axis - 4, "epsilon", 0.1),
                            m.weights(Arrays.copyOfRange(m.shape, axis, 4)));
            case "LpNormalization" -> m.apply(operator, Map.of("axis", Math.max(2, axis)));
            case "Softmax", "LogSoftmax" -> {
                m.opset = m.between(12, 13);
                m.apply(operator, m.random.nextBoolean() ? Map.of() : Map.of("axis", axis));
            }
            default -> {
                m.opset = 13;
                m.apply(
                        operator,
                        Map.of(
                                "axes",
                                LongStream.of(axis, 2).distinct().toArray(),
                                "keepdims",
                                m.between(0, 1)));
            }
        }
    }

    private static void move(RandomModel m) {
        m.shape = new long[] {1, 4L * m.between(1, 2), 2L * m.between(1, 3), 2L * m.between(1, 3)};
        m.apply("Conv", Map.of(), m.weights(m.shape[1], m.shape[1], 1, 1));
        switch (m.between(0, 5)) {
            case 0 -> m.apply("DepthToSpace", Map.of("blocksize", 2, "mode", m.oneOf("DCR CRD")));
            case 1 -> m.apply("SpaceToDepth", Map.of("blocksize", 2));
            case 2 ->
                    m.apply(
                            "Tile",
                            Map.of(),
                            m.integers(1, m.between(1, 2), m.between(1, 3), m.between(1, 2)));
            case 3 ->
                    m.apply(
                            "Gather",
                            Map.of("axis", m.between(1, 3)),
                            m.integers(m.each(3, -2, 1)));
            case 4 ->
                    m.apply(
                            "Slice",
                            Map.of(),
                            m.integers(-1, 1),
                            m.integers(-99, 99),
                            m.integers(1, -1),
                            m.integers(-m.between(1, 2), m.between(1, 2)));
            default -> {
                m.apply("Split", Map.of("axis", m.between(1, 3), "num_outputs", 2));
                m.x = "second";
                m.graph.getNodeBuilder(1).addOutput(m.x);
            }
        }
        List<Long> order = new ArrayList<>(List.of(1L, 2L, 3L));
        Collections.shuffle(order, m.random);
        m.apply(
                "Transpose",
                Map.of("perm", new long[] {0, order.get(0), order.get(1), order.get(2)}));
    }

    private static void branches(RandomModel m) {
        m.apply(
                "Conv",
                Map.of("pads", new long[] {1, 1, 1, 1}),
                m.weights(m.shape[1], m.shape[1], 3, 3));
        m.apply(m.oneOf("Tanh Sin Cos Erf Softsign"), Map.of());
        String operator = m.oneOf("Add Sub Mul Div Max Min Concat MatMul PRelu");
        switch (operator) {
            case "Concat" ->
                    m.apply(
                            operator,
                            Map.of("axis", m.between(1, 3)),
                            m.weights(m.shape),
                            RandomModel.INPUT);
            case "PRelu" -> {
                m.apply(
                        operator,
                        Map.of(),
                        m.weights(m.shape[1], 1, m.random.nextBoolean() ? 1 : m.shape[3]));
                m.apply("Mul", Map.of(), RandomModel.INPUT);
            }
            case "MatMul" -> {
                m.apply("Transpose", Map.of("perm", new long[] {0, 1, 3, 2}));
                m.apply(
                        operator,
                        Map.of(),
                        m.random.nextBoolean() ? RandomModel.INPUT : m.weights(m.shape[2], 3));
            }
            default -> {
                m.apply("Exp", Map.of());
                String other =
                        m.apply("ReduceMean", Map.of("keepdims", 1), m.integers(m.between(1, 3)));
                m.x = RandomModel.INPUT;
                m.apply(operator, Map.of(), other);
            }
        }
    }

    private static void activation(RandomModel m) {
        m.opset = 20;
        m.apply("Conv", Map.of(), m.weights(3, m.shape[1], 2, 2));
        String operator =
                m.oneOf(
                        "PRelu Selu Celu Elu Mish HardSwish HardSigmoid Gelu Softplus LeakyRelu"
                                + " Abs");
        if (operator.equals("PRelu")) {
            m.apply(
                    operator,
                    Map.of(),
                    m.weights(3, 1, m.random.nextBoolean() ? 1 : m.shape[3] - 1));
        } else {
            m.apply(
                    operator,
                    operator.matches(".*[Ee]lu|HardSigmoid")
                                    && !operator.equals("Gelu")
                                    && m.random.nextBoolean()
                            ? Map.of("alpha", 0.7)
                            : Map.of());
        }
    }
}
