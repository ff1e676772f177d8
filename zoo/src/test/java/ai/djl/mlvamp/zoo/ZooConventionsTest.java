package ai.djl.mlvamp.zoo;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.Classifications;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.translator.ImageClassificationTranslatorFactory;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ModelLoader;
import ai.djl.repository.zoo.ModelNotFoundException;
import ai.djl.repository.zoo.ModelZoo;
import java.io.FileNotFoundException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ZooConventionsTest {

    private static Criteria.Builder<NDList, NDList> arrays() {
        return Criteria.builder().setTypes(NDList.class, NDList.class);
    }

    /**
     * Offers criteria to each of our loaders, and returns the models that load. {@code loadModel}
     * would also try DJL's own zoos, which go to the network even when DJL is offline.
     */
    private static List<String> loaded(Criteria.Builder<?, ?> criteria) throws Exception {
        List<String> names = new ArrayList<>();
        for (ModelLoader loader : ModelZoo.getModelZoo(MlVampZoo.GROUP_ID).getModelLoaders()) {
            try (var model = loader.loadModel(criteria.build())) {
                names.add(model.getName());
            } catch (ModelNotFoundException e) {
                assertTrue(e.getMessage().contains("optArtifactId"), e.getMessage());
            }
        }
        return names;
    }

    @Test
    void declinesCriteriaThatDoNotAskForIt() throws Exception {
        for (Criteria.Builder<?, ?> criteria :
                List.of(
                        arrays(),
                        arrays().optModelName("decoder"),
                        arrays().optEngine("MLVamp"),
                        arrays().optGroupId(MlVampZoo.GROUP_ID).optModelName("decoder"),
                        arrays().optArtifactId("mnist-vae").optModelName("mnist-vae-deep"),
                        Criteria.builder()
                                .setTypes(Image.class, Classifications.class)
                                .optModelName("resnet18")
                                .optTranslatorFactory(
                                        new ImageClassificationTranslatorFactory()))) {
            assertEquals(List.of(), loaded(criteria));
        }
    }

    @Test
    void aBareNameMeansTheApplicationsOwnModelWhereItHasSome(@TempDir Path folder)
            throws Exception {
        System.setProperty("ai.djl.repository.zoo.location", folder.toUri().toString());
        try {
            assertEquals(List.of(), loaded(arrays().optModelName("mnist-vae")));
        } finally {
            System.clearProperty("ai.djl.repository.zoo.location");
        }
    }

    @Test
    void servesTheModelThatIsNamed() throws Exception {
        assertEquals(List.of("mnist-vae"), loaded(arrays().optArtifactId("mnist-vae")));
        assertEquals(List.of("mnist-vae"), loaded(arrays().optModelName("mnist-vae")));
        assertEquals(
                List.of("mnist-vae-deep"),
                loaded(arrays().optGroupId(MlVampZoo.GROUP_ID).optModelName("mnist-vae-deep")));
        try (var model =
                ModelZoo.getModelZoo(MlVampZoo.GROUP_ID)
                        .getModelLoader("mnist-vae")
                        .loadModel(arrays().build())) {
            assertEquals("mnist-vae", model.getName());
            assertThrows(FileNotFoundException.class, () -> model.getArtifact("synset.txt"));
        }
    }

    @Test
    void honoursTheFactoryArgumentAndTheOptions() throws Exception {
        try (var model =
                        arrays().optArtifactId("mnist-vae")
                                .optArgument(
                                        "translatorFactory",
                                        MlVampTranslatorFactory.class.getName())
                                .optOption("noiseStd", "0.25")
                                .build()
                                .loadModel();
                var inverse = model.newPredictor()) {
            NDList result = inverse.predict(new NDList(model.getNDManager().zeros(new Shape(784))));
            assertEquals(0.25f, result.get("noise_std").getFloat());
        }
        assertThrows(
                IllegalArgumentException.class,
                () ->
                        loaded(
                                arrays().optArtifactId("mnist-vae")
                                        .optArgument("translatorFactory", "no.such.Factory")));
    }

    @Test
    void isListedUnderAnyContextClassLoader() {
        int count = ModelZoo.listModels().values().stream().mapToInt(List::size).sum();
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        thread.setContextClassLoader(ClassLoader.getPlatformClassLoader());
        try {
            assertEquals(count, ModelZoo.listModels().values().stream().mapToInt(List::size).sum());
        } finally {
            thread.setContextClassLoader(usual);
        }
    }
}
