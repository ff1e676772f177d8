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
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;

/** Turns pictures into requests. */
final class ImageRequests {

    /**
     * Makes the reader of pictures when one comes, since a model that makes none has no such
     * reader.
     */
    interface Maker {
        ImageRequests warningTo(BiConsumer<String, String> warnings);
    }

    private final Function<MaskedImage, Request<Inpainting>> reader;

    /** Refuses a request whose result would only be a copy of its picture. */
    private final Consumer<Request<?>> checkOfUnmasked;

    private final BiConsumer<String, String> warnings;

    /** Takes what receives each warning's topic and text. */
    ImageRequests(
            Function<MaskedImage, Request<Inpainting>> reader,
            Consumer<Request<?>> checkOfUnmasked,
            BiConsumer<String, String> warnings) {
        this.reader = reader;
        this.checkOfUnmasked = checkOfUnmasked;
        this.warnings = warnings;
    }

    /** Reads pictures as a whole-picture model's measurements. */
    ImageRequests(ImageCodec codec, BiConsumer<String, String> warnings) {
        this(
                input -> read(input, codec, warnings),
                request -> codec.checkSomethingIsHidden(request.measurements().get(0)),
                warnings);
    }

    Request<Inpainting> of(MaskedImage input) {
        return reader.apply(input);
    }

    private static Request<Inpainting> read(
            MaskedImage input, ImageCodec codec, BiConsumer<String, String> warnings) {
        Mask mask = codec.oriented(input.mask());
        Measurement measurement =
                codec.encode(new MaskedImage(input.image(), mask).withCondition(input.condition()));
        mask.warnings().forEach(text -> warnings.accept("mask", text));
        codec.faintness(measurement).ifPresent(text -> warnings.accept("levels", text));
        return new Request<>(
                List.of(measurement),
                posteriors -> codec.likeInput(input, codec.decode(measurement, posteriors.get(0))));
    }

    /** Returns a request for the picture alone. It cannot carry warnings, which are passed on. */
    Request<Image> ofPicture(MaskedImage input) {
        return of(input)
                .map(
                        result -> {
                            result.posterior()
                                    .warnings()
                                    .forEach(
                                            warning ->
                                                    warnings.accept(
                                                            warning.kind().name(), warning.text()));
                            return result.restored();
                        });
    }

    /** Returns the request in a picture whose transparent pixels are hidden. */
    Request<Image> ofImage(Image image) {
        return ofImage(image, Optional.empty(), new float[0]);
    }

    /** Returns the request in a file, whose reply is a PNG. */
    Request<byte[]> of(byte[] file, Optional<Mask> mask, float[] condition) {
        return ofImage(ImageFiles.decode(file), mask, condition).map(ImageFiles::toPng);
    }

    private Request<Image> ofImage(Image image, Optional<Mask> mask, float[] condition) {
        Request<Image> request =
                ofPicture(
                        new MaskedImage(image, mask.orElse(Mask.none())).withCondition(condition));
        if (mask.isEmpty()) {
            checkOfUnmasked.accept(request);
        }
        return request;
    }
}
