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
            ByteBuffer data = array.isEmpty() ? ByteBuffer.allocate(0) : array.toByteBuffer();
            named.put(
                    name,
                    NpyArray.of(
                            elementType(name, array.getDataType().name()),
                            ImageShapes.axes(array.getShape()),
                            data.order(ByteOrder.nativeOrder())));
            owners.put(name, array.getManager());
        }
        return requests.ofArrays(named, false)
                .map(results -> encode(results, Objects.requireNonNull(owners.get("values"))));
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
