package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.inference.Predictor;
import ai.djl.metric.Metrics;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonObject;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What each kind of reply carries, from a small conditional generator of colour pictures. */
class ConvolutionalRepliesTest {

    private static final int SIDE = 8;
    private static final ImageShape SHAPE = new ImageShape(SIDE, SIDE, 3, false);
    private static final Generator GENERATOR = generator();
    private static final float[] LABELS = {0, 1};
    private static final float[] SIGNAL =
            GENERATOR.generate(new float[] {1, -1, 0.5f, 0, 0.3f}, LABELS);
    private static final float[] NOISE = noise();
    private static final Mask MASK = Mask.hideRows(3, 4);
    private static final float LEVEL = 1f / 255;

    private final Model model = TranslatorTest.load(GENERATOR);

    private static Generator generator() {
        Random random = new Random(1);
        GraphBuilder graph = new GraphBuilder();
        Value x =
                graph.add(
                        new Operation.Concat(0),
                        graph.add(new Operation.Latent(5)),
                        graph.add(new Operation.Labels(2)));
        x =
                graph.add(
                        new Operation.Dense(Networks.gaussian(random, 64 * 7, 0.5), new float[64]),
                        x);
        x = graph.add(new Operation.Reshape(new int[] {4, 4, 4}), x);
        x = graph.add(new Operation.Activate(Activations.RELU, 0), x);
        Footprint doubling = new Footprint(4, 2, 1, 1, 1);
        float[] kernels = Networks.gaussian(random, 4 * 3 * 16, 0.7);
        x =
                graph.add(
                        new Operation.Convolve(kernels, new float[3], doubling, doubling, 1, true),
                        x);
        x = graph.add(new Operation.Activate(Activations.SIGMOID, 0), x);
        return CompiledGraph.generator(new Dataflow(x, null)).build();
    }

    private static float[] noise() {
        Random random = new Random(2);
        float[] values = new float[SHAPE.size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = random.nextInt(2);
        }
        return values;
    }

    private static MaskedImage damaged(float[] values) {
        return new MaskedImage(Pixels.render(i -> values[i], SHAPE), MASK).withCondition(LABELS);
    }

    private static float[] levels(Image image) {
        Pixels pixels = new Pixels(image);
        float[] values = new float[SHAPE.size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = pixels.at(i % SIDE, i / SIDE % SIDE)[i / (SIDE * SIDE)];
        }
        return values;
    }

    private static float clipped(float level) {
        return Math.max(0, Math.min(1, level));
    }

    private <I, O> Predictor<I, O> predictor(Class<I> in, Class<O> out, Map<String, ?> arguments) {
        return model.newPredictor(
                new MlVampTranslatorFactory().newInstance(in, out, model, arguments));
    }

    @AfterEach
    void close() {
        model.close();
    }

