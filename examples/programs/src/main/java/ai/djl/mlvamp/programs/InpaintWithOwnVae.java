package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Restores ten rows of a picture with a decoder from a file, and saves the uncertainty too. */
public final class InpaintWithOwnVae {

    private InpaintWithOwnVae() {}

    /** Takes the model, the picture, and the two PNG files to write. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        Criteria<MaskedImage, Inpainting> criteria =
                Criteria.builder()
                        .setTypes(MaskedImage.class, Inpainting.class)
                        .optModelPath(Path.of(args[0]))
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .build();
        Image damaged = ImageFactory.getInstance().fromFile(Path.of(args[1]));
        Inpainting result;
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor()) {
            result = predictor.predict(new MaskedImage(damaged, Mask.hideRows(10, 19)));
        }
        result.posterior().warnings().forEach(warning -> System.err.println(warning.text()));
        try (var restored = Files.newOutputStream(Path.of(args[2]));
                var uncertainty = Files.newOutputStream(Path.of(args[3]))) {
            result.restored().save(restored, "png");
            result.uncertainty().save(uncertainty, "png");
        }
    }
}
