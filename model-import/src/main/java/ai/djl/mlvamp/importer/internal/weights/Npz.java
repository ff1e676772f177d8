package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads NumPy's archives. Entries that are not numeric arrays are passed over, never unpickled. */
public final class Npz {

    private static final Logger LOGGER = LoggerFactory.getLogger(Npz.class);

    private Npz() {}

    /** Returns the arrays by name. */
    public static Map<String, StoredTensor> read(Archive archive, Budget budget) {
        Map<String, StoredTensor> tensors = new LinkedHashMap<>();
        for (String name : archive.names()) {
            byte[] start = archive.readStart(name, NpyHeader.MAX_LENGTH);
            try {
                NpyHeader header = NpyHeader.parse(start);
                Supplier<Tensor> loader = () -> decode(archive.read(name), header, budget);
                if (!header.type().isComplex()) {
                    tensors.put(
                            name.replaceFirst("\\.npy$", ""),
                            new StoredTensor(header.shape(), loader));
                }
            } catch (IllegalArgumentException e) {
                LOGGER.debug("Passing over {}: {}", name, e.getMessage());
            }
        }
        return tensors;
    }

    /** Decodes the array that follows its header in some bytes. */
    public static Tensor decode(byte[] file, NpyHeader header, Budget budget) {
        if (file.length < header.length()) {
            throw Refusal.damaged("an array is shorter than its header");
        }
        long[] shape = StoredTensor.toArray(header.shape());
        long[] strides = Tensor.strides(shape);
        for (int axis = 0; header.fortranOrder() && axis < shape.length; axis++) {
            strides[axis] = axis == 0 ? 1 : strides[axis - 1] * shape[axis - 1];
        }
        ByteBuffer data = ByteBuffer.wrap(file).position(header.length()).slice();
        return Tensor.decode(data.order(header.order()), header.type(), shape, 0, strides, budget);
    }
}
