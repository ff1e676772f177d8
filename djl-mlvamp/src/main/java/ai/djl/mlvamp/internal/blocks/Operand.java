package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** An array of a traced block: what the engine computed, and how the graph computes the same. */
final class Operand {
    private final GraphBuilder graph;
    private final NDArray array;
    private final int[] shape;

    /** Holds the array's values in any shape; null if they are constant. */
    private @Nullable Value source;

    Operand(GraphBuilder graph, NDArray array, @Nullable Value source) {
        this.graph = graph;
        this.array = array;
        this.source = source;
        shape = ints(array.getShape());
    }

    static int[] ints(Shape shape) {
        return Arrays.stream(shape.getShape()).mapToInt(Math::toIntExact).toArray();
    }

    static float[] floats(NDArray array) {
        try (NDArray copy = array.toType(DataType.FLOAT32, true)) {
            return copy.toFloatArray();
        }
    }

    /** A trace runs on a batch of one row, and the graph leaves that axis out. */
    static int batchAxes(int[] shape) {
        return shape.length > 1 && shape[0] == 1 ? 1 : 0;
    }

    static int[] withoutBatch(int[] shape) {
        return shape.length == 0
                ? new int[] {1}
                : Arrays.copyOfRange(shape, batchAxes(shape), shape.length);
    }

    NDArray array() {
        return array;
    }

    /** Returns the engine's shape. */
    int[] shape() {
        return shape.clone();
    }

    /** Returns whether this depends on the block's inputs. */
    boolean varies() {
        return source != null;
    }

    /** Records a change in place. */
    void become(Value value) {
        source = value;
    }

    /** Returns the values of a layer's parameter. */
    float[] constant() {
        if (varies()) {
            throw new IllegalArgumentException("its weights depend on the latent");
        }
        return floats(array);
    }

    /** Returns the graph's number for one of the engine's axes, which may count from the end. */
    int axis(int axis) {
        return Math.floorMod(axis, shape.length) - batchAxes(shape);
    }

    /** Returns the values in whichever shape needs no further operation. */
    Value anyShape() {
        return source == null ? value() : source;
    }

    /** Returns the values with no batch axis. */
    Value value() {
        Value value = as(withoutBatch(shape));
        source = varies() ? value : null;
        return value;
    }

    Value as(int... wanted) {
        if (source == null) {
            return graph.add(new Operation.Constant(wanted, floats(array)));
        }
        return Arrays.equals(source.shape(), wanted)
                ? source
                : graph.add(new Operation.Reshape(wanted), source);
    }
}
