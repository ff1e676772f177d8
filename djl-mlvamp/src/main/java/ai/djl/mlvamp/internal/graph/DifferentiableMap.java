package ai.djl.mlvamp.internal.graph;

/**
 * A function of rows that is computed outside our kernels, by an engine or a user's code. It keeps
 * nothing between calls, so threads share it. It may change the arrays that it is given.
 */
public interface DifferentiableMap {

    /** Returns the value at each input, with its labels. */
    float[][] forward(float[][] inputs, float[][] labels);

    /** Returns the transposed Jacobian at each input, times its cotangent. */
    float[][] pullback(float[][] inputs, float[][] labels, float[][] cotangents);
}
