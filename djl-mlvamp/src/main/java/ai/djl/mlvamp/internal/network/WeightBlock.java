package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.MatrixProduct;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Kept;
import java.util.Arrays;

/**
 * The part of a layer's weights between its kept inputs and its kept outputs, in native memory. It
 * is made by the cheapest copy that serves. One object serves one thread.
 */
public final class WeightBlock {
    /** Shorter rows are quicker to gather than to copy one by one. */
    private static final int LONG_ROW = 48;

    private final DenseLayer layer;

    private final NativeFloats gathered;
    private final float[] buffer;
    private final float[] otherBuffer;
    private NativeFloats block;

    /** Whether the block is outputs × inputs, and not the reverse. */
    private boolean byOutput;

    private int inputs;
    private int outputs;

    WeightBlock(DenseLayer layer) {
        this.layer = layer;

        gathered = new NativeFloats();
        block = gathered;
        buffer = new float[layer.outputs()];
        otherBuffer = new float[layer.outputs()];
    }

    /**
     * Picks the block and, while it is in cache, carries the kept inputs' variances to the kept
     * outputs as {@link #carry} does.
     */
    void select(Kept from, Kept to, float[] variances, float[] carried) {
        inputs = from.count();
        outputs = to.count();
        boolean allInputs = inputs == layer.inputs();
        boolean allOutputs = outputs == layer.outputs();
        byOutput = allInputs && !allOutputs && inputs >= LONG_ROW;
        if (allInputs && allOutputs) {
            block = layer.matrix.nativeColumns();
            carry(from, variances, carried);
            return;
        }
        block = gathered.reserve((long) inputs * outputs);
        if (byOutput) {
            float[][] rows = layer.rows.get();
            for (int n = 0; n < outputs; n++) {
                gathered.putRow(n, rows[to.units()[n]], inputs);
            }
            carry(from, variances, buffer);
            Vectors.gather(carried, buffer, to.units(), outputs);
            return;
        }
        Arrays.fill(carried, 0, outputs, 0);
        // Two columns at a time share the reading of the indices. An odd one out is paired with
        // itself.
        for (int j = 0; j < inputs; j += 2) {
            int next = Math.min(j + 1, inputs - 1);
            float[] first = layer.columns[from.units()[j]];
            float[] second = layer.columns[from.units()[next]];
            if (!allOutputs) {
                Vectors.gatherTwo(buffer, first, otherBuffer, second, to.units(), outputs);
                first = buffer;
                second = otherBuffer;
            }
            gathered.putRow(j, first, outputs);
            gathered.putRow(next, second, outputs);
            addSquares(carried, variances, j, first, next, second, outputs);
        }
    }

    /** Sets every output's variance, given those of some inputs, were these independent. */
    void carry(Kept from, float[] variances, float[] carried) {
        Arrays.fill(carried, 0);
        for (int j = 0; j < from.count(); j += 2) {
            int next = Math.min(j + 1, from.count() - 1);
            float[] first = layer.columns[from.units()[j]];
            float[] second = layer.columns[from.units()[next]];
            addSquares(carried, variances, j, first, next, second, layer.outputs());
        }
    }

    private static void addSquares(
            float[] sum, float[] variances, int j, float[] x, int next, float[] y, int count) {
        float other = next == j ? 0 : variances[next];
        if (variances[j] != 0 || other != 0) {
            Vectors.addTwoSquares(sum, variances[j], x, other, y, count);
        }
    }

    /** Takes rows of kept inputs to rows of kept outputs. */
    void forward(NativeFloats from, NativeFloats to, int rows) {
        MatrixProduct.multiply(from, block, byOutput, to, rows, outputs, inputs);
    }

    /** Takes rows of kept outputs back, by the transpose. */
    public void backward(NativeFloats from, NativeFloats to, int rows) {
        MatrixProduct.multiply(from, block, !byOutput, to, rows, inputs, outputs);
    }
}
