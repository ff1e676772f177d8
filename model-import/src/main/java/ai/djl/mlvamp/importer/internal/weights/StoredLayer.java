package ai.djl.mlvamp.importer.internal.weights;

import java.util.List;

/**
 * The tensors under one prefix.
 *
 * @param form how the weights are stored
 * @param shape the shape of its weights, or of a batch norm's mean
 */
record StoredLayer(String prefix, WeightForm form, List<Long> shape) {

    /** What a layer's main tensor says of it. */
    enum Kind {
        DENSE,
        CONVOLUTION,
        BATCH_NORM,
        /** A PReLU, or a norm with no running statistics. */
        SCALE
    }

    Kind kind() {
        if (form == WeightForm.BATCH_NORM || form == WeightForm.KERAS_BATCH_NORM) {
            return Kind.BATCH_NORM;
        }
        return shape.size() > 2 ? Kind.CONVOLUTION : (shape.size() == 2 ? Kind.DENSE : Kind.SCALE);
    }

    boolean isKeras() {
        return form == WeightForm.KERAS
                || form == WeightForm.KERAS_NORM
                || form == WeightForm.KERAS_BATCH_NORM;
    }

    /** Returns its numbers of inputs and outputs; a transposed convolution swaps the two. */
    long[] sides() {
        int last = shape.size() - 1;
        return isKeras()
                ? new long[] {shape.get(Math.max(0, last - 1)), shape.get(last)}
                : new long[] {shape.get(Math.min(1, last)), shape.get(0)};
    }

    boolean isEmbedding() {
        return kind() == Kind.DENSE && prefix.matches("(?i).*emb[^.]*");
    }
}
