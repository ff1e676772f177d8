package ai.djl.mlvamp.training;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.training.DefaultTrainingConfig;
import ai.djl.training.GradientCollector;
import ai.djl.training.ParameterStore;
import ai.djl.training.Trainer;
import ai.djl.training.initializer.Initializer;
import ai.djl.training.loss.Loss;
import ai.djl.training.optimizer.Adam;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.function.DoubleSupplier;
import java.util.function.Function;
import java.util.stream.Stream;

/** Gradient descent on one block, with DJL's PyTorch engine. */
final class Descent implements AutoCloseable {
    private static final int MOST_FAILURES = 50;

    /** The engine has one random generator and one gradient collector, so runs take turns. */
    private static final Semaphore ENGINE = new Semaphore(1);

    private final Block block;
    private final Model model;
    private final Trainer trainer;

    /** Waits for the engine. */
    Descent(Block block, Optimizer optimizer, Initializer initializer) {
        this.block = block;
        model = Model.newInstance("vae", Device.cpu(), "PyTorch");
        model.setBlock(block);
        // The block computes its own loss; the trainer only needs one to be named.
        DefaultTrainingConfig config = new DefaultTrainingConfig(Loss.l1Loss());
        config.optOptimizer(optimizer).optInitializer(initializer, Parameter.Type.WEIGHT);
        trainer = model.newTrainer(config.optDevices(new Device[] {Device.cpu()}));
        try {
            ENGINE.acquire();
        } catch (InterruptedException e) {
            trainer.close();
            model.close();
            Thread.currentThread().interrupt();
            throw Interrupts.stopped();
        }
    }

    /** Returns Adam, with moments that close with the weights. DJL's own are never freed. */
    static Optimizer adam(Tracker rate) {
        return new Adam(Optimizer.adam().optLearningRateTracker(rate)) {
            @Override
            protected NDArray withDefaultState(
                    Map<String, Map<Device, NDArray>> state,
                    String key,
                    Device device,
                    Function<String, NDArray> zeros) {
                return state.computeIfAbsent(key, id -> new HashMap<>())
                        .computeIfAbsent(device, cpu -> zeros.apply(key));
            }
        };
    }

    /** Returns an array of draws that leave the engine's random stream alone. */
    static NDArray draw(NDManager manager, Shape shape, DoubleSupplier source) {
        double[] values = Doubles.of(Math.toIntExact(shape.size()), i -> source.getAsDouble());
        return manager.create(Vectors.toFloats(values), shape);
    }

    /**
     * Returns x·factor, for use in a loss. DJL's {@code mul(Number)} lets the garbage collector
     * free the factor, which PyTorch reads again in the backward pass. This one lives as long as x.
     */
    static NDArray times(NDArray x, float factor) {
        return x.mul(x.getManager().create(factor));
    }

    NDManager manager() {
        return model.getNDManager();
    }

    /** Gives the block its first parameters, unless it has loaded some. */
    void initialise(Shape... inputs) {
        if (!block.isInitialized()) {
            trainer.initialize(inputs);
        }
        block.freezeParameters(false);
    }

    /** Returns the block's outputs, and learns nothing. */
    NDList evaluate(NDList inputs) {
        return block.forward(new ParameterStore(inputs.getManager(), false), inputs, false);
    }

    /** Takes one step down a loss of the block's outputs, and returns those outputs. */
    NDList step(NDList inputs, Function<NDList, NDArray> loss) {
        Interrupts.check();
        for (int attempt = 0; attempt < MOST_FAILURES; attempt++) {
            NDList outputs;
            try (GradientCollector collector = collector()) {
                outputs = trainer.forward(inputs);
                collector.backward(loss.apply(outputs));
            }
            if (hasFiniteGradients()) {
                trainer.step();
                return outputs;
            }
        }
        throw new IllegalArgumentException("The training overflowed; lower `learningRate`");
    }

    @Override
    public void close() {
        ENGINE.release();
        trainer.close();
        model.close();
    }

    private GradientCollector collector() {
        try {
            return trainer.newGradientCollector();
        } catch (IllegalStateException e) {
            throw new IllegalStateException(
                    "Training needs PyTorch's one GradientCollector, but this program has it open;"
                            + " close it first",
                    e);
        }
    }

    /**
     * Returns whether the gradients are finite, and zeroes them if not. On some processors,
     * PyTorch's convolutions now and then give NaN for a finite loss, and the same step succeeds
     * when it is taken again.
     */
    private boolean hasFiniteGradients() {
        try (NDScope temporaries = new NDScope()) {
            temporaries.suppressNotUsedWarning();
            Stream<NDArray> weights =
                    block.getParameters().values().stream().map(Parameter::getArray);
            List<NDArray> gradients = weights.map(NDArray::getGradient).toList();
            boolean finite =
                    gradients.stream().allMatch(g -> Float.isFinite(g.square().sum().getFloat()));
            if (!finite) {
                gradients.forEach(values -> values.set(new NDIndex(":"), 0));
            }
            return finite;
        }
    }
}
