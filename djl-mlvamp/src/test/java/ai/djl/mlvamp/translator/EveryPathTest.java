package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.translate.TranslateException;
import ai.djl.util.Progress;
import java.awt.image.BufferedImage;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whole or by windows, each kind of result carries its warnings and records its metrics. */
class EveryPathTest {

    private static final int SIDE = 8;
    private static final String NOTHING = "Nothing was observed";
    private static final Generator GENERATOR =
            Networks.random(1, 3, Activations.RELU, Activations.SIGMOID, 2, 8, SIDE * SIDE);
    private static final Mask EVERYTHING = Mask.hideRows(0, SIDE - 1);
    private static final Image PICTURE =
            new BufferedImageFactory()
                    .fromImage(new BufferedImage(SIDE, SIDE, BufferedImage.TYPE_BYTE_GRAY));

    private static <I, O> O predict(
            Generator generator,
            Class<I> in,
            Class<O> out,
            Map<String, ?> arguments,
            I input,
            int rows)
            throws TranslateException {
        try (Model model = TranslatorTest.load(generator);
                var predictor =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(in, out, model, arguments))) {
            Metrics metrics = new Metrics();
            predictor.setMetrics(metrics);
            O output = predictor.predict(input);
            assertEquals(rows, metrics.latestMetric("MLVampRows").getValue().intValue());
            assertTrue(metrics.hasMetric("MLVampSolve") && metrics.hasMetric("MLVampPoorFit"));
            return output;
        }
    }

    private static <I, O> O predict(Class<I> in, Class<O> out, boolean windows, I input)
            throws TranslateException {
        return predict(GENERATOR, in, out, Map.of("windows", windows), input, 1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void posteriorsAndArraysHoldTheirWarnings(boolean windows) throws Exception {
        Measurement blank =
                Measurement.of(new float[SIDE * SIDE], new boolean[SIDE * SIDE])
                        .withShape(new Shape(1, SIDE, SIDE));
        assertTrue(
                predict(Measurement.class, Posterior.class, windows, blank)
                        .note()
                        .contains(NOTHING));

        Inpainting inpainting =
                predict(
                        MaskedImage.class,
                        Inpainting.class,
                        windows,
                        new MaskedImage(PICTURE, EVERYTHING));
        assertTrue(inpainting.posterior().note().contains(NOTHING));

        try (NDManager manager = NDManager.newBaseManager()) {
            NDArray zeros = manager.zeros(new Shape(SIDE, SIDE));
            NDList result = predict(NDList.class, NDList.class, windows, new NDList(zeros, zeros));
            assertEquals(
                    1, result.get("warnings").getInt() >> Warning.Kind.NOTHING_OBSERVED.bit() & 1);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aServedPictureHasThemInItsHeader(boolean windows) throws Exception {
        Input input = new Input();
        input.add("data", ImageFiles.toPng(PICTURE));
        input.add("hideRows", "0-7");
        Output output = predict(Input.class, Output.class, windows, input);
        assertTrue(output.getProperty("X-MLVamp-Warning", "").contains(NOTHING));
    }

    @Test
    void soHasAServedTable() throws Exception {
        Generator linear = Networks.random(1, 3, Activations.RELU, Activations.IDENTITY, 2, 8, 3);
        Input input = new Input();
        input.addProperty("Content-Type", "text/csv");
        input.add("a,b,c\n0.1,,0.2\nNA,NA,NA\n");
        Output output = predict(linear, Input.class, Output.class, Map.of(), input, 2);
        String warning = output.getProperty("X-MLVamp-Warning", "");
        assertTrue(warning.contains(NOTHING), warning);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aBarePictureLogsThem(boolean windows) throws Exception {
        List<String> lines = new ArrayList<>();
        Arguments arguments = Arguments.of(Map.of("windows", windows), null);
        try (Model model = TranslatorTest.load(GENERATOR);
                Setup setup = new Setup(GENERATOR, arguments, SolverOptions.defaults());
                var predictor =
                        model.newPredictor(
                                new InvertingTranslator<>(
                                        model.getNDManager(),
                                        GENERATOR,
                                        null,
                                        new Requests(setup)::ofPicture,
                                        new WarningLog(lines::add, () -> 0)))) {
            predictor.predict(new MaskedImage(PICTURE, EVERYTHING));
        }
        assertTrue(lines.get(0).contains(NOTHING), lines.toString());
    }

    @Test
    void anArrayComesBackInItsShapeAndTypeWithItsNansFilled() throws Exception {
        float[] signal = GENERATOR.generate(new float[] {1, -1});
        try (NDManager manager = NDManager.newBaseManager()) {
            NDArray values =
                    manager.create(signal, new Shape(1, SIDE, SIDE))
                            .toType(DataType.FLOAT64, false);
            values.set(new NDIndex("0, 3"), Double.NaN);
            NDArray restored =
                    predict(
                            GENERATOR,
                            NDArray.class,
                            NDArray.class,
                            Map.of("noiseStd", 0.001),
                            values,
                            1);
            assertEquals(values.getShape(), restored.getShape());
            assertEquals(signal[3 * SIDE + 2], restored.getDouble(0, 3, 2), 0.01);
        }
    }

    @Test
    void theSolveComesBetweenDjlsPreprocessingAndTheEndOfItsInference() throws Exception {
        Metrics metrics = new Metrics();
        List<Boolean> booked = new ArrayList<>();
        Progress watch =
                new Progress() {
                    @Override
                    public void reset(String message, long max, String trailing) {}

                    @Override
                    public void start(long initial) {}

                    @Override
                    public void increment(long step) {}

                    @Override
                    public void update(long done, String message) {}

                    @Override
                    public void end() {
                        booked.addAll(
                                List.of(
                                        metrics.hasMetric("Preprocess"),
                                        metrics.hasMetric("Inference")));
                    }
                };
        try (Model model = TranslatorTest.load(GENERATOR);
                var predictor =
                        model.newPredictor(
                                new MlVampTranslatorFactory()
                                        .newInstance(
                                                Measurement.class,
                                                Posterior.class,
                                                model,
                                                Map.of("progress", watch)))) {
            predictor.setMetrics(metrics);
            predictor.predict(Measurement.of(new float[SIDE * SIDE]));
        }
        assertEquals(List.of(true, false), booked);
        assertTrue(metrics.hasMetric("Inference"));
    }

    @Test
    void aNoiseMapMeansTheSameAsAnArrayAnArgumentAndPartOfAMeasurement(@TempDir Path folder)
            throws Exception {
        float[] values = GENERATOR.generate(new float[] {1, -1});
        float[] levels = new float[values.length];
        Random random = new Random(1);
        for (int i = 0; i < values.length; i++) {
            levels[i] = i % 2 == 0 ? 0.01f : 0.5f;
            values[i] += levels[i] * (float) random.nextGaussian();
        }
        Path file =
                Files.write(
                        folder.resolve("noise.npy"),
                        NpyWriter.encode(levels, List.of((long) levels.length)));
        Posterior want =
                predict(
                        Measurement.class,
                        Posterior.class,
                        false,
                        Measurement.of(values).withNoiseStd(levels));
        assertArrayEquals(GENERATOR.generate(new float[] {1, -1}), want.restored(), 0.05f);
        assertArrayEquals(
                want.restored(),
                predict(
                                GENERATOR,
                                Measurement.class,
                                Posterior.class,
                                Map.of("noiseMap", file),
                                Measurement.of(values),
                                1)
                        .restored());
        try (NDManager manager = NDManager.newBaseManager()) {
            NDList input = new NDList(manager.create(values), manager.create(levels));
            input.get(1).setName("noise_map");
            NDList result = predict(NDList.class, NDList.class, false, input);
            assertArrayEquals(want.restored(), result.get("restored").toFloatArray());
            assertEquals((float) want.logEvidence(), result.get("log_evidence").getFloat());
        }
    }

    @Test
    void aBadPictureAmongWindowsIsNamedOrSkipped() throws Exception {
        Measurement shapeless = Measurement.of(new float[SIDE * SIDE]);
        List<Measurement> rows = List.of(shapeless.withShape(new Shape(1, SIDE, SIDE)), shapeless);
        try (WindowedProblem problem = WindowedProblem.builder(GENERATOR).build()) {
            assertEquals(
                    1,
                    assertThrows(
                                    BadMeasurementException.class,
                                    () -> problem.solve(rows, SolverOptions.defaults()))
                            .row());
            List<Posterior> results =
                    problem.solve(rows, SolverOptions.builder().optSkipBadRows(true).build());
            assertTrue(results.get(0).status().isUsable());
            assertEquals(Posterior.Status.BAD_INPUT, results.get(1).status());
        }
    }
}
