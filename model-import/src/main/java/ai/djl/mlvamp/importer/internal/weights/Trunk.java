package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The values that a {@code --layers} chain has given so far, and the graph that computes them. */
final class Trunk {

    static final String LATENT = "latent";
    static final String LABEL = "label";

    final SourceGraph graph = new SourceGraph();

    /** The name of the values' tensor. */
    String x = LATENT;

    /** The number of axes of one sample. Images run with their channels first. */
    int axes = 1;

    /** What messages call the next nodes. */
    String name = "";

    private final boolean channelsLast;

    /** Takes whether the framework that saved the file keeps an image's channels last. */
    Trunk(boolean channelsLast) {
        this.channelsLast = channelsLast;
        graph.addInput(LATENT);
    }

    /** Applies an operator to the values so far, and to some more operands. */
    void emit(String operator, Map<String, ?> attributes, String... more) {
        x =
                node(
                        operator,
                        attributes,
                        Stream.concat(Stream.of(x), Arrays.stream(more)).toArray(String[]::new));
    }

    String node(String operator, Map<String, ?> attributes, String... operands) {
        return graph.emit(operator, name, attributes, operands);
    }

    void reshape(List<Long> sizes) {
        long[] shape = new Shape(1).addAll(new Shape(sizes)).getShape();
        emit("Reshape", Map.of("shape", Tensor.integers(shape)));
        axes = sizes.size();
    }

    void flatten() {
        x = inFileOrder();
        emit("Flatten", Map.of());
        axes = 1;
    }

    /** Returns the values so far in the order of the framework that saved the file. */
    String inFileOrder() {
        return axes > 1 && channelsLast ? transposed(axis -> axis == axes ? 1 : axis + 1) : x;
    }

    void moveChannelsFirst() {
        x = axes > 1 && channelsLast ? transposed(axis -> axis == 1 ? axes : axis - 1) : x;
    }

    private String transposed(IntUnaryOperator source) {
        long[] order =
                IntStream.rangeClosed(0, axes)
                        .mapToLong(axis -> axis == 0 ? 0 : source.applyAsInt(axis))
                        .toArray();
        return node("Transpose", Map.of("perm", Tensor.integers(order)), x);
    }
}
