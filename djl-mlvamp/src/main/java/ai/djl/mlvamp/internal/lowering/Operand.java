package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.DataType;
import org.jspecify.annotations.Nullable;

/** An array of a traced block: what the engine computed, and how the graph computes the same. */
final class Operand {
    private final Algebra algebra;
    private final NDArray array;
    private final long[] shape;

    /** Null if the values are constant. */
    private @Nullable Variable source;

    /** Takes the lowering's result for the array, in any shape, if there is one. */
    Operand(Algebra algebra, NDArray array, @Nullable Object lowered) {
        this.algebra = algebra;
        this.array = array;
        shape = array.getShape().getShape().clone();
        become(lowered);
    }

    static float[] floats(NDArray array) {
        try (NDArray copy = array.toType(DataType.FLOAT32, true)) {
            return copy.toFloatArray();
        }
    }

    NDArray array() {
        return array;
    }

    /** Returns the engine's shape, for a batch of one row. */
    long[] shape() {
        return shape.clone();
    }

    /** Returns whether this depends on the block's inputs. */
    boolean varies() {
        return source != null;
    }

    /** Records a change in place. */
    void become(@Nullable Object lowered) {
        source = lowered instanceof Variable ? (Variable) algebra.reshape(lowered, shape) : null;
    }

    /** Returns the array as the lowering takes it: a variable, or a constant tensor. */
    Object lowered() {
        return source == null ? new Tensor(shape, floats(array), false) : source;
    }

    /** Returns the values with no batch axis. */
    Value sample() {
        return algebra.sample(lowered());
    }
}
