package ai.djl.mlvamp.zoo;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.engine.EngineException;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import java.io.File;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An application that leaves PyTorch out, in a JVM of its own. */
@Tag("slow")
class WithoutPyTorchTest {

    @TempDir Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"pytorch-native-.*", "(pytorch-|onnxruntime).*"})
    void solvesWithoutTheseJars(String excluded) throws Exception {
        String classPath =
                Arrays.stream(System.getProperty("java.class.path").split(File.pathSeparator))
                        .filter(entry -> !new File(entry).getName().matches(excluded))
                        .collect(Collectors.joining(File.pathSeparator));
        Path log = folder.resolve("log");
        ProcessBuilder builder =
                new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-XX:TieredStopAtLevel=1",
                        "-Djava.awt.headless=true",
                        "-cp",
                        classPath,
                        WithoutPyTorchTest.class.getName());
        // DJL would otherwise find the natives in its cache, or download them.
        builder.environment().put("ENGINE_CACHE_DIR", folder.toString());
        builder.environment().put("DJL_OFFLINE", "true");
        builder.environment().put("OPT_OUT_TRACKING", "true");
        builder.directory(folder.toFile()).redirectErrorStream(true).redirectOutput(log.toFile());
        assertEquals(0, builder.start().waitFor(), Files.readString(log));
    }

    public static void main(String[] arguments) throws Exception {
        Path file = Path.of("decoder.onnx");
        try (InputStream in = MlVampZoo.open("mnist-vae")) {
            Files.copy(in, file);
        }
        try (var model =
                        Criteria.builder()
                                .setTypes(Measurement.class, Posterior.class)
                                .optModelPath(file)
                                .optEngine("MLVamp")
                                .optTranslatorFactory(new MlVampTranslatorFactory())
                                .build()
                                .loadModel();
                var predictor = model.newPredictor()) {
            Generator generator = ((GeneratorBlock) model.getBlock()).generator();
            float[] digit = generator.generate(new float[generator.latentSize()]);
            Measurement seen = Measurement.of(digit);
            assertArrayEquals(digit, predictor.predict(seen).signal(), 0.3f);
            try (InverseProblem problem = InverseProblem.builder(generator).build()) {
                assertArrayEquals(digit, problem.solve(seen).signal(), 0.3f);
            }
            EngineException refusal =
                    assertThrows(
                            EngineException.class, () -> model.getNDManager().zeros(new Shape(1)));
            assertTrue(refusal.getMessage().contains("pytorch-engine"), refusal.getMessage());
        }
        try (var model =
                        Criteria.builder()
                                .setTypes(MaskedImage.class, Inpainting.class)
                                .optGroupId(MlVampZoo.GROUP_ID)
                                .optArtifactId("mnist-vae")
                                .build()
                                .loadModel();
                var predictor = model.newPredictor()) {
            Image blank = ImageFactory.getInstance().fromPixels(opaque(), 28, 28);
            Inpainting result = predictor.predict(new MaskedImage(blank, Mask.hideRows(10, 19)));
            assertEquals(28, result.restored().getHeight());
        }
    }

    private static int[] opaque() {
        int[] pixels = new int[28 * 28];
        Arrays.fill(pixels, 0xff000000);
        return pixels;
    }
}
