package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.modality.cv.transform.ToTensor;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.ndarray.types.Shape;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Restores rows 10 to 19 of a 28x28 digit, from an image to an {@code NDArray} and back. */
public final class TensorPipeline {

    private TensorPipeline() {}

    /** Takes the image to read and the PNG to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<NDList, NDList> criteria =
                Criteria.builder()
                        .setTypes(NDList.class, NDList.class)
                        .optGroupId("ai.djl.mlvamp")
                        .optArtifactId("mnist-vae")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .build();
        Image damaged = ImageFactory.getInstance().fromFile(Path.of(args[0]));
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor();
                var manager = model.getNDManager().newSubManager();
                var out = Files.newOutputStream(Path.of(args[1]))) {
            NDArray tensor =
                    new ToTensor().transform(damaged.toNDArray(manager, Image.Flag.GRAYSCALE));
            NDArray mask = manager.ones(new Shape(28, 28));
            mask.set(new NDIndex("10:20"), 0);
            NDArray restored = predictor.predict(new NDList(tensor, mask)).get("restored");
            // fromNDArray takes three channels of levels from 0 to 255, and no batch axis.
            NDArray rgb = restored.reshape(tensor.getShape()).broadcast(3, 28, 28).mul(255).round();
            ImageFactory.getInstance().fromNDArray(rgb).save(out, "png");
        }
    }
}