    @Test
    void anInpaintingAndTheMetricsTellWhichPictureFitsPoorly() throws Exception {
        try (var predictor = predictor(MaskedImage.class, Inpainting.class, Map.of())) {
            Metrics metrics = new Metrics();
            predictor.setMetrics(metrics);
            List<Inpainting> results =
                    predictor.batchPredict(List.of(damaged(SIGNAL), damaged(NOISE)));
            assertEquals(Route.SAMPLED, results.get(0).posterior().route());
            assertTrue(Networks.meanSquare(SIGNAL, levels(results.get(0).restored())) < 0.002);
            assertFalse(results.get(0).poorFit());
            assertTrue(results.get(1).poorFit());
            assertEquals(1, metrics.latestMetric("MLVampPoorFit").getValue());
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void hiddenPixelsTakeTheResidualAndObservedOnesAreKeptOrDenoised(boolean keep)
            throws Exception {
        float[] faded = SIGNAL.clone();
        for (int i = 0; i < faded.length; i++) {
            faded[i] *= 0.8f;
        }
        Map<String, ?> arguments = Map.of("samples", 1, "keepObserved", keep);
        try (var predictor = predictor(MaskedImage.class, Inpainting.class, arguments)) {
            Inpainting result = predictor.predict(damaged(faded));
            Posterior posterior = result.posterior();
            float[] signal = posterior.signal();
            float[] restored = posterior.restored();
            float[] draw = posterior.restoredSamples().get(0);
            float[] picture = levels(result.restored());
            float[] sample = levels(result.samples().get(0));
            float[] map = levels(result.uncertainty());
            float residual = 0;
            for (int i = 0; i < picture.length; i++) {
                int row = i / SIDE % SIDE;
                if (row == 3 || row == 4) {
                    residual = Math.max(residual, Math.abs(restored[i] - signal[i]));
                    assertEquals(restored[i], picture[i], LEVEL);
                    assertEquals(clipped(posterior.restoredSamples().get(0)[i]), sample[i], LEVEL);
                    assertEquals(clipped(4 * posterior.restoredStd()[i]), map[i], LEVEL);
                } else {
                    assertEquals(keep ? faded[i] : clipped(restored[i]), picture[i], LEVEL);
                    assertEquals(keep ? faded[i] : clipped(draw[i]), sample[i], LEVEL);
                    assertEquals(keep ? 0 : clipped(4 * posterior.restoredStd()[i]), map[i], LEVEL);
                }
            }
            assertTrue(residual > 3 * LEVEL, "the residual is too small to tell: " + residual);
        }
    }

    @Test
    void candidatesStandInForAMissingCondition(@TempDir Path folder) throws Exception {
        Path file =
                Files.write(
                        folder.resolve("labels.npy"),
                        NpyWriter.encode(new float[] {1, 0, 0, 1}, List.of(2L, 2L)));
        try (var predictor =
                predictor(
                        NDList.class, NDList.class, Map.of("candidates", file, "noiseStd", 0.02))) {
            NDList result = predictor.predict(new NDList(model.getNDManager().create(SIGNAL)));
            assertArrayEquals(LABELS, result.get("candidate_probability").toFloatArray(), 0.05f);
        }
    }

    @Test
    void aServedPictureCarriesItsFit() throws Exception {
        try (var predictor = predictor(Input.class, Output.class, Map.of())) {
            for (boolean poor : new boolean[] {false, true}) {
                Input input = new Input();
                float[] sent = poor ? NOISE : SIGNAL;
                input.add("data", ImageFiles.toPng(Pixels.render(i -> sent[i], SHAPE)));
                input.add("hideRows", "3-4");
                input.add("condition", "0,1");
                Output output = predictor.predict(input);
                assertEquals(200, output.getCode());
                assertEquals(String.valueOf(poor), output.getProperty("X-MLVamp-Poor-Fit", ""));
                assertEquals(
                        poor, output.getProperty("X-MLVamp-Warning", "").contains("do not trust"));
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"tensor/npz", "tensor/ndlist", "application/json"})
    void poorFitIsBooleanInEveryEncoding(String type) throws Exception {
        Input input = new Input();
        input.addProperty("Accept", type);
        input.add(
                JsonUtils.GSON.toJson(
                        Map.of("values", List.of(SIGNAL, NOISE), "condition", LABELS)));
        try (var predictor = predictor(Input.class, Output.class, Map.of())) {
            Output output = predictor.predict(input);
            assertEquals("true", output.getProperty("X-MLVamp-Poor-Fit", ""));
            if (type.equals("application/json")) {
                JsonObject reply = JsonUtils.GSON.fromJson(output.getAsString(0), JsonObject.class);
                assertEquals(
                        "[false,true]",
                        reply.getAsJsonObject("predictions").get("poor_fit").toString());
                return;
            }
            NDList arrays = output.getDataAsNDList(model.getNDManager());
            assertEquals(DataType.BOOLEAN, arrays.get("poor_fit").getDataType());
            assertArrayEquals(new boolean[] {false, true}, arrays.get("poor_fit").toBooleanArray());
            assertArrayEquals(new int[] {2, 2}, arrays.get("route").toIntArray());
        }
    }

    @Test
    void theReleasedArraysKeepTheirPlacesInAnNdList() throws Exception {
        NDManager manager = model.getNDManager();
        NDList input = new NDList(manager.create(SIGNAL), manager.create(LABELS));
        input.get(1).setName("condition");
        try (var predictor = predictor(NDList.class, NDList.class, Map.of("samples", 2))) {
            NDList arrays = predictor.predict(input);
            assertEquals("signal_samples", arrays.get(11).getName());
            assertArrayEquals(SIGNAL, arrays.get("restored").toFloatArray(), 1e-6f);
            assertFalse(arrays.get("poor_fit").getBoolean());
        }
    }
}
