package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.translate.TranslateException;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonObject;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ServingTest {

    private static final Generator GENERATOR =
            Networks.random(1, 3, Activations.RELU, Activations.SIGMOID, 4, 30, 64);
    private static final float[] LATENT = {1, -1, 0.5f, 0};
    private static final float[] SIGNAL = GENERATOR.generate(LATENT);

    private final Model model = TranslatorTest.load(GENERATOR);
    private final NDManager manager = model.getNDManager();

    @AfterEach
    void close() {
        model.close();
    }

    private Output serve(Input input, boolean invertMask) throws TranslateException {
        Map<String, Object> arguments =
                new HashMap<>(
                        Map.of(
                                "noiseStd",
                                0.001,
                                "max_dynamic_batch_size",
                                4,
                                "a_later_setting",
                                1,
                                "task",
                                "inpainting"));
        if (invertMask) {
            arguments.put("invertMask", true);
        }
        try (Predictor<Input, Output> predictor =
                model.newPredictor(
                        new MlVampTranslatorFactory()
                                .newInstance(Input.class, Output.class, model, arguments))) {
            return predictor.predict(input);
        }
    }

    private static Input request(String part, byte[] body) {
        Input input = new Input();
        input.add("model_name", "decoder");
        input.add("trace_id", "7");
        input.add(part, body);
        return input;
    }

    /** The first ten values are spoilt, and hidden. */
    private NDList spoilt(boolean maskMarksHidden) {
        float[] values = SIGNAL.clone();
        Arrays.fill(values, 0, 10, 1);
        NDArray places = manager.arange(64);
        return new NDList(manager.create(values), maskMarksHidden ? places.lt(10) : places.gte(10));
    }

    private void assertRecovered(Output output, String contentType) {
        assertEquals(200, output.getCode(), output.getAsString(0));
        assertEquals(contentType, output.getProperty("Content-Type", ""));
        float[] latent =
                contentType.equals("application/json")
                        ? JsonUtils.GSON.fromJson(
                                JsonUtils.GSON
                                        .fromJson(output.getAsString(0), JsonObject.class)
                                        .getAsJsonObject("predictions")
                                        .get("latent"),
                                float[].class)
                        : output.getDataAsNDList(manager).get("latent").toFloatArray();
        assertArrayEquals(LATENT, latent, 0.02f);
    }

    @ParameterizedTest
    @ValueSource(strings = {"data", "file", "body"})
    void theBodyMayHaveAnyNameAndComeBesideTheRoutingParts(String part) throws Exception {
        assertRecovered(serve(request(part, spoilt(false).encode()), false), "tensor/ndlist");
    }

    @ParameterizedTest
    @ValueSource(strings = {"hide_rows", "masks", "noiseStd", "data"})
    void aMisspeltOrRepeatedPartGetsStatus400(String part) throws Exception {
        Input input = request("data", spoilt(false).encode());
        input.add(part, "1");
        assertEquals(400, serve(input, false).getCode());
    }

    @Test
    void arraysComeByPositionOrByName() throws Exception {
        Input unnamed = new Input();
        unnamed.add(spoilt(false));
        assertRecovered(serve(unnamed, false), "tensor/ndlist");
        NDList arrays = spoilt(true);
        arrays.forEach(array -> array.setName(null));
        assertRecovered(
                serve(request("data", arrays.encode(NDList.Encoding.NPZ)), true), "tensor/npz");
        arrays.get(0).setName("values");
        arrays.get(1).setName("Mask");
        assertRecovered(
                serve(request("data", new NDList(arrays.get(1), arrays.get(0)).encode()), true),
                "tensor/ndlist");
        Input lone = request("data", manager.create(SIGNAL).encode());
        lone.addProperty("Accept", "application/json");
        assertRecovered(serve(lone, false), "application/json");
    }

    @Test
    void jsonIsAnsweredWithJson() throws Exception {
        String values = Arrays.toString(SIGNAL);
        String mask = Arrays.toString(spoilt(false).get(1).toBooleanArray());
        String named =
                "{\"values\": "
                        + values.replaceFirst("[\\d.E-]+", "null")
                        + ", \"mask\": "
                        + mask
                        + "}";
        for (String body :
                List.of(
                        values,
                        "{\"inputs\": " + values + "}",
                        named,
                        "{\"instances\": " + named + "}")) {
            assertRecovered(
                    serve(request("data", body.getBytes(StandardCharsets.UTF_8)), false),
                    "application/json");
        }
        String reply =
                serve(
                                request(
                                        "data",
                                        List.of(values, values)
                                                .toString()
                                                .getBytes(StandardCharsets.UTF_8)),
                                false)
                        .getAsString(0);
        assertTrue(reply.contains("\"status\":[0,0]"), reply);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "[[1,2],[3]]|ragged",
                "[1,2|damaged",
                "[1] [2]|damaged",
                "[\"a\"]|numbers",
                "{\"masks\":[1]}|masks",
                "{}|values",
                "[]|no rows",
                "[[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]]|damaged"
            })
    void badJsonGetsStatus400(String body, String reason) throws Exception {
        Output output = serve(request("data", body.getBytes(StandardCharsets.UTF_8)), false);
        assertEquals(400, output.getCode());
        assertTrue(output.getAsString(0).contains(reason), output.getAsString(0));
    }

    @Test
    void aDamagedNdListIsRefusedWhereverItIsDamaged() throws Exception {
        byte[] whole = new NDList(manager.create(SIGNAL)).encode();
        int header = whole.length - Float.BYTES * SIGNAL.length;
        for (int at = 0; at + Integer.BYTES <= header; at++) {
            byte[] huge = whole.clone();
            ByteBuffer.wrap(huge).putInt(at, Integer.MAX_VALUE);
            assertEquals(400, serve(request("data", huge), false).getCode(), "at " + at);
            assertEquals(400, serve(request("data", Arrays.copyOf(whole, at)), false).getCode());
        }
    }

    @Test
    void aMaskPictureOfTheOtherPolarityIsFoundOrStated() throws Exception {
        ImageShape shape = ImageShape.grey(8, 8);
        byte[] picture = ImageFiles.toPng(Pixels.render(i -> SIGNAL[i], shape));
        float[] whiteHole = new float[64];
        Arrays.fill(whiteHole, 16, 32, 1);
        Input drawn = request("file", picture);
        drawn.add("mask", ImageFiles.toPng(Pixels.render(i -> whiteHole[i], shape)));
        Input typed = request("file", picture);
        typed.add("hideRows", "2-3");
        Output found = serve(drawn, false);
        assertTrue(found.getProperty("X-MLVamp-Warning", "").contains("invertMask"));
        Output inverted = serve(drawn, true);
        assertEquals("", inverted.getProperty("X-MLVamp-Warning", ""));
        assertArrayEquals(serve(typed, false).getAsBytes(0), inverted.getAsBytes(0));
        assertArrayEquals(inverted.getAsBytes(0), found.getAsBytes(0));
    }
}
