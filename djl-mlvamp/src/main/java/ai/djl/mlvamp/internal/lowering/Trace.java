package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.nn.Block;
import ai.djl.nn.LambdaBlock;
import ai.djl.nn.ParallelBlock;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.training.ParameterStore;
import ai.djl.util.Pair;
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
            throw new Recorder.Untraceable(
                    "forward for " + outputs.size() + " outputs",
                    "a generator has one; give the decoder alone");
        }
        return Recorder.operand(algebra, outputs.head());
    }

    /** Returns the path to the innermost block whose forward pass fails. */
    String culprit(Block block) {
        return culprit(block, block.getClass().getSimpleName(), inputs);
    }

    private String culprit(Block block, String path, NDList given) {
        if (block instanceof SequentialBlock || block instanceof ParallelBlock) {
            NDList current = given;
            for (Pair<String, Block> child : block.getChildren()) {
                try {
                    NDList outputs = child.getValue().forward(store, current, false);
                    current = block instanceof SequentialBlock ? outputs : given;
                } catch (RuntimeException e) {
                    return culprit(child.getValue(), path + "/" + child.getKey(), current);
                }
            }
        }
        // An unnamed lambda carries the name of its synthetic class.
        boolean named =
                block instanceof LambdaBlock lambda
                        && !lambda.getName().matches(LambdaBlock.DEFAULT_NAME + "|.*\\$\\$.*|");
        return named ? path + " (" + ((LambdaBlock) block).getName() + ")" : path;
    }
}
