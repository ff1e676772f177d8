package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Restores rows 10 to 19 of a 28x28 digit with a zoo model. */
public final class InpaintWithZoo {

    private InpaintWithZoo() {}

    /** Takes the image to read and the PNG to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<MaskedImage, Image> criteria =
                Criteria.builder()
                        .setTypes(MaskedImage.class, Image.class)
                        .optGroupId("ai.djl.mlvamp")
                        .optArtifactId("mnist-vae")
                        .build();
        Image damaged = ImageFactory.getInstance().fromFile(Path.of(args[0]));
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor();
                var out = Files.newOutputStream(Path.of(args[1]))) {
            predictor.predict(new MaskedImage(damaged, Mask.hideRows(10, 19))).save(out, "png");
        }
    }
}
