package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.training.ParameterStore;
import ai.djl.translate.Batchifier;
import ai.djl.translate.NoBatchifyTranslator;
import ai.djl.translate.TranslateException;
import ai.djl.translate.TranslatorContext;
import java.lang.ref.WeakReference;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class DjlHabitsTest {
    private static final Generator COLOUR =
            Networks.random(2, Activations.RELU, Activations.SIGMOID, 3, 20, 3 * 8 * 9);

    @TempDir Path folder;

    @Test
    @Tag("slow")
    void scopesManagersAndShortLivedTranslatorsNeitherCrashNorLeak() throws Exception {
        Path log = folder.resolve("log");
        Process child =
                new ProcessBuilder(
                                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                                "-Xmx96m",
                                "-XX:-CreateCoredumpOnCrash",
                                "-Dai.djl.pytorch.num_threads=1",
                                "-cp",
                                System.getProperty("java.class.path"),
                                MemoryHabits.class.getName())
                        .directory(folder.toFile())
                        .redirectErrorStream(true)
                        .redirectOutput(log.toFile())
                        .start();
        assertEquals(0, child.waitFor(), Files.readString(log));
    }

    @Test
    void translatorsShareOneNetworkThatGoesWithTheirModel() throws Exception {
        Model model = TranslatorTest.load(COLOUR);
        Arguments arguments = Arguments.of(Map.of("imageShape", "3x8x9"), null);
        WeakReference<Network> network =
                new WeakReference<>(Network.of(LoadedModel.generator(model, arguments)));
        System.gc();
        assertSame(network.get(), Network.of(LoadedModel.generator(model, arguments)));
        model.close();
        model.setBlock(null);
        for (int round = 0; round < 100 && network.get() != null; round++) {
            System.gc();
            // Weak maps drop their entries only when they are used.
            try (Model other = TranslatorTest.load(COLOUR)) {
                Network.of(LoadedModel.generator(other, arguments));
            }
        }
        assertNull(network.get());
    }

    static Stream<Generator> generators() {
        return Stream.of(
                Networks.random(3, Activations.TANH, Activations.SIGMOID, 5, 12, 30).toBuilder()
                        .optPrior(
                                Prior.mixture(new double[] {1}, new double[] {1}, new double[] {3}))
                        .optOutputAffine(new float[] {2}, new float[] {1})
                        .build(),
                Graphs.convolutional(Activations.TANH, 2));
    }

    @ParameterizedTest
    @MethodSource("generators")
    void theBlocksGradientMatchesFiniteDifferences(Generator generator) {
        Random random = new Random(4);
        float[][] z = Networks.matrix(random, 2, generator.latentSize());
        float[][] labels = Networks.matrix(random, 2, generator.conditionSize());
        float[][] weights = Networks.matrix(random, 2, generator.outputSize());
        float[] gradient;
        try (NDManager manager = NDManager.newBaseManager();
                var collector = Engine.getInstance().newGradientCollector()) {
            NDArray half = manager.create(z).div(2);
            half.setRequiresGradient(true);
            NDList inputs = new NDList(half.add(half));
            if (generator.conditionSize() > 0) {
                inputs.add(manager.create(labels));
            }
            NDArray output;
            try (NDScope scope = new NDScope()) {
                scope.suppressNotUsedWarning();
                output =
                        new GeneratorBlock(generator)
                                .forward(new ParameterStore(), inputs, true)
                                .head();
                NDScope.unregister(output);
            }
            System.gc();
            assertArrayEquals(generator.generate(z[1], labels[1]), output.get(1).toFloatArray());
            collector.backward(output.reshape(2, -1).mul(manager.create(weights)).sum());
            gradient = half.getGradient().div(2).toFloatArray();
        }
        for (int n = 0; n < gradient.length; n++) {
            int r = n / generator.latentSize();
            double slope = 0;
            for (int sign = -1; sign <= 1; sign += 2) {
                float[] moved = z[r].clone();
                moved[n % moved.length] += sign * 1e-3f;
                slope +=
                        sign * Vectors.dot(weights[r], generator.generate(moved, labels[r])) / 2e-3;
            }
            assertEquals(slope, gradient[n], 0.01 * (Math.abs(slope) + 0.3));
        }
    }

    @Test
    void theBlocksGradientSurvivesEachFloatType() {
        GeneratorBlock block =
                new GeneratorBlock(
                        Networks.random(1, 3, Activations.TANH, Activations.SIGMOID, 4, 6, 9));
        Function<DataType, float[]> gradient =
                type -> {
                    try (NDManager manager = NDManager.newBaseManager();
                            var collector = Engine.getInstance().newGradientCollector()) {
                        NDArray z = manager.full(new Shape(1, 4), 0.25f, type);
                        z.setRequiresGradient(true);
                        NDArray x = block.forward(new ParameterStore(), new NDList(z), true).head();
                        assertEquals(type, x.getDataType());
                        collector.backward(x.sum());
                        return z.getGradient().toType(DataType.FLOAT32, true).toFloatArray();
                    }
                };
        assertArrayEquals(
                gradient.apply(DataType.FLOAT32), gradient.apply(DataType.FLOAT64), 1e-5f);
        assertArrayEquals(
                gradient.apply(DataType.FLOAT32), gradient.apply(DataType.FLOAT16), 1e-2f);
    }

    @Test
    void theBlockRefusesAGradientInTheLabelsAndExplainsAnImage() {
        GeneratorBlock block = new GeneratorBlock(Graphs.convolutional(Activations.TANH, 2));
        try (NDManager manager = NDManager.newBaseManager();
                var collector = Engine.getInstance().newGradientCollector()) {
            NDArray labels = manager.ones(new Shape(2));
            labels.setRequiresGradient(true);
            Map.of("stopGradient", new Shape(6), "MlVampTranslatorFactory", new Shape(1, 12, 12))
                    .forEach(
                            (remedy, shape) ->
                                    assertTrue(
                                            assertThrows(
                                                            IllegalArgumentException.class,
                                                            () ->
                                                                    block.forward(
                                                                            new ParameterStore(),
                                                                            new NDList(
                                                                                    manager.ones(
                                                                                            shape),
                                                                                    labels.mul(2)),
                                                                            true))
                                                    .getMessage()
                                                    .contains(remedy)));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "3x8x9,8x9",
        "3x8x9,1x8x9",
        "3x8x9,2x8x9",
        "3x8x9,2x1x8x9",
        "8x9x3,8x9",
        "8x9x3,1x8x9",
        "8x9x3,8x9x1",
        "8x9x3,2x8x9x1"
    })
    void aMaskOfPixelsAppliesToEveryChannel(String layout, String maskLayout) throws Exception {
        Function<String, Shape> parse =
                text ->
                        new Shape(
                                Arrays.stream(text.split("x"))
                                        .mapToLong(Long::parseLong)
                                        .toArray());
        Shape image = parse.apply(layout);
        try (Model model = TranslatorTest.load(COLOUR);
                var predictor =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(
                                                NDList.class,
                                                NDList.class,
                                                model,
                                                Map.of("imageShape", layout)))) {
            NDManager manager = model.getNDManager();
            NDArray values =
                    manager.create(COLOUR.generate(new float[] {1, 0, -1}), image)
                            .expandDims(0)
                            .repeat(0, 2);
            NDArray mask =
                    manager.create(
                            Networks.mask(new Random(1), (int) parse.apply(maskLayout).size(), 0.5),
                            parse.apply(maskLayout));
            NDArray whole =
                    (image.get(0) == 3 ? mask.reshape(-1, 1, 8, 9) : mask.reshape(-1, 8, 9, 1))
                            .broadcast(values.getShape());
            assertArrayEquals(
                    predictor.predict(new NDList(values, whole)).get("restored_std").toFloatArray(),
                    predictor.predict(new NDList(values, mask)).get("restored_std").toFloatArray());
        }
    }

    @Test
    void metricsCarryTheModelsDimension() throws Exception {
        Metrics metrics = new Metrics();
        try (Model model = TranslatorTest.load(COLOUR)) {
            model.setProperty("metric_dimension", "digits");
            var predictor =
                    model.newPredictor(
                            new MlVampTranslatorFactory()
                                    .newInstance(
                                            Measurement.class, Posterior.class, model, Map.of()));
            predictor.setMetrics(metrics);
            predictor.predict(Measurement.of(COLOUR.generate(new float[3])));
        }
        assertTrue(metrics.hasMetric("MLVampSolve"));
        for (String name : metrics.getMetricNames()) {
            assertEquals("digits", metrics.latestMetric(name).getDimensions()[0].getValue(), name);
        }
    }

    @Test
    void aSafetensorsRequestIsRefused() {
        try (Model model = TranslatorTest.load(COLOUR);
                var predictor =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(
                                                byte[].class, byte[].class, model, Map.of()))) {
            byte[] request =
                    new NDList(model.getNDManager().ones(new Shape(216)))
                            .encode(NDList.Encoding.SAFETENSORS);
            assertTrue(
                    assertThrows(TranslateException.class, () -> predictor.predict(request))
                            .getMessage()
                            .contains("not an image of a known format"));
        }
    }

    /**
     * DJL gives a wrapper with no batchifier its inputs one by one, so it must delegate the batch
     * methods.
     */
    @Test
    void aNoBatchifyWrapperThatDelegatesTheBatchMethodsMakesOneSolve() throws Exception {
        try (Model model = TranslatorTest.load(COLOUR)) {
            var inner =
                    new MlVampTranslatorFactory()
                            .newInstance(Measurement.class, Posterior.class, model, Map.of());
            class Wrapper implements NoBatchifyTranslator<Measurement, Posterior> {
                @Override
                public NDList processInput(TranslatorContext context, Measurement input)
                        throws Exception {
                    return inner.processInput(context, input);
                }

                @Override
                public Posterior processOutput(TranslatorContext context, NDList list)
                        throws Exception {
                    return inner.processOutput(context, list);
                }
            }
            Wrapper delegating =
                    new Wrapper() {
                        @Override
                        public Batchifier getBatchifier() {
                            return inner.getBatchifier();
                        }

                        @Override
                        public NDList batchProcessInput(
                                TranslatorContext context, List<Measurement> inputs)
                                throws Exception {
                            return inner.batchProcessInput(context, inputs);
                        }

                        @Override
                        public List<Posterior> batchProcessOutput(
                                TranslatorContext context, NDList list) throws Exception {
                            return inner.batchProcessOutput(context, list);
                        }
                    };
            for (Wrapper wrapper : List.of(new Wrapper(), delegating)) {
                Metrics metrics = new Metrics();
                var predictor = model.newPredictor(wrapper);
                predictor.setMetrics(metrics);
                assertEquals(
                        3,
                        predictor
                                .batchPredict(
                                        Collections.nCopies(
                                                3, Measurement.of(COLOUR.generate(new float[3]))))
                                .size());
                assertEquals(
                        wrapper == delegating ? 1 : 3, metrics.getMetric("MLVampSolve").size());
            }
        }
    }
}
