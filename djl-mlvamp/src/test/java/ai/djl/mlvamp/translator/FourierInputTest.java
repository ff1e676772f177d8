package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.Model;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.translate.TranslateException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.zip.ZipInputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Complex arrays of every frequency, for two interleaved colour images of 4 x 5 pixels. */
class FourierInputTest {

    private static final ImageShape IMAGE = new ImageShape(4, 5, 3, true);
    private static final float[] LATENTS = {1, -1, 0.5f, -0.5f, 0.3f, 1};
    private static final Generator GENERATOR =
            Networks.random(1, Activations.RELU, Activations.TANH, 3, 30, 60).toBuilder()
                    .optOutputShape(new Shape(4, 5, 3))
                    .build();

    @TempDir Path folder;
    private final Model model = TranslatorTest.load(GENERATOR);
    private final Map<String, Object> arguments = new HashMap<>(Map.of("noiseStd", 0.01));
    private final float[] parts = new float[2 * 2 * 60];

    /** The frequencies that are not kept hold NaN. */
    @BeforeEach
    void measure() throws IOException {
        float[] kept = new float[20];
        for (int pixel : new int[] {0, 1, 4, 5, 6, 10, 13, 19}) {
            kept[pixel] = 1;
        }
        Path file = Files.write(folder.resolve("k.npy"), NpyWriter.encode(kept, List.of(4L, 5L)));
        arguments.put("fourier", file.toString());
        float[][] matrix = Operators.fourier(IMAGE, Networks.mask(new Random(1), 60, 1)).matrix();
        for (int r = 0; r < 2; r++) {
            float[] signal =
                    GENERATOR.generate(
                            Vectors.picked(LATENTS, new int[] {3 * r, 3 * r + 1, 3 * r + 2}));
            for (int i = 0; i < 120; i++) {
                parts[120 * r + i] =
                        kept[i / 6] == 0 ? Float.NaN : (float) Vectors.dot(matrix[i], signal);
            }
        }
    }

    @AfterEach
    void close() {
        model.close();
    }

    private <T> T predict(Class<T> type, T input) throws TranslateException {
        try (var predictor =
                model.newPredictor(
                        new MlVampTranslatorFactory().newInstance(type, type, model, arguments))) {
            return predictor.predict(input);
        }
    }

    private byte[] file(String descr, boolean fortran, String shape) {
        String header =
                "{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n"
                        .formatted(descr, fortran ? "True" : "False", shape.replace(' ', ','));
        ByteBuffer bytes =
                ByteBuffer.allocate(10 + header.length() + 8 * parts.length)
                        .order(ByteOrder.LITTLE_ENDIAN)
                        .put("\u0093NUMPY\1\0".getBytes(StandardCharsets.ISO_8859_1))
                        .putShort((short) header.length())
                        .put(header.getBytes(StandardCharsets.US_ASCII))
                        .order(
                                descr.startsWith(">")
                                        ? ByteOrder.BIG_ENDIAN
                                        : ByteOrder.LITTLE_ENDIAN);
        for (int i = 0; i < parts.length; i++) {
            int n = i / 2;
            int element = fortran ? n % 2 * 60 + n / 2 % 4 * 15 + n / 8 % 5 * 3 + n / 40 : n;
            float part = parts[2 * element + i % 2];
            if (descr.endsWith("c16")) {
                bytes.putDouble(part);
            } else {
                bytes.putFloat(part);
            }
        }
        return bytes.array();
    }

    @ParameterizedTest
    @CsvSource({"<c8,false,2 4 5 3", ">c16,false,2 60", "<c16,true,2 4 5 3", "<f4,false,2 4 5 3 2"})
    void aFileIsInverted(String descr, boolean fortran, String shape) throws Exception {
        byte[] reply = predict(byte[].class, file(descr, fortran, shape));
        try (ZipInputStream zip = new ZipInputStream(new ByteArrayInputStream(reply))) {
            while (!zip.getNextEntry().getName().equals("latent.npy")) {
                zip.closeEntry();
            }
            assertArrayEquals(LATENTS, NpyArray.of("latent", zip.readAllBytes()).all(), 0.02f);
        }
    }

    @Test
    void aComplexArrayInMemoryTakesAMaskOfFrequencies() throws TranslateException {
        parts[6] = 1000;
        float[] mask = Vectors.filled(60, 1);
        mask[3] = 0;
        NDArray values = model.getNDManager().create(parts, new Shape(2, 4, 5, 3, 2)).complex();
        NDList input = new NDList(values, model.getNDManager().create(mask, new Shape(4, 5, 3)));
        assertArrayEquals(
                LATENTS, predict(NDList.class, input).get("latent").toFloatArray(), 0.02f);
    }

    @ParameterizedTest
    @CsvSource({
        "<f4,2 4 5 3,true,must be complex",
        "<f4,2 48,true,must be complex",
        "<c8,2 5 4 3,true,transpose",
        "<c8,2 4 3 3,true,every frequency",
        "<c8,2 4 5 3,false,set fourier"
    })
    void aMistakeIsRefused(String descr, String shape, boolean fourier, String words) {
        if (!fourier) {
            arguments.remove("fourier");
        }
        String message =
                assertThrows(
                                TranslateException.class,
                                () -> predict(byte[].class, file(descr, false, shape)))
                        .getMessage();
        assertTrue(message.contains(words), message);
    }
}
