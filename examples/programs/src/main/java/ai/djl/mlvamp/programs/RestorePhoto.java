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

/** Fills the scratches in a photograph of any size. */
public final class RestorePhoto {

    private RestorePhoto() {}

    /** Takes the photograph, a mask that is black on the scratches, and the PNG to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<MaskedImage, Image> criteria =
                Criteria.builder()
                        .setTypes(MaskedImage.class, Image.class)
                        .optArtifactId("photo")
                        .build();
        Image photo = ImageFactory.getInstance().fromFile(Path.of(args[0]));
        Mask mask = Mask.fromImage(ImageFactory.getInstance().fromFile(Path.of(args[1])));
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor();
                var out = Files.newOutputStream(Path.of(args[2]))) {
            predictor.predict(new MaskedImage(photo, mask)).save(out, "png");
        }
    }
}
