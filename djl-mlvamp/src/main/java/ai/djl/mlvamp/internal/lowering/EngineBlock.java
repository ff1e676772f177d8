package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.pytorch.engine.PtNDArray;
import ai.djl.pytorch.engine.PtNDManager;
import ai.djl.pytorch.engine.PtSymbolBlock;
import ai.djl.pytorch.jni.IValueUtils;
import ai.djl.pytorch.jni.JniUtils;
import ai.djl.training.ParameterStore;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A private copy of a block's weights on DJL's PyTorch engine, which runs in evaluation mode with
 * gradients in its inputs alone. The garbage collector frees it. This is the only class that needs
 * PyTorch on the class path.
 *
 * <p>DJL's own calls will not do. {@code forward} either records no gradient of a TorchScript
 * module or puts it into training mode, and the JVM has one {@code GradientCollector}, which may be
 * the host's.
 */
final class EngineBlock {

    private static final Cleaner CLEANER = Cleaner.create();

    /** The shapes of the parameters, in order. */
    final List<Shape> weightShapes = new ArrayList<>();

    private final NDManager weights;
    private final Map<Parameter, NDArray> copies = new HashMap<>();
    private final List<UnaryOperator<NDList>> steps = new ArrayList<>();
    private DataType type = DataType.FLOAT32;

    private EngineBlock(Device device) {
        weights = NDManager.newBaseManager(device, "PyTorch");
        CLEANER.register(this, weights::close);
    }

    /** Copies a block, with its parameters as they are now. */
    static EngineBlock of(Block block, Device device) {
        EngineBlock copy = new EngineBlock(device);
        try (NDScope scope = new NDScope()) {
            scope.suppressNotUsedWarning();
            copy.append(block);
        }
        return copy;
    }

    /** Loads a TorchScript archive, to run one of its methods. */
    static EngineBlock of(byte[] archive, String method, Device device) {
        EngineBlock script = new EngineBlock(device);
        script.append(archive, method);
        return script;
    }

    /** Returns the float type of the weights. */
    DataType type() {
        return type;
    }

    /** Returns a manager for arrays that outlive a pass. */
    NDManager newManager() {
        return weights.newSubManager();
    }

    Device device() {
        return weights.getDevice();
    }

    /**
     * Does some work on arrays of a manager that is then closed.
     *
     * @param sweeps whether to close the other managers' new arrays too, as when a block multiplies
     *     a constant of its own by its input. A first call must not, as a block may cache an array.
     */
    <T> T with(boolean sweeps, boolean gradients, Function<NDManager, T> work) {
        boolean before = JniUtils.isGradMode();
        JniUtils.setGradMode(gradients);
        try (NDScope scope = sweeps ? new NDScope() : null;
                NDManager manager = weights.newSubManager()) {
            if (scope != null) {
                scope.suppressNotUsedWarning();
            }
            return work.apply(manager);
        } finally {
            JniUtils.setGradMode(before);
            Reference.reachabilityFence(this);
        }
    }

    /** Runs the block, inside {@link #with}. */
    NDList forward(NDList inputs) {
        NDList current = inputs;
        for (UnaryOperator<NDList> step : steps) {
            current = step.apply(current);
        }
        return current;
    }

    /**
     * Returns an output's transposed Jacobian in a leaf, times a cotangent. It may be called again.
     */
    static NDArray pullback(NDArray leaf, NDArray output, NDArray cotangent) {
        JniUtils.zeroGrad((PtNDArray) leaf);
        JniUtils.backward((PtNDArray) output, (PtNDArray) cotangent, true, false);
        return leaf.getGradient();
    }

    private void append(Block block) {
        if (block instanceof PtSymbolBlock script) {
            ByteArrayOutputStream archive = new ByteArrayOutputStream();
            JniUtils.writeModule(script, archive, false);
            append(archive.toByteArray(), "forward");
        } else if (block.getClass() == SequentialBlock.class
                && !((SequentialBlock) block).isReturnIntermediate()) {
            block.getChildren().values().forEach(this::append);
        } else {
            for (Parameter parameter : block.getParameters().values()) {
                NDArray copy =
                        weights.from(parameter.getArray().stopGradient())
                                .toDevice(device(), false)
                                .duplicate();
                copy.attach(weights);
                NDScope.unregister(copy);
                copies.put(parameter, noted(copy));
            }
            ParameterStore store = new CopyStore(weights, copies);
            steps.add(inputs -> block.forward(store, inputs, false));
        }
    }

    private void append(byte[] archive, String method) {
        PtSymbolBlock script;
        try {
            script =
                    JniUtils.loadModule(
                            (PtNDManager) weights, new ByteArrayInputStream(archive), true, false);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        JniUtils.enableInferenceMode(script);
        try (NDList parameters = JniUtils.moduleGetParams(script, (PtNDManager) weights)) {
            parameters.forEach(parameter -> noted(parameter).setRequiresGradient(false));
        }
        steps.add(
                inputs -> {
                    // DJL takes the method from the name of an extra array, and reads other names
                    // too.
                    NDList named = new NDList(inputs);
                    named.forEach(input -> input.setName(""));
                    named.add(inputs.head().getManager().zeros(new Shape()));
                    named.get(inputs.size()).setName("module_method:" + method);
                    return IValueUtils.forward(script, named, true);
                });
    }

    private NDArray noted(NDArray weight) {
        if (weightShapes.isEmpty() && weight.getDataType().isFloating()) {
            type = weight.getDataType();
        }
        weightShapes.add(weight.getShape());
        return weight;
    }

    /** Gives a block the copies in place of its own parameters. */
    private static final class CopyStore extends ParameterStore {

        private final Map<Parameter, NDArray> copies;

        CopyStore(NDManager manager, Map<Parameter, NDArray> copies) {
            super(manager, false);
            this.copies = copies;
        }

        @Override
        public @Nullable NDArray getValue(
                @Nullable Parameter parameter, Device device, boolean training) {
            return parameter == null ? null : copies.getOrDefault(parameter, parameter.getArray());
        }
    }
}
