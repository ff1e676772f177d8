package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.training.ParameterStore;
import org.jspecify.annotations.Nullable;

/** One forward pass of a block on {@link Recorder}s. */
final class Trace {
    private final Algebra algebra = new Algebra(1, false, Budget.ample());
    private final NDList inputs = new NDList();
    private final ParameterStore store;

    /** Takes a latent, and then perhaps its labels. */
    Trace(NDList given) {
        for (NDArray array : given) {
            int size = Math.toIntExact(array.size());
            Operation input =
                    inputs.isEmpty() ? new Operation.Latent(size) : new Operation.Labels(size);
            inputs.add(
                    Recorder.wrap(
                            algebra,
                            array.duplicate(),
                            Variable.of(new long[] {size}, algebra.add(input))));
        }
        // Parameters are stand-ins too, so that one may be an operator's left operand.
        store =
                new ParameterStore(given.getManager(), false) {
                    @Override
                    public @Nullable NDArray getValue(
                            @Nullable Parameter parameter, Device device, boolean training) {
                        NDArray array = super.getValue(parameter, device, training);
                        return array == null ? null : Recorder.wrap(algebra, array, null);
                    }
                };
    }

    /** Returns a block's output. */
    Operand run(Block block) {
        NDList outputs = block.forward(store, inputs, false);
        if (outputs.size() != 1) {
            throw new Refusal("gives " + outputs.size() + " outputs");
        }
        return Recorder.operand(algebra, outputs.head());
    }
}
