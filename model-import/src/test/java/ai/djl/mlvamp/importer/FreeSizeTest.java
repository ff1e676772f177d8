package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import ai.djl.repository.zoo.ZooModel;
import ai.djl.translate.TranslateException;
import java.awt.image.BufferedImage;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** One predictor of a decoder with free sides restores data of any size. */
class FreeSizeTest {

    private static <I, O> ZooModel<I, O> load(
            Class<I> in, Class<O> out, Map<String, Object> arguments) throws Exception {
        return Criteria.builder()
                .setTypes(in, out)
                .optModelPath(Path.of("src/test/resources/engine/free.onnx"))
                .optEngine("MLVamp")
                .optOption("verify", "false")
                .optArguments(arguments)
                .optTranslatorFactory(new MlVampTranslatorFactory())
                .build()
                .loadModel();
    }

    @Test
    void eachRowOfABatchTakesItsOwnSize() throws Exception {
        try (var model = load(Measurement.class, Posterior.class, Map.of("noiseStd", 0.001));
                var predictor = model.newPredictor()) {
            List<Measurement> rows = new ArrayList<>();
            for (Shape shape : List.of(new Shape(1, 7, 11), new Shape(1, 9, 6))) {
                Generator sized =
                        Generators.of(model).forSize((int) shape.get(1), (int) shape.get(2));
                rows.add(
                        Measurement.of(
                                        sized.generate(
                                                Vectors.normal(sized.latentSize(), new Random(1))))
                                .withShape(shape));
            }
            List<Posterior> results = predictor.batchPredict(rows);
            for (int r = 0; r < rows.size(); r++) {
                assertArrayEquals(rows.get(r).values(), results.get(r).signal(), 0.02f);
            }
            Measurement flat = Measurement.of(new float[77]);
            assertTrue(
                    assertThrows(TranslateException.class, () -> predictor.predict(flat))
                            .getMessage()
                            .contains("imageShape"));
        }
    }

    @Test
    void aShrunkPictureComesBackAtItsWholeSize() throws Exception {
        Image small =
                new BufferedImageFactory()
                        .fromImage(new BufferedImage(5, 3, BufferedImage.TYPE_BYTE_GRAY));
        try (var model = load(Image.class, Image.class, Map.of("downsample", 2, "range", "0,1"));
                var predictor = model.newPredictor()) {
            Image whole = predictor.predict(small);
            assertEquals(List.of(10, 6), List.of(whole.getWidth(), whole.getHeight()));
        }
    }

    @Test
    void imageShapeFixesTheSize() throws Exception {
        try (var model = load(Measurement.class, Posterior.class, Map.of("imageShape", "7x11"));
                var predictor = model.newPredictor()) {
            assertEquals(77, predictor.predict(Measurement.of(new float[77])).signal().length);
        }
    }
}
