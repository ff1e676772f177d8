package ai.djl.mlvamp.zoo;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import ai.djl.inference.Predictor;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ModelZoo;
import ai.djl.translate.TranslateException;
import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("slow")
class ZooTest {

    static List<String> ids() {
        return MlVampZoo.ARTIFACT_IDS.stream().filter(id -> !id.equals("photo")).toList();
    }

    private static <I, O> Criteria.Builder<I, O> criteria(
            Class<I> input, Class<O> output, String id) {
        return Criteria.builder()
                .setTypes(input, output)
                .optGroupId(MlVampZoo.GROUP_ID)
                .optArtifactId(id);
    }

    @ParameterizedTest
    @MethodSource("ids")
    void eachModelIsSmallDescribedAndTrueToOnnxRuntime(String id) throws Exception {
        try (InputStream in = MlVampZoo.open(id)) {
            assertTrue(in.readAllBytes().length <= 3_000_000);
        }
        try (var model =
                        criteria(NDList.class, NDList.class, id)
                                .optArgument("verify", true)
                                .build()
                                .loadModel();
                var forward = model.newPredictor()) {
            assertTrue(model.getProperty("import.check").startsWith("matches"));
            Stream.of("data", "recipe", "testElbo", "shape", "range")
                    .forEach(key -> assertNotNull(model.getProperty("metadata." + key), key));
            Shape latents =
                    new Shape(2, ((GeneratorBlock) model.getBlock()).generator().latentSize());
            assertEquals(
                    new Shape(2, 1, 28, 28),
                    forward.predict(new NDList(model.getNDManager().zeros(latents)))
                            .head()
                            .getShape());
        }
    }

    @ParameterizedTest
    @MethodSource("ids")
    void eachModelRestoresItsOwnImages(String id) throws Exception {
        try (var model = criteria(Measurement.class, Posterior.class, id).build().loadModel();
                var inverse = model.newPredictor()) {
            Generator generator = ((GeneratorBlock) model.getBlock()).generator();
            Random random = new Random(1);
            List<float[]> images =
                    Stream.generate(
                                    () ->
                                            generator.generate(
                                                    generator
                                                            .prior()
                                                            .sample(
                                                                    generator.latentSize(),
                                                                    random)))
                            .limit(20)
                            .toList();
            assertTrue(bandError(inverse, images) < 0.025);
        }
    }

    @Test
    void theMnistModelMatchesThePapersDecoder() throws Exception {
        Path file =
                Path.of(System.getProperty("shared.dir"), "data/mnist/t10k-images-idx3-ubyte.gz");
        assumeTrue(Files.exists(file), "MNIST's test images are not at " + file);
        List<float[]> images = new ArrayList<>();
        try (InputStream in = new GZIPInputStream(Files.newInputStream(file))) {
            in.skipNBytes(16);
            while (images.size() < 1000) {
                byte[] bytes = in.readNBytes(784);
                images.add(
                        Vectors.toFloats(
                                IntStream.range(0, 784)
                                        .mapToDouble(i -> (bytes[i] & 0xff) / 255.0)
                                        .toArray()));
            }
        }
        try (var model =
                        criteria(Measurement.class, Posterior.class, "mnist-vae")
                                .build()
                                .loadModel();
                var inverse = model.newPredictor()) {
            assertTrue(bandError(inverse, images) <= 0.0537);
        }
    }

    @Test
    void djlListsTheModels() {
        assertEquals(
                MlVampZoo.ARTIFACT_IDS.size(),
                ModelZoo.listModels().values().stream()
                        .flatMap(List::stream)
                        .filter(mrl -> mrl.getGroupId().equals(MlVampZoo.GROUP_ID))
                        .count());
    }

    private static double bandError(Predictor<Measurement, Posterior> inverse, List<float[]> images)
            throws TranslateException {
        boolean[] observed = Mask.hideRows(10, 19).observed(28, 28);
        List<Posterior> results =
                inverse.batchPredict(
                        images.stream().map(image -> Measurement.of(image, observed)).toList());
        return IntStream.range(0, images.size())
                .mapToDouble(
                        r -> {
                            float[] signal = results.get(r).signal();
                            return IntStream.range(280, 560)
                                    .mapToDouble(i -> Math.pow(signal[i] - images.get(r)[i], 2))
                                    .average()
                                    .orElseThrow();
                        })
                .average()
                .orElseThrow();
    }

    @Test
    void thePhotoModelTakesFilesAndRequestsOfAnySize() throws Exception {
        BufferedImage picture = new BufferedImage(21, 13, BufferedImage.TYPE_INT_ARGB);
        for (int i = 0; i < 21 * 13; i++) {
            picture.setRGB(i % 21, i / 21, i == 100 ? 0 : 0xff204000 + 8 * (i % 21));
        }
        ByteArrayOutputStream file = new ByteArrayOutputStream();
        ImageIO.write(picture, "png", file);
        Input request = new Input();
        request.add(file.toByteArray());
        try (var files = criteria(byte[].class, byte[].class, "photo").build().loadModel();
                var requests = criteria(Input.class, Output.class, "photo").build().loadModel();
                var ofFile = files.newPredictor();
                var ofRequest = requests.newPredictor()) {
            byte[] reply = ofFile.predict(file.toByteArray());
            assertArrayEquals(reply, ofRequest.predict(request).getData().getAsBytes());
            int filled = ImageIO.read(new ByteArrayInputStream(reply)).getRGB(100 % 21, 100 / 21);
            assertEquals(0xff2040, filled >>> 8);
            assertEquals(8 * (100 % 21), filled & 0xff, 1);
        }
    }

    @Test
    void thePhotoModelTakesArraysOfAnySize() throws Exception {
        try (InputStream in = MlVampZoo.open("photo")) {
            assertTrue(in.readAllBytes().length <= 3_000_000);
        }
        float[] ramp =
                Vectors.toFloats(
                        IntStream.range(0, 13 * 21).mapToDouble(i -> i % 21 / 25.0).toArray());
        float[] damaged = ramp.clone();
        damaged[100] = Float.NaN;
        try (var model =
                        criteria(NDList.class, NDList.class, "photo")
                                .optTranslatorFactory(new MlVampTranslatorFactory())
                                .optArgument("hideNan", true)
                                .build()
                                .loadModel();
                var predictor = model.newPredictor()) {
            NDList result =
                    predictor.predict(
                            new NDList(
                                    model.getNDManager().create(damaged, new Shape(1, 1, 13, 21))));
            assertArrayEquals(ramp, result.get("restored").toFloatArray(), 0.01f);
        }
    }
}
