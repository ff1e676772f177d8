package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Node;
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
 */
public record Lowered(
        Generator generator,
        Cut cut,
        List<Long> inputShape,
        List<Long> labelShape,
        boolean indexedLabel,
        long batch,
        List<Node> nodes) {}
