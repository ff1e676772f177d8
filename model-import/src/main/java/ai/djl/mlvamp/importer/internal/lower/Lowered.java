package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.model.Generator;
import java.util.List;

/**
 * A generator, and what it takes to feed the original model the same sample.
 *
 * @param inputShape the main input's shape for one sample
 * @param labelShape the same for the label input; empty if there is none
 * @param indexedLabel whether the original takes a class index where we take it one-hot
 * @param batch the batch size that the original needs
 * @param nodes the operations that the generator stands for
 * @param widest the most values in one sample's tensor
 * @param warnings what was assumed, and may be wrong
 */
public record Lowered(
        Generator generator,
        Cut cut,
        List<Long> inputShape,
        List<Long> labelShape,
        boolean indexedLabel,
        long batch,
        List<Node> nodes,
        int widest,
        List<String> warnings) {

    private static final long MAX_BATCH_VALUES = 1 << 24;

    /** Returns this with another form of the same generator. */
    public Lowered with(Generator other) {
        return new Lowered(
                other, cut, inputShape, labelShape, indexedLabel, batch, nodes, widest, warnings);
    }

    /** Returns whether the original's fixed batch makes it too large to run for a check. */
    public boolean isTooLargeToRun() {
        return batch > MAX_BATCH_VALUES / widest;
    }
}
