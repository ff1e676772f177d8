package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;

/**
 * A model input of zeros, which holds one request's place in a wrapping translator's batch.
 *
 * <p>A batchifier asks for one output for each row of the forward pass, so it needs real arrays to
 * stack. With no batchifier the list goes straight to {@code Predictor}, and has no batch axis,
 * which some engines refuse. It therefore calls itself empty, and {@code Predictor} skips the pass.
 */
final class StandIn extends NDList {

    private static final long serialVersionUID = 1L;

    private final transient Runnable inference;

    /** Stands for a whole batch, whose solve then runs as the model's inference. */
    StandIn(Runnable inference) {
        this.inference = inference;
    }

    StandIn(Generator generator, NDManager manager) {
        this(() -> {});
        add(manager.create(new float[generator.latentSize()], new Shape(generator.latentSize())));
        if (generator.conditionSize() > 0) {
            add(
                    manager.create(
                            new float[generator.conditionSize()],
                            new Shape(generator.conditionSize())));
        }
    }

    /** This is all that {@code Predictor} calls while it times the inference. */
    @Override
    public boolean isEmpty() {
        inference.run();
        return true;
    }
}
