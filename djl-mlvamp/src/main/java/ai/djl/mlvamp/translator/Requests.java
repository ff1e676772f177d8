package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.LongStream;

/** Turns each kind of input into a request, whether it is solved whole or by windows. */
record Requests(Setup setup) {
    /** The most rows in a request. */
    static final int MAX_ROWS = 4096;

    /** The most values in a reply, which keeps a small request from asking for a huge one. */
    private static final long MAX_REPLY_VALUES = 14 << 20;

    Request<Posterior> ofMeasurement(Measurement input) {
        Measurement row = setup.arguments.isSet(Argument.HIDE_NAN) ? input.withNanHidden() : input;
        Setup sized = setup.forAxes(input.shape().map(ImageShapes::axes).orElse(List.of()));
        return new Request<>(sized, List.of(sized.withNoiseMap(row)), (rows, log) -> rows.get(0));
    }

    /** Reads arrays. Those that came as bytes are untrusted, and so are limited. */
    Request<List<ResultArray>> ofArrays(NamedArrays named, boolean limited) {
        Setup sized = setup.forAxes(named.values().shape());
        MeasurementArrays arrays = new MeasurementArrays(sized, named);
        List<ResultField> fields = arrays.fields();
        if (limited) {
            long perRow = fields.stream().mapToLong(one -> new Shape(one.rowShape()).size()).sum();
            // One whole signal is always allowed, since the model sets its size.
            checkRows(
                    arrays.count(),
                    Math.max(setup.takesAnySize() ? 0 : 1, MAX_REPLY_VALUES / perRow));
        }
        long rows = arrays.rows();
        List<String> notes = arrays.notes;
        Request.Reply<List<ResultArray>> reply =
                (posteriors, warnings) -> {
                    notes.forEach(note -> warnings.accept("levels", note));
                    return fields.stream()
                            .map(field -> ResultArray.of(field, posteriors, rows))
                            .toList();
                };
        return new Request<>(
                sized, LongStream.range(0, arrays.count()).mapToObj(arrays::read).toList(), reply);
    }

    /** Refuses more rows than a reply has room for, or than any request may have. */
    static void checkRows(long rows, long room) {
        if (rows > Math.min(room, MAX_ROWS)) {
            throw Faults.of(
                    "The request has %s rows, past this model's limit of %s rows of that size;"
                            + " split it",
                    rows, Math.min(room, MAX_ROWS));
        }
    }

    /**
     * Reads values, then optionally a mask, a condition and a noise map, by position or by name.
     * The arrays of the result belong to the values' manager.
     */
    Request<NDList> ofList(NDList input) {
        NamedArrays named = new NamedArrays();
        Map<String, NDManager> owners = new HashMap<>();
        for (NDArray array : input) {
            // An array in memory may carry any name from the computation that made it.
            String name = named.nameOf(NamedArrays.known(array.getName()).orElse(""));
            named.put(name, NdListWire.source(name, array));
            owners.put(name, array.getManager());
        }
        Request<List<ResultArray>> request = ofArrays(named, false);
        NDManager manager = Objects.requireNonNull(owners.get("values"));
        return request.map(results -> NdListWire.create(results, manager));
    }

    /** Reads values alone, whose reply is their estimate. */
    Request<NDArray> ofArray(NDArray values) {
        NamedArrays named = new NamedArrays().put("values", NdListWire.source("values", values));
        return passingOnWarnings(ofArrays(named, false).map(results -> restored(results, values)));
    }

    /** The estimate has the values' own shape and float type, where it can. */
    private static NDArray restored(List<ResultArray> results, NDArray like) {
        ResultArray estimate =
                results.stream()
                        .filter(one -> one.name().equals("restored"))
                        .findAny()
                        .orElseThrow();
        Shape shape =
                estimate.values().length == like.size()
                        ? like.getShape()
                        : new Shape(estimate.shape());
        NDArray array = like.getManager().create(estimate.values(), shape);
        return like.getDataType().isFloating() ? array.toType(like.getDataType(), false) : array;
    }

    /**
     * Reads a file. An image gives a PNG, and an {@code .npy} or {@code .npz} gives an {@code
     * .npz}.
     */
    Request<byte[]> ofBytes(byte[] file) {
        Wire numpy = new NumpyWire();
        return numpy.matches(Wire.checkSize(file))
                ? ofArrays(numpy.read(file), true).map(numpy::write)
                : ofImage(ImageFiles.decode(file)).map(ImageFiles::toPng);
    }

    /** Returns the request in a picture whose transparent pixels are hidden. */
    Request<Image> ofImage(Image image) {
        return ImageCodec.checkSomethingIsHidden(ofPicture(new MaskedImage(image, Mask.none())));
    }

    /** Returns a request for the picture alone. */
    Request<Image> ofPicture(MaskedImage input) {
        return passingOnWarnings(ofInpainting(input).map(Inpainting::restored));
    }

    Request<Inpainting> ofInpainting(MaskedImage input) {
        return ImageCodec.read(setup, input);
    }

    /** Is for an output that cannot carry its posteriors' warnings. */
    private static <O> Request<O> passingOnWarnings(Request<O> request) {
        return request.wrap(
                reply ->
                        (rows, log) -> {
                            O output = reply.from(rows, log);
                            for (Posterior row : rows) {
                                row.warnings()
                                        .forEach(one -> log.accept(one.kind().name(), one.text()));
                            }
                            return output;
                        });
    }
}
