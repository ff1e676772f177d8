package ai.djl.mlvamp.internal.passes;

import ai.djl.mlvamp.internal.linear.Workspace;

/** The arithmetic of one step, on a batch. Operands are indexed by operand, row and value. */
interface Kernel {
    /** Returns the number of values in a row of the result. */
    int outputs();

    /** Returns the number of values that a row keeps for its pullback. */
    default int memoSize() {
        return 0;
    }

    void forward(
            float[][][] operands, float[][] result, float[][] memo, int rows, Workspace workspace);

    /** Sets one operand's cotangents. Cotangent n belongs to the forward pass's row n mod rows. */
    void pullback(int operand, Pullback request, Workspace workspace);
}
