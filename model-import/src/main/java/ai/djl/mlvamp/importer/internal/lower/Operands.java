package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/** A node's evaluated inputs, each a {@link Tensor} or a {@link Variable}, or absent. */
final class Operands {

    final Node node;
    final Budget budget;

    /** The batch size that the file fixes; the lowering itself runs one sample. */
    final long fixedBatch;

    private final List<Optional<Object>> values;

    Operands(Node node, List<Optional<Object>> values, long fixedBatch, Budget budget) {
        this.node = node;
        this.values = values;
        this.fixedBatch = fixedBatch;
        this.budget = budget;
    }

    static long[] shapeOf(Object value) {
        return value instanceof Tensor tensor ? tensor.shape() : ((Variable) value).shape();
    }

    List<Object> all() {
        return IntStream.range(0, Math.max(1, values.size())).mapToObj(this::get).toList();
    }

    boolean has(int index) {
        return index < values.size() && values.get(index).isPresent();
    }

    Object get(int index) {
        if (!has(index)) {
            throw new Refusal("it lacks input " + index);
        }
        return values.get(index).orElseThrow();
    }

    long[] shape(int index) {
        return shapeOf(get(index));
    }

    Flow flow(int index) {
        if (get(index) instanceof Variable variable) {
            return variable.flow();
        }
        throw new Refusal(
                "its input "
                        + index
                        + " is a constant, which is not supported here; export with constant"
                        + " folding");
    }

    Tensor constant(int index) {
        if (get(index) instanceof Tensor tensor) {
            return tensor;
        }
        throw new Refusal("its input " + index + " depends on the latent, but must be a constant");
    }

    /** Returns a value that older opsets give as an attribute and newer ones as an input. */
    Optional<Tensor> setting(String attribute, int index) {
        return has(index) ? Optional.of(constant(index)) : node.tensor(attribute);
    }

    Object move(Object value, Rearrangement move) {
        if (value instanceof Tensor tensor) {
            return move.apply(tensor, budget);
        }
        Variable variable = (Variable) value;
        return move.sources == null && Arrays.equals(move.shape, variable.shape())
                ? variable
                : new Variable(variable.flow().rearranged(move, budget));
    }
}
