package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.core.Linear;
import ai.djl.training.GradientCollector;
import ai.djl.training.ParameterStore;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Supplier;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Modules that the importer refuses, and latents of any size, against PyTorch's own outputs. */
class EngineTest {

    private static final Path FOLDER = Path.of("src/test/resources/engine");
    private static final float[] LATENT = {0.5f, -1, 0.25f};

    @TempDir Path folder;

    private static Generator load(Path file, String... pairs) throws Exception {
        Map<String, String> options = new HashMap<>(Map.of("device", "cpu", "verify", "false"));
        for (int i = 0; i < pairs.length; i += 2) {
            options.put(pairs[i], pairs[i + 1]);
        }
        return ModelImporter.load(file, options).generator();
    }

    private static Model module(String name) throws Exception {
        Model model = Model.newInstance(name, "PyTorch");
        model.load(FOLDER.resolve(name), null, Map.of("trainParam", "true"));
        return model;
    }

    private static float[] theirs(String name, float[] latent, Shape shape, String part)
            throws Exception {
        try (Model model = module(name)) {
            NDManager manager = model.getNDManager();
            NDList input = new NDList(manager.create(latent, shape));
            return model.getBlock()
                    .forward(new ParameterStore(manager, false), input, false)
                    .head()
                    .get(part)
                    .duplicate()
                    .toFloatArray();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"looping.pt", "queries.pt"})
    void aModuleGivesItsOutputsInEvaluationMode(String name) throws Exception {
        Generator generator = load(FOLDER.resolve(name));
        assertArrayEquals(
                theirs(name, LATENT, new Shape(1, 3), "0"), generator.generate(LATENT), 1e-5f);
        assertEquals(name.equals("looping.pt"), EngineImport.script(generator).isPresent());
    }

    @Test
    void nothingRunsUnlessADeviceIsNamedAndTheCodeIsSafe() throws Exception {
        Path file = FOLDER.resolve("looping.pt");
        assertThrows(MalformedModelException.class, () -> ModelImporter.load(file, Map.of()));
        Path written = folder.resolve("written");
        Path writer =
                Files.write(
                        folder.resolve("writer.pt"),
                        Fuzzing.rewrite(
                                "../engine/looping.pt",
                                ".py",
                                code ->
                                        new String(code, StandardCharsets.UTF_8)
                                                .replace(
                                                        "    return x",
                                                        "    torch.save(x, \""
                                                                + written.toString()
                                                                        .replace('\\', '/')
                                                                + "\")\n    return x")
                                                .getBytes(StandardCharsets.UTF_8)));
        String message =
                assertThrows(MalformedModelException.class, () -> load(writer)).getMessage();
        assertTrue(message.contains("could reach files"), message);
        assertFalse(Files.exists(written));
    }

    @ParameterizedTest
    @CsvSource({
        "noisy.pt,draws noise",
        "mixing.pt,rest of its batch",
        "rounding.pt,finite differences",
        "labelled.pt,`conditionInput`",
        "unknown-attribute.onnx,Sigmoid with the attribute 'window'"
    })
    void whatIsNoFunctionOfOneRowIsRefused(String name, String words) {
        String message =
                assertThrows(MalformedModelException.class, () -> load(FOLDER.resolve(name)))
                        .getMessage();
        assertTrue(message.contains(words), message);
    }

    @Test
    void aClassIndexIsGivenOneHot() throws Exception {
        Generator generator = load(FOLDER.resolve("labelled.pt"), "conditionInput", "y:4");
        assertTrue(generator.hasClassLabel());
        try (Model model = module("labelled.pt")) {
            NDManager manager = model.getNDManager();
            NDList inputs =
                    new NDList(
                            manager.create(LATENT, new Shape(1, 3)),
                            manager.create(new long[] {2}));
            float[] expected =
                    model.getBlock()
                            .forward(new ParameterStore(manager, false), inputs, false)
                            .head()
                            .toFloatArray();
            assertArrayEquals(
                    expected, generator.generate(LATENT, new float[] {0, 0, 1, 0}), 1e-5f);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"looping.pt", "labelled.pt"})
    void aTapeGivesTheGradientsOfAFreshPass(String name) throws Exception {
        Generator generator =
                name.equals("labelled.pt")
                        ? load(FOLDER.resolve(name), "conditionInput", "y:4")
                        : load(FOLDER.resolve(name));
        Workspace workspace = new Workspace();
        Pipeline pipeline = new Pipeline(Network.of(generator).programs, workspace);
        float[] label = Arrays.copyOf(new float[] {0, 0, 1}, generator.conditionSize());
        Supplier<List<float[]>> gradients =
                () -> {
                    float[][] outputs = pipeline.forward(new float[][] {LATENT, {1, 0, -1}}, label);
                    System.gc();
                    Random random = new Random(0);
                    float[][] cotangents = new float[4][];
                    Arrays.setAll(cotangents, n -> Vectors.normal(outputs[0].length, random));
                    return Arrays.stream(pipeline.pullback(cotangents, 4))
                            .map(float[]::clone)
                            .toList();
                };
        List<float[]> taped = workspace.keepingTapes(gradients);
        List<float[]> fresh = gradients.get();
        for (int n = 0; n < 4; n++) {
            assertTrue(Vectors.dot(fresh.get(n), fresh.get(n)) > 0);
            assertArrayEquals(fresh.get(n), taped.get(n), 1e-4f);
        }
    }

