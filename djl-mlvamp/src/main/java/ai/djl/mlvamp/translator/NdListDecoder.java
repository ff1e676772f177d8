package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * Decodes an {@code NDList} of values, then optionally a mask and a condition, by position or by
 * those names. The arrays of the result belong to the values' manager.
 */
final class NdListDecoder implements InvertingTranslator.Decoder<NDList, NDList> {

    private final Requests requests;

    NdListDecoder(Requests requests) {
        this.requests = requests;
    }

    @Override
    public Request<NDList> decode(NDList input) throws IOException {
        NamedArrays named = new NamedArrays();
        Map<String, NDManager> owners = new HashMap<>();
        for (NDArray array : input) {
            // An array in memory may carry any name from the computation that made it.
            String name = named.nameOf(NamedArrays.known(array.getName()).orElse(""));
            named.put(name, source(name, array));
            owners.put(name, array.getManager());
        }
        return requests.ofArrays(named, false)
                .map(results -> encode(results, Objects.requireNonNull(owners.get("values"))));
    }

    /**
     * Decodes values alone, whose reply is their estimate. It cannot carry warnings, which are
     * passed on.
     */
    Request<NDArray> decodeArray(NDArray values) throws IOException {
        NamedArrays named = new NamedArrays().put("values", source("values", values));
        return requests.ofArrays(named, false)
                .wrap(
                        all ->
                                (posteriors, warnings) -> {
                                    posteriors.forEach(
                                            posterior -> Requests.passOn(posterior, warnings));
                                    return restored(all.from(posteriors, warnings), values);
                                });
    }

    /** The estimate has the values' own shape and float type, where it can. */
    private static NDArray restored(List<ResultArray> results, NDArray like) {
        float[] estimate = {};
        Shape shape = like.getShape();
        for (ResultArray result : results) {
            if (result.name().equals("restored")) {
                estimate = result.values();
                shape = estimate.length == shape.size() ? shape : new Shape(result.shape());
            }
        }
        NDArray array = like.getManager().create(estimate, shape);
        return like.getDataType().isFloating() ? array.toType(like.getDataType(), false) : array;
    }

    private static NpyArray source(String name, NDArray array) {
        ByteBuffer data = array.isEmpty() ? ByteBuffer.allocate(0) : array.toByteBuffer();
        ElementType type = elementType(name, array.getDataType().name());
        return NpyArray.of(
                type, ImageShapes.axes(array.getShape()), data.order(ByteOrder.nativeOrder()));
    }

    /** Returns the element type that DJL calls by a name. */
    static ElementType elementType(String array, String dataType) {
        return Checks.choice(
                "The type of the " + array,
                dataType.equals("BOOLEAN") ? "bool" : dataType,
                ElementType.values());
    }

    static NDList encode(List<ResultArray> results, NDManager manager) {
        NDList list = new NDList();
        for (ResultArray result : results) {
            NDArray array = create(result, manager);
            array.setName(result.name());
            list.add(array);
        }
        return list;
    }

    private static NDArray create(ResultArray result, NDManager manager) {
        Shape shape = new Shape(result.shape());
        float[] values = result.values();
        if (result.type() == ElementType.BOOL) {
            // ONNX Runtime makes a boolean scalar only from a buffer.
            ByteBuffer flags = manager.allocateDirect(values.length);
            for (float value : values) {
                flags.put((byte) (value == 0 ? 0 : 1));
            }
            return manager.create(flags.rewind(), shape, DataType.BOOLEAN);
        }
        return result.type().isFloating()
                ? manager.create(values, shape)
                : manager.create(
                        IntStream.range(0, values.length).map(i -> (int) values[i]).toArray(),
                        shape);
    }
}
