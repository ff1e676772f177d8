package ai.djl.mlvamp.model;

import ai.djl.ndarray.types.Shape;
import java.util.List;

/**
 * The network of a generator that is no chain of dense layers, such as a convolutional or residual
 * one, up to its output activation. Importers make graphs; the interface is not for implementing.
 * Immutable.
 */
public interface Graph {
    /**
     * One operation of a graph.
     *
     * @param operation what it does, in words
     * @param inputs the places in {@link #nodes()} of its operands
     * @param shape the shape of its result, with no batch axis
     */
    record Node(String operation, List<Integer> inputs, Shape shape) {}

    /** Returns the operations, each after its operands. */
    List<Node> nodes();

    /** Returns the number of values in a latent. */
    int latentSize();

    /** Returns the number of label inputs. */
    int conditionSize();

    /** Returns the number of values in the output. */
    int outputSize();

    /** Returns whether a second output holds the log variance of each output's noise. */
    boolean hasLogVariance();

    /** Returns the number of multiply-adds in one forward pass. */
    long multiplyAdds();

    /** Returns the output for one latent, followed by the log variances if there are any. */
    float[] apply(float[] latent, float[] condition);
}