    /** The host is in the middle of a training step on the same module. */
    @Test
    @Tag("slow")
    void aScriptInsideABlockIsInvertedOnTwoThreadsAndTheHostIsLeftAlone() throws Exception {
        try (Model host = module("looping.pt");
                NDManager manager = NDManager.newBaseManager("PyTorch");
                GradientCollector collector = Engine.getEngine("PyTorch").newGradientCollector()) {
            Block last = Linear.builder().setUnits(20).build();
            last.initialize(manager, DataType.FLOAT32, new Shape(1, 12));
            Block block = new SequentialBlock().add(host.getBlock()).add(last);
            Generator generator = Generators.of(block, manager);
            int arrays =
                    manager.getManagedArrays().size()
                            + host.getNDManager().getManagedArrays().size();
            Measurement row = Measurement.of(generator.generate(LATENT));
            try (InverseProblem problem =
                    InverseProblem.builder(generator)
                            .optLikelihood(Likelihood.gaussian(1e-3))
                            .build()) {
                for (Posterior found :
                        problem.solve(
                                List.of(row, row), SolverOptions.builder().optThreads(2).build())) {
                    assertArrayEquals(LATENT, found.latent(), 0.05f);
                }
            }
            assertEquals(
                    arrays,
                    manager.getManagedArrays().size()
                            + host.getNDManager().getManagedArrays().size());
            for (Parameter parameter : block.getParameters().values()) {
                assertEquals(0, parameter.getArray().getGradient().abs().sum().getFloat());
            }
            NDArray x = manager.ones(new Shape(1));
            x.setRequiresGradient(true);
            collector.backward(x.mul(3));
            assertEquals(3, x.getGradient().getFloat(0));
        }
    }

    @Test
    void aCalibrationIsSavedWithItsScript() throws Exception {
        Generator generator =
                load(FOLDER.resolve("free-engine.pt"))
                        .forSize(7, 9)
                        .calibrated(own -> own.withNoise(0.25f));
        Path file = folder.resolve("calibrated.pt");
        assertThrows(IllegalArgumentException.class, () -> OnnxExport.write(generator, file));
        assertEquals("TorchScript", ModelExport.write(generator, file));
        Generator again = load(file);
        float[] latent = Vectors.normal(generator.latentSize(), new Random(0));
        assertArrayEquals(generator.generate(latent), again.generate(latent));
        assertArrayEquals(new float[] {0.25f}, again.calibration().noise());
    }

    @ParameterizedTest
    @CsvSource({"free.onnx,free.pt", "free.pt,free.pt", "free-engine.pt,free-engine.pt"})
    void aFreeLatentIsTheLeastThatCoversThePicture(String name, String original) throws Exception {
        Generator free = load(FOLDER.resolve(name));
        assertThrows(
                IllegalArgumentException.class,
                () -> ModelExport.write(free, folder.resolve("frozen")));
        Generator sized = free.forSize(7, 11);
        assertEquals(new Shape(1, 7, 11), sized.outputShape());
        float[] latent = Vectors.normal(2 * 4 * 6, new Random(0));
        assertArrayEquals(
                theirs(original, latent, new Shape(1, 2, 4, 6), "0, :, :7, :11"),
                sized.generate(latent),
                1e-5f);
        assertFalse(load(FOLDER.resolve(name), "latentShape", "2x4x6").hasFreeSize());
    }

    @Test
    void aDecoderThatStartsFromOnePixelHasOneSize() throws Exception {
        assertFalse(Fixtures.named("dcgan.pth").loadUnchecked().hasFreeSize());
    }
}
