package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/** Turns each kind of input into a request, whether it is solved whole or by windows. */
final class Requests {

    /** The most values in a reply, which keeps a small request from asking for a huge one. */
    private static final long MAX_REPLY_VALUES = 14 << 20;

    private static final long MAX_ROWS = 4096;

    private final Setup setup;

    private final Supplier<ImageCodec> codec;

    Requests(Setup setup) {
        this.setup = setup;
        codec = new Lazy<>(() -> new ImageCodec(setup));
    }

    /** Returns the codec, which is made only when asked for, since many models draw no pictures. */
    ImageCodec codec() {
        return codec.get();
    }

    Request<Posterior> ofMeasurement(Measurement input) {
        Measurement row = setup.arguments.isSet(Argument.HIDE_NAN) ? input.withNanHidden() : input;
        Setup sized = setup.forAxes(input.shape().map(ImageShapes::axes).orElse(List.of()));
        return new Request<>(
                List.of(MeasurementArrays.withNoiseMap(row, sized)),
                (posteriors, warnings) -> posteriors.get(0),
                sized,
                null);
    }

    /** Reads arrays. Those that came as bytes are untrusted, and so are limited. */
    Request<List<ResultArray>> ofArrays(NamedArrays named, boolean limited) throws IOException {
        Setup sized = setup.forAxes(named.values().shape());
        MeasurementArrays arrays = new MeasurementArrays(sized, named);
        List<ResultField> fields = arrays.fields();
        long perRow = fields.stream().mapToLong(field -> new Shape(field.rowShape()).size()).sum();
        // One whole signal is always allowed, since the model sets its size.
        long most =
                Math.max(
                        setup.slides() || setup.isFree() ? 0 : 1,
                        Math.min(MAX_ROWS, MAX_REPLY_VALUES / perRow));
        if (limited && arrays.count() > most) {
            throw Faults.of(
                    "The request has %s rows, past this model's limit of %s rows of that size;"
                            + " split it",
                    arrays.count(), most);
        }
        long rows = arrays.rows();
        List<String> notes = arrays.notes();
        return new Request<>(
                arrays.read(0, Math.toIntExact(arrays.count())),
                (posteriors, warnings) -> {
                    notes.forEach(note -> warnings.accept("levels", note));
                    return fields.stream()
                            .map(field -> ResultArray.of(field, posteriors, rows))
                            .toList();
                },
                sized,
                null);
    }

    /**
     * Reads a file. An image gives a PNG, and an {@code .npy} or {@code .npz} gives an {@code
     * .npz}.
     */
    Request<byte[]> ofBytes(byte[] file) throws IOException {

        Wire numpy = new NumpyWire();
        return numpy.matches(Wire.checkSize(file))
                ? ofArrays(numpy.read(file), true).map(numpy::write)
                : ofImageFile(file, Optional.empty(), new float[0]);
    }

    /** Returns the request in a picture's file, whose reply is a PNG. */
    Request<byte[]> ofImageFile(byte[] file, Optional<Mask> mask, float[] condition) {
        return ofImage(ImageFiles.decode(file), mask, condition).map(ImageFiles::toPng);
    }

    /** Returns the request in a picture whose transparent pixels are hidden. */
    Request<Image> ofImage(Image image) {
        return ofImage(image, Optional.empty(), new float[0]);
    }

    private Request<Image> ofImage(Image image, Optional<Mask> mask, float[] condition) {
        Request<Image> request =
                ofPicture(
                        new MaskedImage(image, mask.orElse(Mask.none())).withCondition(condition));
        if (mask.isEmpty()) {
            codec().checkSomethingIsHidden(request);
        }
        return request;
    }

    /** Returns a request for the picture alone. It cannot carry warnings, which are passed on. */
    Request<Image> ofPicture(MaskedImage input) {
        return ofInpainting(input)
                .wrap(
                        whole ->
                                (posteriors, warnings) ->
                                        alone(whole.from(posteriors, warnings), warnings));
    }

    Request<Inpainting> ofInpainting(MaskedImage input) {
        return codec().read(input);
    }

    private static Image alone(Inpainting result, BiConsumer<String, String> warnings) {
        passOn(result.posterior(), warnings);
        return result.restored();
    }

    static void passOn(Posterior posterior, BiConsumer<String, String> warnings) {
        for (Warning warning : posterior.warnings()) {
            warnings.accept(warning.kind().name(), warning.text());
        }
    }
}
