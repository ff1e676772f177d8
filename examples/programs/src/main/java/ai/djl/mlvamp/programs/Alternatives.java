package ai.djl.mlvamp.programs;

import ai.djl.ModelException;
import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.cv.Image;
import ai.djl.modality.cv.ImageFactory;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Path;

/** Hides the top 20 rows of a 28x28 digit, and prints each distinct digit that it could be. */
public final class Alternatives {

    private Alternatives() {}

    /** Takes the file of a decoder with outputs from 0 to 1, and an image. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        run(Path.of(args[0]), Path.of(args[1]));
    }

    static Posterior run(Path decoder, Path picture)
            throws IOException, ModelException, TranslateException {
        Criteria<MaskedImage, Inpainting> criteria =
                Criteria.builder()
                        .setTypes(MaskedImage.class, Inpainting.class)
                        .optModelPath(decoder)
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .optArgument("starts", 32)
                        .optArgument("samples", 4)
                        .build();
        Image digit = ImageFactory.getInstance().fromFile(picture);
        try (var model = criteria.loadModel();
                var predictor = model.newPredictor()) {
            Inpainting result = predictor.predict(new MaskedImage(digit, Mask.hideRows(0, 19)));
            for (Posterior.Component mode : result.posterior().components()) {
                System.out.println(Math.round(100 * mode.weight()) + "% likely:");
                float[] pixels = mode.signal();
                for (int i = 0; i < pixels.length; i++) {
                    System.out.print((pixels[i] > 0.4 ? "#" : ".") + (i % 28 == 27 ? "\n" : ""));
                }
            }
            return result.posterior();
        }
    }
}
