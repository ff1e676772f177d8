package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.DifferentiableMap;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Tape;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.lang.ref.WeakReference;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A block on its engine, for inputs of one shape. Each call closes its arrays, or leaves them to a
 * tape.
 */
final class EngineMap implements DifferentiableMap {

    /** Computes an array from some of the rows. */
    private interface Piece {
        NDArray of(NDManager manager, int from, int to);
    }

    /** Gives the cotangents of some of the rows, from their outputs. */
    interface Cotangents {
        NDArray at(NDArray outputs, int from, int to);
    }

    final EngineBlock block;
    final Shape latent;

    /** The labels' shape, which has a size of 0 if there are none. */
    final Shape labels;

    /** Whether the block takes the index of a one-hot label. */
    final boolean indexed;

    final Shape output;

    /** The TorchScript archive that the block was loaded from, if it was. */
    final byte @Nullable [] archive;

    /** Whether the block takes a batch, and is not written or traced for one row. */
    private final boolean batches;

    /** Tries the block on inputs of some shapes, which have no batch axis. */
    EngineMap(
            EngineBlock block,
            Shape latent,
            Shape labels,
            boolean indexed,
            byte @Nullable [] archive) {
        this.block = block;
        this.latent = latent;
        this.labels = labels;
        this.indexed = indexed;
        this.archive = archive;
        Shape one = block.with(false, true, this::firstRun);
        output = one.dimension() > 1 && one.get(0) == 1 ? one.slice(1) : new Shape(one.size());
        batches = takesTwoRows();
    }

    @Override
    public float[][] forward(float[][] inputs, float[][] given) {
        return inPieces(
                inputs.length,
                false,
                (manager, from, to) -> run(arrays(manager, inputs, given, from, to)));
    }

    @Override
    public float[][] pullback(float[][] inputs, float[][] given, float[][] cotangents) {
        return pullback(
                inputs,
                given,
                (result, from, to) -> result.getManager().create(joined(cotangents, from, to)));
    }

    /** Returns the same for cotangents that are computed on the device. */
    float[][] pullback(float[][] inputs, float[][] given, Cotangents cotangents) {
        Piece piece =
                (manager, from, to) -> {
                    NDList arrays = arrays(manager, inputs, given, from, to);
                    NDArray leaf = track(arrays);
                    NDArray result = run(arrays);
                    return pulled(leaf, result, cotangents.at(result, from, to));
                };
        // DJL's mul(Number) and its kin let go of a number that the backward pass still reads. So a
        // pass that a garbage collection fell into counts only if the next one agrees with it.
        float[][] doubtful = null;
        while (true) {
            WeakReference<Object> uncollected = new WeakReference<>(new Object());
            float[][] pulled = inPieces(inputs.length, true, piece);
            if (archive != null
                    || !uncollected.refersTo(null)
                    || Arrays.deepEquals(pulled, doubtful)) {
                return pulled;
            }
            Interrupts.check();
            doubtful = pulled;
        }
    }

    /** A DJL block gets no tape, since it may have let go of such a number by then. */
    @Override
    public Optional<Tape> record(float[][] inputs, float[][] given) {
        if (archive == null || !(batches || inputs.length == 1)) {
            return Optional.empty();
        }
        return Optional.of(
                block.with(
                        true,
                        true,
                        manager -> new Pass(arrays(manager, inputs, given, 0, inputs.length))));
    }

    /** It owns its inputs too, as the engine reads their buffers in place. */
    private final class Pass implements Tape {
        private final NDList arrays;
        private final NDArray leaf;
        private final NDArray result;
        private final float[][] values;

        Pass(NDList inputs) {
            leaf = track(inputs);
            result = run(inputs);
            values = rows(result, (int) leaf.size(0));
            arrays = new NDList(inputs).addAll(new NDList(leaf, result));
            NDScope.unregister(arrays);
            arrays.detach();
        }

