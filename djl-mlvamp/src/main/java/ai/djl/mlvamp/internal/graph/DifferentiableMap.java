package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Tape;
import java.util.Optional;

/**
 * A function of rows that is computed outside our kernels, by an engine or a user's code. It keeps
 * nothing between calls, so threads share it. It may change the arrays that it is given.
 */
public interface DifferentiableMap {

    /** Returns the value at each input, with its labels. */
    float[][] forward(float[][] inputs, float[][] labels);

    /** Returns the transposed Jacobian at each input, times its cotangent. */
    float[][] pullback(float[][] inputs, float[][] labels, float[][] cotangents);

    /** Runs forwards so that pullbacks need not do so again, if it can. */
    default Optional<Tape> record(float[][] inputs, float[][] labels) {
        return Optional.empty();
    }
}
