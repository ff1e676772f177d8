package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.inference.Predictor;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.LambdaBlock;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import ai.djl.translate.Translator;
import ai.djl.translate.TranslatorFactory;
import ai.djl.util.Progress;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.NotSerializableException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TranslatorTest {

    private static final Generator GENERATOR =
            Networks.random(1, 3, Activations.RELU, Activations.SIGMOID, 4, 30, 64);
    private static final float[] LATENT = {1, -1, 0.5f, 0};

    private final Model model = load(GENERATOR);

    static Model load(Generator generator) {
        Model model = Model.newInstance("test", MlVampEngineProvider.ENGINE_NAME);
        model.setBlock(new GeneratorBlock(generator));
        return model;
    }

    @AfterEach
    void close() {
        model.close();
    }

    private <I, O> Predictor<I, O> predictor(
            Class<I> input, Class<O> output, Map<String, ?> arguments) {
        return model.newPredictor(
                new MlVampTranslatorFactory().newInstance(input, output, model, arguments));
    }

    private static List<Measurement> data(int count) {
        Random random = new Random(1);
        return IntStream.range(0, count)
                .mapToObj(
                        i ->
                                Measurement.of(
                                        GENERATOR.generate(Networks.gaussian(random, 4, 1)),
                                        Networks.mask(random, 64, 0.7)))
                .toList();
    }

    @Test
    void leavesTheDefaultEngineAlone() {
        assertEquals("PyTorch", Engine.getDefaultEngineName());
    }

    @Test
    void aBatchIsOneSolveThatAgreesWithItsRowsAndReportsProgress() throws Exception {
        AtomicLong counted = new AtomicLong();
        Progress progress =
                new Progress() {
                    @Override
                    public void reset(String message, long max, String trailing) {
                        counted.set(0);
                    }

                    @Override
                    public void start(long initial) {}

                    @Override
                    public void update(long progress, String message) {}

                    @Override
                    public void increment(long rows) {
                        counted.addAndGet(rows);
                    }

                    @Override
                    public void end() {}
                };
        Metrics metrics = new Metrics();
        MlVampTranslatorFactory factory =
                MlVampTranslatorFactory.builder().optProgress(progress).build();
        try (var predictor =
                model.newPredictor(
                        factory.newInstance(Measurement.class, Posterior.class, model, Map.of()))) {
            predictor.setMetrics(metrics);
            List<Posterior> batch = predictor.batchPredict(data(10));
            assertEquals(10, counted.get());
            assertEquals(10, metrics.latestMetric("MLVampRows").getValue());
            assertTrue(metrics.hasMetric("Prediction"));
            for (int r = 0; r < 10; r++) {
                assertArrayEquals(
                        predictor.predict(data(10).get(r)).signal(), batch.get(r).signal(), 1e-4f);
            }
        }
    }

    @Test
    void predictorSkipsTheForwardPassOnAnEmptyList() throws Exception {
        Translator<Measurement, Posterior> translator =
                new MlVampTranslatorFactory()
                        .newInstance(Measurement.class, Posterior.class, model, Map.of());
        model.setBlock(
                new LambdaBlock(
                        list -> {
                            throw new AssertionError("forward ran");
                        }));
        try (var predictor = model.newPredictor(translator)) {
            assertTrue(predictor.predict(data(1).get(0)).status().isUsable());
        }
    }

    @Test
    @Tag("slow")
    void predictorsOnManyThreadsShareOneProblem() throws Exception {
        Translator<Measurement, Posterior> shared =
                new MlVampTranslatorFactory()
                        .newInstance(Measurement.class, Posterior.class, model, Map.of());
        Callable<List<Posterior>> task =
                () -> {
                    try (var predictor = model.newPredictor(shared)) {
                        return predictor.batchPredict(data(40));
                    }
                };
        ExecutorService pool = Executors.newFixedThreadPool(4);
        List<Posterior> alone = task.call();
        for (Future<List<Posterior>> result : pool.invokeAll(Collections.nCopies(12, task))) {
            assertArrayEquals(alone.get(39).signal(), result.get().get(39).signal());
        }
        pool.shutdown();
    }

    @Test
    void ndListsGoForwardsAndBackwards() throws Exception {
        try (NDManager manager = NDManager.newBaseManager();
                var forward = model.newPredictor(new NoopTranslator());
                var inverse =
                        predictor(
                                NDList.class,
                                NDList.class,
                                Map.of("noiseStd", 0.001, "imageShape", "8x8"))) {
            NDArray signals =
                    forward.predict(
                                    new NDList(
                                            manager.create(new float[][] {LATENT, new float[4]})))
                            .head();
            assertArrayEquals(GENERATOR.generate(LATENT), signals.get(0).toFloatArray());
            NDList result =
                    inverse.predict(
                            new NDList(
                                    signals.toType(DataType.FLOAT64, true),
                                    manager.arange(64).gt(20)));
            assertEquals(new Shape(2, 8, 8), result.get("signal").getShape());
            assertArrayEquals(LATENT, result.get("latent").get(0).toFloatArray(), 0.01f);
            assertArrayEquals(new int[2], result.get("status").toIntArray());
            assertEquals(
                    new Shape(4),
                    inverse.predict(new NDList(signals.get(0))).get("latent").getShape());
            TranslateException soft =
                    assertThrows(
                            TranslateException.class,
                            () ->
                                    inverse.predict(
                                            new NDList(
                                                    signals,
                                                    manager.ones(new Shape(64)).mul(0.5))));
            assertTrue(soft.getMessage().contains("soft masks"));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "noiseSTD,1,did you mean 'noiseStd'",
        "refine_steps,1,did you mean 'refineSteps'",
        "colour,1,the arguments are",
        "resize,ture,true or false",
        "iterations,2.5,whole number",
        "likelihood,custom,one of",
        "exposure,2,poisson",
        "blurEdges,wrap,kernel",
        "damping,2,at most 1",
        "prior,mixture:1:2,mixture:WEIGHT",
        "linearNoise,0.1,one per layer"
    })
    void refusesABadArgument(String key, String value, String expected) {
        Exception thrown =
                assertThrows(
                        IllegalArgumentException.class,
                        () -> predictor(Measurement.class, Posterior.class, Map.of(key, value)));
        assertTrue(thrown.getMessage().contains(expected), thrown.getMessage());
    }

    @Test
    void badInputIsATranslateExceptionThatStatesItsCause() {
        try (var predictor = predictor(Measurement.class, Posterior.class, Map.of())) {
            String message =
                    assertThrows(
                                    TranslateException.class,
                                    () ->
                                            predictor.predict(
                                                    Measurement.of(Vectors.filled(64, 255))))
                            .getMessage();
            assertTrue(message.startsWith("The values run from 255.0"), message);
        }
    }

    @Test
    void aSerialisedFactoryKeepsItsSettings() throws Exception {
        Operator operator = Operator.downsample(ImageShape.grey(8, 8), 2);
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
            out.writeObject(
                    MlVampTranslatorFactory.builder()
                            .optOperator(operator)
                            .optLikelihood(Likelihood.gaussian(0.001))
                            .optPrior(Prior.standardNormal())
                            .optSolverOptions(SolverOptions.builder().optSamples(2).build())
                            .build());
        }
        TranslatorFactory factory =
                (TranslatorFactory)
                        new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray()))
                                .readObject();
        try (NDManager manager = NDManager.newBaseManager();
                var predictor =
                        model.newPredictor(
                                factory.newInstance(byte[].class, byte[].class, model, Map.of()))) {
            byte[] request =
                    NpyWriter.encode(operator.apply(GENERATOR.generate(LATENT)), List.of(16L));
            NDList reply = NDList.decode(manager, predictor.predict(request));
            assertArrayEquals(LATENT, reply.get("latent").toFloatArray(), 0.02f);
            assertEquals(new Shape(2, 64), reply.get("signal_samples").getShape());
        }
    }

    @Test
    void closingTheModelClosesItsProblem() {
        Translator<Measurement, Posterior> translator;
        try (Model other = load(GENERATOR)) {
            translator =
                    new MlVampTranslatorFactory()
                            .newInstance(Measurement.class, Posterior.class, other, Map.of());
        }
        try (var predictor = model.newPredictor(translator)) {
            assertTrue(
                    assertThrows(TranslateException.class, () -> predictor.predict(data(1).get(0)))
                            .getMessage()
                            .contains("closed"));
        }
    }

    @Test
    void arraysCarryEachRowsWarningsAndHiddenStages() throws Exception {
        try (Predictor<NDList, NDList> predictor =
                        predictor(
                                NDList.class,
                                NDList.class,
                                Map.of(
                                        "hiddenStages",
                                        true,
                                        "hideNan",
                                        true,
                                        "skipBadRows",
                                        true));
                NDManager manager = NDManager.newBaseManager()) {
            NDList result =
                    predictor.predict(
                            new NDList(
                                    manager.create(
                                            new float[][] {
                                                GENERATOR.generate(LATENT),
                                                Vectors.filled(64, Float.NaN),
                                                Vectors.filled(64, 255)
                                            })));
            assertArrayEquals(new int[] {0, 1 << 2, 1 << 5}, result.get("warnings").toIntArray());
            assertEquals(new Shape(3, 30), result.get("hidden_1_std").getShape());
            assertTrue(Float.isNaN(result.get("hidden_0").toFloatArray()[60]));
        }
    }

    @Test
    void theBuilderTakesAMeasuringNetwork() throws Exception {
        Generator sensor = Networks.random(2, Activations.TANH, Activations.IDENTITY, 64, 40, 30);
        MlVampTranslatorFactory factory =
                MlVampTranslatorFactory.builder()
                        .optMeasuringNetwork(sensor)
                        .optLikelihood(Likelihood.gaussian(0.01))
                        .build();
        try (var predictor =
                model.newPredictor(
                        factory.newInstance(Measurement.class, Posterior.class, model, Map.of()))) {
            assertArrayEquals(
                    LATENT,
                    predictor
                            .predict(Measurement.of(sensor.generate(GENERATOR.generate(LATENT))))
                            .latent(),
                    0.1f);
        }
        assertThrows(
                NotSerializableException.class,
                () -> new ObjectOutputStream(new ByteArrayOutputStream()).writeObject(factory));
    }
}
