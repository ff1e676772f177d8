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
import java.nio.file.Path;
import java.util.Arrays;

/** Loads any decoder of 28x28 images from a file, and reports how sure it is of a hidden band. */
public final class OwnDecoder {

    private OwnDecoder() {}

    /** Takes the model file and an image. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run(Path.of(args[0]), Path.of(args[1]));
    }

    static Inpainting run(Path decoder, Path picture)
            throws IOException, ModelException, TranslateException {
        Criteria<MaskedImage, Inpainting> criteria =
                Criteria.builder()
                        .setTypes(MaskedImage.class, Inpainting.class)
                        .optModelPath(decoder)
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .optArgument("samples", 4)
                        .build();
        Image damaged = ImageFactory.getInstance().fromFile(picture);
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor()) {
            Inpainting result = predictor.predict(new MaskedImage(damaged, Mask.hideRows(10, 19)));
            System.out.println(result.posterior());
            System.out.println("Latent spread: " + Arrays.toString(result.posterior().latentStd()));
            System.out.println(result.samples().size() + " other plausible images");
            return result;
        }
    }
}
