package ai.djl.mlvamp.engine;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.Blocks;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.convolutional.Conv1d;
import ai.djl.nn.core.Linear;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import java.io.FileNotFoundException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Generators that were built in DJL, through its own ways of making a model. */
class DjlBlockTest {
    private static final float[] LATENT = {0.7f, -0.4f, 1.1f};
    private static final double NOISE = 0.01;

    @TempDir Path folder;

    /** The layers of DJL's Mlp. */
    private static SequentialBlock mlp() {
        return new SequentialBlock() {}.add(Blocks.batchFlattenBlock(LATENT.length))
                .add(Linear.builder().setUnits(24).build())
                .add(Activation::relu)
                .add(Linear.builder().setUnits(48).build());
    }

    private static Block convolutional() {
        return mlp().addSingleton(x -> x.reshape(-1, 4, 12).repeat(2, 2))
                .add(Conv1d.builder().setFilters(2).setKernelShape(new Shape(3)).build());
    }

    private static Model initialised(String engine, Block block, int seed) {
        Engine.getEngine("PyTorch").setRandomSeed(seed);
        Model model = Model.newInstance("decoder", engine);
        model.setBlock(block);
        block.initialize(model.getNDManager(), DataType.FLOAT32, new Shape(16, LATENT.length));
        return model;
    }

    private static Measurement forward(Model model) throws TranslateException {
        try (var forward = model.newPredictor(new NoopTranslator())) {
            NDList latents = new NDList(model.getNDManager().create(new float[][] {LATENT}));
            return Measurement.of(forward.predict(latents).head().toFloatArray());
        }
    }

    private Measurement save(int epoch) throws Exception {
        try (Model model = initialised("PyTorch", mlp(), epoch)) {
            model.setProperty("Epoch", String.valueOf(epoch));
            model.save(folder, "decoder");
            return forward(model);
        }
    }

    private Criteria.Builder<Measurement, Posterior> criteria() {
        return Criteria.builder()
                .setTypes(Measurement.class, Posterior.class)
                .optModelPath(folder)
                .optBlock(mlp())
                .optEngine("MLVamp")
                .optArgument("noiseStd", NOISE)
                .optTranslatorFactory(new MlVampTranslatorFactory());
    }

    private static void assertInverts(
            Criteria.Builder<Measurement, Posterior> criteria, Measurement measurement)
            throws Exception {
        try (var model = criteria.build().loadModel();
                var inverse = model.newPredictor()) {
            assertArrayEquals(LATENT, inverse.predict(measurement).latent(), 0.05f);
        }
    }

    @ParameterizedTest
    @CsvSource({"MLVamp,false", "MLVamp,true", "PyTorch,false", "PyTorch,true"})
    void aBlockInMemoryIsInverted(String engine, boolean graph) throws Exception {
        try (Model model = initialised(engine, graph ? convolutional() : mlp(), 1);
                var inverse =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(
                                                Measurement.class,
                                                Posterior.class,
                                                model,
                                                Map.of("noiseStd", NOISE)))) {
            assertArrayEquals(LATENT, inverse.predict(forward(model)).latent(), 0.05f);
            assertTrue(model.getProperty("import.check").startsWith("matches"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"MLVamp", "PyTorch"})
    void aModelAndItsBlockGiveTheirGenerator(String engine) throws Exception {
        try (Model model = initialised(engine, convolutional(), 1)) {
            float[] expected = forward(model).values();
            assertArrayEquals(expected, Generators.of(model).generate(LATENT), 1e-5f);
            assertArrayEquals(
                    expected,
                    Generators.of(model.getBlock(), model.getNDManager()).generate(LATENT),
                    1e-5f);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"MLVamp", "PyTorch"})
    void theLatestEpochLoadsUnlessAnotherIsAskedFor(String engine) throws Exception {
        Measurement first = save(1);
        Measurement second = save(2);
        assertInverts(criteria().optEngine(engine).optModelName("decoder"), second);
        assertInverts(
                criteria().optEngine(engine).optModelName("decoder").optOption("epoch", "1"),
                first);
    }

    @Test
    void theFileOrItsFolderNeedsNoName() throws Exception {
        Measurement first = save(1);
        assertInverts(criteria(), save(2));
        assertInverts(criteria().optModelPath(folder.resolve("decoder-0001.params")), first);
    }

    @Test
    void parametersThatDoNotFitAreRefused() throws Exception {
        save(1);
        assertFails(FileNotFoundException.class, criteria().optModelName("decoda"), "[decoder]");
        assertFails(IllegalArgumentException.class, criteria().optArgument("to", "x"), "the block");
        SequentialBlock shorter = mlp();
        shorter.removeLastBlock();
        assertFails(MalformedModelException.class, criteria().optBlock(shorter), "more layers");
        assertFails(MalformedModelException.class, criteria().optBlock(convolutional()), "early");
        Path file = folder.resolve("decoder-0001.params");
        Files.write(file, Arrays.copyOf(Files.readAllBytes(file), 500));
        assertFails(MalformedModelException.class, criteria(), "does not fit");
        Files.writeString(file, "something else");
        assertFails(MalformedModelException.class, criteria(), "no .params file");
    }

    private static void assertFails(
            Class<? extends Exception> type, Criteria.Builder<?, ?> criteria, String words) {
        String message = assertThrows(type, () -> criteria.build().loadModel()).getMessage();
        assertTrue(message.contains(words), message);
    }
}
