package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.translate.NoopTranslator;
import ai.onnx.proto.OnnxMl.ModelProto;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class ImportTest {

    @TempDir Path folder;

    @ParameterizedTest
    @MethodSource("ai.djl.mlvamp.importer.Fixtures#accepted")
    @Tag("slow")
    void anImportEqualsTheOriginal(Fixtures.Case c) throws Exception {
        ImportedModel model = ModelImporter.load(c.path(), c.options());
        c.assertReproducedBy(model.generator());
        assertEquals(c.checked(), model.verified(), c + ": " + model.check());
        List<String> assumed =
                model.warnings().stream().filter(line -> !line.endsWith(model.check())).toList();
        assertTrue(
                c.warns() == null ? assumed.isEmpty() : assumed.toString().contains(c.warns()),
                c + ": " + assumed);
        // Some pickles would write this file if they were run.
        assertFalse(Files.exists(Path.of("written-by-a-model")));
    }

    @ParameterizedTest
    @MethodSource("ai.djl.mlvamp.importer.Fixtures#refused")
    void aRefusalNamesTheFileTheCauseAndTheRemedy(Fixtures.Case c) {
        String message =
                assertThrows(
                                MalformedModelException.class,
                                () -> ModelImporter.load(c.path(), c.options()),
                                c.toString())
                        .getMessage();
        assertTrue(
                message.contains(c.file()) && c.words().stream().allMatch(message::contains),
                message);
    }

    @ParameterizedTest
    @MethodSource("ai.djl.mlvamp.importer.Fixtures#accepted")
    @Tag("slow")
    void aConvertedFileRunsInOnnxRuntimeAndLoadsWithNoOptions(Fixtures.Case c) throws Exception {
        Generator original = c.loadUnchecked().toBuilder().optSizes(null).build();
        OnnxExport.write(
                original.toBuilder().optMetadata(Map.of("source", "test")).build(),
                folder.resolve("converted"));
        ImportedModel again = ModelImporter.load(folder.resolve("converted"), Map.of());
        c.assertReproducedBy(again.generator());
        assertTrue(again.verified(), again.check());
        assertEquals(original.outputShape(), again.generator().outputShape());
        assertEquals(names(original), names(again.generator()));
        assertEquals("test", again.generator().metadata().get("source"));
        assertEquals(original.hasClassLabel(), again.generator().hasClassLabel());
    }

    @Test
    void noEndIsSuggestedBeforeTheLastLayer() {
        Path file = Fixtures.FOLDER.resolve("../current/sorting.pt");
        String message =
                assertThrows(
                                MalformedModelException.class,
                                () -> ModelImporter.load(file, Map.of()))
                        .getMessage();
        assertFalse(message.contains("`to`"), message);
    }

    private static List<String> names(Generator generator) {
        if (generator.graph().isPresent()) {
            return List.of("graph", generator.outputActivation().name());
        }
        return generator.layers().stream().map(layer -> layer.activation().name()).toList();
    }

    @ParameterizedTest
    @CsvSource({
        "gan-13.onnx,leaky_relu elu tanh",
        "gan-scripted.pt,leaky_relu elu tanh",
        "gemm.onnx,sigmoid",
        "spelt.onnx,gelu_tanh silu leaky_relu sigmoid",
        "act2.onnx,gelu identity",
        "opset20.onnx,gelu_tanh softplus",
        "mish.onnx,mish identity",
        "spelt-leaky.onnx,leaky_relu identity",
        "spelt-elu.onnx,elu identity",
        "spelt-masked.onnx,relu identity",
        "spelt-capped.onnx,clip identity",
        "spelt-zeros.onnx,relu identity",
        "spelt-bump.onnx,graph identity",
        "styled-13.onnx,graph tanh"
    })
    void linearMapsMergeAndSpeltOutActivationsAreRecognised(String file, String activations)
            throws Exception {
        assertEquals(List.of(activations.split(" ")), names(Fixtures.named(file).loadUnchecked()));
    }

    @Test
    void randomGeneratorsSurviveARoundTrip() throws Exception {
        List<String> names =
                List.of(
                        "relu leaky_relu:0.3 relu6 clip:-inf:1 hard_sigmoid sigmoid tanh elu softplus gelu gelu_tanh silu mish hard_swish selu identity"
                                .split(" "));
        Random random = new Random(1);
        IntFunction<float[]> draw = size -> Vectors.toFloats(random.doubles(size, -1, 1).toArray());
        for (int trial = 0; trial < 60; trial++) {
            int[] widths = random.ints(2 + random.nextInt(4), 1, 9).sorted().toArray();
            Generator.Builder builder =
                    Generator.builder()
                            .optOutputAffine(draw.apply(1), draw.apply(widths[widths.length - 1]));
            for (int l = 1; l < widths.length; l++) {
                builder.addLayer(
                        new Layer(
                                LinearStage.of(
                                        draw.apply(widths[l] * widths[l - 1]),
                                        draw.apply(widths[l])),
                                Activations.parse(names.get(random.nextInt(names.size())))
                                        .orElseThrow()));
            }
            OnnxExport.write(builder.build(), folder.resolve("random"));
            ImportedModel again = ModelImporter.load(folder.resolve("random"), Map.of());
            float[] latent = draw.apply(widths[0]);
            assertArrayEquals(
                    builder.build().generate(latent), again.generator().generate(latent), 1e-5f);
            assertTrue(again.verified(), again.check());
        }
    }

    @Test
    void theBytesTellTheFormatNotTheName() throws Exception {
        Fixtures.Case c = Fixtures.named("state.legacy");
        c.assertReproducedBy(
                ModelImporter.load(Files.copy(c.path(), folder.resolve("model.onnx")), c.options())
                        .generator());
    }

    /** A file of format 1 must open in every later release. NumPy computed the expected values. */
    @Test
    void readsFormatVersionOne() throws Exception {
        Generator generator =
                ModelImporter.load(Path.of("src/test/resources/format-1.onnx"), Map.of())
                        .generator();
        assertArrayEquals(
                new float[] {
                    -0.175468f,
                    -0.485461f,
                    -0.122309f,
                    -0.194345f,
                    0.495626f,
                    0.117196f,
                    0.108396f,
                    -0.182032f
                },
                generator.generate(new float[] {1, -1, 0.5f}, new float[] {0, 1, 0, 0}),
                1e-5f);
    }

    /** The same holds for format 2. PyTorch computed the expected values from the original. */
    @Test
    void readsFormatVersionTwo() throws Exception {
        Generator generator =
                ModelImporter.load(Path.of("src/test/resources/format-2.onnx"), Map.of())
                        .generator();
        float[] latent = {1, -1, 0.5f};
        float[] label = {0, 1};
        assertArrayEquals(
                new float[] {0.245575f, 0.244934f, 0.241262f, 0.049168f, 0.053794f, 0.056148f},
                generator.generate(latent, label),
                1e-5f);
        assertArrayEquals(
                new float[] {
                    -0.086650f, -0.146333f, -0.137749f, -0.257270f, -0.300893f, -0.305123f
                },
                Arrays.copyOfRange(generator.graph().orElseThrow().apply(latent, label), 6, 12),
                1e-5f);
    }

    /**
     * The signal is (z, z, 0) with z ~ N(2, 4), and the noise of (1, 1, 2) correlates the ends by
     * 0.5.
     */
    @Test
    void readsTheCalibrationOfFormatVersionTwo() throws Exception {
        Generator generator =
                ModelImporter.load(Path.of("src/test/resources/format-2-calibrated.onnx"), Map.of())
                        .generator();
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            Posterior got =
                    problem.solve(
                            Measurement.of(
                                    new float[] {7, 0, 0}, new boolean[] {true, false, false}));
            assertArrayEquals(new float[] {7, 6, 1}, got.restored(), 0.05f);
            assertArrayEquals(
                    new float[] {0, (float) Math.sqrt(1.8), (float) Math.sqrt(3.8)},
                    got.restoredStd(),
                    0.06f);
            assertFalse(got.poorFit());
            assertTrue(problem.solve(Measurement.of(new float[] {5, -1, 0})).poorFit());
        }
    }

    @Test
    void aConvertedGraphHasNoMoreWorkThanTheOriginal() throws Exception {
        Generator original = Fixtures.named("resized-traced.pt").loadUnchecked();
        OnnxExport.write(original, folder.resolve("converted"));
        Generator again = ModelImporter.load(folder.resolve("converted"), Map.of()).generator();
        assertEquals(operations(original), operations(again));
    }

    private static List<String> operations(Generator generator) {
        return generator.graph().orElseThrow().nodes().stream()
                .map(node -> node.operation())
                .filter(name -> !name.equals("reshape"))
                .toList();
    }

    @Test
    void calibrationSurvivesWholeAndMakesAChainFormatTwo() throws Exception {
        Generator chain = Fixtures.named("gan-13.onnx").loadUnchecked();
        Map<String, String> metadata =
                Map.of("mlvamp.calibration.columns", "AbC+/9==".repeat(500_000));
        Path file = folder.resolve("converted");
        OnnxExport.write(chain, file);
        assertEquals("1", version(file));
        OnnxExport.write(chain.toBuilder().optMetadata(metadata).build(), file);
        assertEquals("2", version(file));
        assertEquals(metadata, ModelImporter.load(file, Map.of()).generator().metadata());
    }

    private static String version(Path file) throws IOException {
        return ModelProto.parseFrom(Files.readAllBytes(file)).getMetadataPropsList().stream()
                .filter(entry -> entry.getKey().equals("mlvamp.format"))
                .findFirst()
                .orElseThrow()
                .getValue();
    }

    /** The check's own folder is deleted after it, so the model is given a path outside that. */
    @Test
    void torchScriptThatWritesAFileIsNotRun() throws Exception {
        Path written = folder.resolve("written");
        Path file =
                Files.write(
                        folder.resolve("writer.pt"),
                        Fuzzing.rewrite(
                                "writer.pt",
                                ".py",
                                code ->
                                        new String(code, StandardCharsets.UTF_8)
                                                .replace(
                                                        "written-by-a-model",
                                                        written.toString().replace('\\', '/'))
                                                .getBytes(StandardCharsets.UTF_8)));
        ImportedModel imported = ModelImporter.load(file, Map.of());
        assertEquals(List.of("the import was " + imported.check()), imported.warnings());
        assertFalse(Files.exists(written));
        try (Model model = Model.newInstance("writer", "PyTorch")) {
            model.load(file);
            try (Predictor<NDList, NDList> predictor = model.newPredictor(new NoopTranslator())) {
                predictor.predict(new NDList(model.getNDManager().zeros(new Shape(1, 3))));
            }
        }
        assertTrue(Files.exists(written), "The model does write when PyTorch runs it");
    }
}
