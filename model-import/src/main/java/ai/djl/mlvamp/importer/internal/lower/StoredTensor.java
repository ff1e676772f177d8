package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.List;
import java.util.function.Supplier;

/** A tensor in a file, which is decoded only if it is used. */
public record StoredTensor(List<Long> shape, Supplier<Tensor> loader) {

    /** Returns a shape as an array. */
    public static long[] toArray(List<Long> shape) {
        return shape.stream().mapToLong(Long::longValue).toArray();
    }

    /** Decodes the tensor. */
    public Tensor load() {
        return loader.get();
    }
}
