package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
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
                if (header.type().isComplex()) {
                    continue;
                }
                tensors.put(
                        name.replaceFirst("\\.npy$", ""),
                        new StoredTensor(
                                header.shape(), () -> decode(archive.read(name), header, budget)));
            } catch (IllegalArgumentException e) {
                LOGGER.debug("Passing over {}: {}", name, e.getMessage());
            }
        }
        return tensors;
    }

    /** Returns the strides of C or Fortran order. */
    public static long[] strides(long[] shape, boolean fortranOrder) {
        long[] strides = Tensor.strides(shape);
        for (int axis = 0; fortranOrder && axis < shape.length; axis++) {
            strides[axis] = axis == 0 ? 1 : strides[axis - 1] * shape[axis - 1];
        }
        return strides;
    }

    private static Tensor decode(byte[] file, NpyHeader header, Budget budget) {
        if (file.length < header.length()) {
            throw Refusal.damaged("an array is shorter than its header");
        }
        long[] shape = StoredTensor.toArray(header.shape());
        ByteBuffer data =
                ByteBuffer.wrap(file)
                        .slice(header.length(), file.length - header.length())
                        .order(header.order());
        return Tensor.decode(
                data, header.type(), shape, 0, strides(shape, header.fortranOrder()), budget);
    }
}
