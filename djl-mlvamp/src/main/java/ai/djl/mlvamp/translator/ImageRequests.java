package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.modality.cv.Image;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** Turns pictures into requests. */
final class ImageRequests {

    private final ImageCodec codec;
    private final Consumer<String> warnings;

    ImageRequests(ImageCodec codec, Consumer<String> warnings) {
        this.codec = codec;
        this.warnings = warnings;
    }

    Request<Inpainting> of(MaskedImage input) {
        Mask mask = codec.oriented(input.mask());
        Measurement measurement =
                codec.encode(new MaskedImage(input.image(), mask).withCondition(input.condition()));
        mask.warnings().forEach(warnings);
        codec.faintness(measurement).ifPresent(warnings);
        return new Request<>(
                List.of(measurement), posteriors -> codec.decode(measurement, posteriors.get(0)));
    }

    /** Returns a request for the picture alone. It cannot carry a note, which becomes a warning. */
    Request<Image> ofPicture(MaskedImage input) {
        return of(input)
                .map(
                        result -> {
                            if (!result.posterior().note().isEmpty()) {
                                warnings.accept(result.posterior().note());
                            }
                            return result.restored();
                        });
    }

    /** Returns the request in a file, whose reply is a PNG. */
    Request<byte[]> of(byte[] file, Optional<Mask> mask, float[] condition) {
        Image image = ImageFiles.decode(file);
        Request<Image> request =
                ofPicture(
                        new MaskedImage(image, mask.orElse(Mask.none())).withCondition(condition));
        if (mask.isEmpty()) {
            codec.checkSomethingIsHidden(request.measurements().get(0));
        }
        return request.map(ImageFiles::toPng);
    }
}
