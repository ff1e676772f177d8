package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Finds and repairs the specks in a photograph, with no mask. */
public final class RemoveSpecks {

    private RemoveSpecks() {}

    /** Takes the photograph and the PNG to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<Image, Image> criteria =
                Criteria.builder()
                        .setTypes(Image.class, Image.class)
                        .optArtifactId("photo")
                        .optArgument("findDamage", true)
                        .build();
        Image photo = ImageFactory.getInstance().fromFile(Path.of(args[0]));
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor();
                var out = Files.newOutputStream(Path.of(args[1]))) {
            predictor.predict(photo).save(out, "png");
        }
    }
}
