package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Workspace;

/** The arithmetic of one step, on a batch. */
interface Kernel {
    /** Returns the number of values in a row of the result. */
    int outputs();

    /** Returns the number of values that a row keeps for its pullback. */
    default int memoSize() {
        return 0;
    }

    void forward(Forward pass, Workspace workspace);

    /** Multiplies cotangents of the result by the transposed Jacobian in one operand. */
    void pullback(int operand, Derivative request, Workspace workspace);

    /** Multiplies one operand's tangents by the Jacobian. This default suits a symmetric one. */
    default void pushforward(int operand, Derivative request, Workspace workspace) {
        pullback(operand, request, workspace);
    }
}