        @Override
        public float[][] values() {
            return values;
        }

        @Override
        public float[][] pullback(float[][] cotangents) {
            float[] all = joined(cotangents, 0, values.length);
            return block.with(
                    true,
                    true,
                    manager -> rows(pulled(leaf, result, manager.create(all)), values.length));
        }

        @Override
        public void close() {
            arrays.close();
        }
    }

    private static NDArray pulled(NDArray leaf, NDArray result, NDArray cotangents) {
        return EngineBlock.pullback(
                leaf,
                result,
                cotangents.reshape(result.getShape()).toType(result.getDataType(), false));
    }

    /** Returns the shape of one row's result, which must have a gradient in the latent alone. */
    private Shape firstRun(NDManager manager) {
        if (EngineImport.isTracked(run(zeros(manager, 1)))) {
            throw new Refusal(
                    "it reads trainable arrays that are not among its parameters, whose gradients a"
                            + " solve would change; get them from the ParameterStore");
        }
        NDList inputs = zeros(manager, 1);
        track(inputs);
        NDArray result = run(inputs);
        if (!EngineImport.isTracked(result)) {
            throw new Refusal(
                    "its output has no gradient in the latent. DJL's toType drops a gradient, and"
                        + " so does a TorchScript block that is not directly in a SequentialBlock");
        }
        return result.getShape();
    }

    /** Returns the latent as a leaf. The block gets a copy, which it may change in place. */
    private static NDArray track(NDList inputs) {
        NDArray leaf = inputs.head();
        leaf.setRequiresGradient(true);
        inputs.set(0, leaf.add(0));
        return leaf;
    }

    private boolean takesTwoRows() {
        try {
            Shape two = block.with(true, false, manager -> run(zeros(manager, 2)).getShape());
            return two.equals(new Shape(2).addAll(output));
        } catch (RuntimeException e) {
            return false;
        }
    }

    private float[][] inPieces(int count, boolean gradients, Piece piece) {
        List<float[]> rows = new ArrayList<>();
        int size = batches ? count : 1;
        while (rows.size() < count) {
            int from = rows.size();
            Collections.addAll(
                    rows,
                    block.with(
                            true,
                            gradients,
                            manager -> rows(piece.of(manager, from, from + size), size)));
        }
        return rows.toArray(float[][]::new);
    }

    private NDArray run(NDList inputs) {
        NDList outputs = block.forward(inputs);
        if (outputs.size() != 1 || !outputs.head().getDataType().isFloating()) {
            throw Refusal.of(
                    "it gives %s, and not one array of floats; give the decoder alone",
                    outputs.stream().map(NDArray::getDataType).toList());
        }
        return outputs.head();
    }

    private NDList zeros(NDManager manager, int count) {
        return arrays(
                manager,
                new float[count][(int) latent.size()],
                new float[count][(int) labels.size()],
                0,
                count);
    }

    private NDList arrays(NDManager manager, float[][] inputs, float[][] given, int from, int to) {
        Shape batch = new Shape(to - from);
        NDList arrays =
                new NDList(
                        manager.create(joined(inputs, from, to), batch.addAll(latent))
                                .toType(block.type(), false));
        if (labels.size() > 0) {
            NDArray own = manager.create(joined(given, from, to), batch.addAll(labels));
            arrays.add(indexed ? own.argMax(1) : own.toType(block.type(), false));
        }
        return arrays;
    }

    private static float[] joined(float[][] rows, int from, int to) {
        FloatBuffer all = FloatBuffer.allocate((to - from) * rows[from].length);
        Arrays.stream(rows, from, to).forEach(all::put);
        return all.array();
    }

    private static float[][] rows(NDArray array, int count) {
        FloatBuffer all = array.toType(DataType.FLOAT32, false).toByteBuffer().asFloatBuffer();
        float[][] rows = new float[count][all.remaining() / count];
        Arrays.stream(rows).forEach(all::get);
        return rows;
    }
}
