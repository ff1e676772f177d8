package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.lowering.Algebra;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Misfit;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Variable;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The shapes of a generator's inputs. Where the file leaves a size open, they start as a guess, and
 * the first node that the guess does not fit tells the right one.
 */
final class Inputs {

    private final SourceGraph graph;
    private final Cut cut;
    private final List<Node> nodes;
    private final boolean labelIsOpen;
    private boolean inputIsOpen;
    private long[] inputShape;
    private long[] labelShape;
    private long batch = 1;
    private int classes;

    /** The axes of the main input that the file declares free, if they are a height and a width. */
    private int[] sides = {};

    Inputs(SourceGraph graph, Cut cut, List<Node> nodes) {
        this.graph = graph;
        this.cut = cut;
        this.nodes = nodes;
        Stream.concat(Stream.of(cut.input()), graph.inputs().stream())
                .flatMap(name -> graph.shape(name).stream())
                .findFirst()
                .filter(this::hasFixedBatch)
                .ifPresent(shape -> batch = shape.get(0));
        List<Long> stated = cut.options().latentSizes();
        long[] batched = new Shape(1).addAll(new Shape(stated)).getShape();
        Optional<long[]> declared =
                stated.isEmpty() ? sampleShape(cut.input()) : Optional.of(batched);
        if (declared.isEmpty()) {
            declared = graph.shape(cut.input()).flatMap(this::withLeastSides);
        }
        inputIsOpen = declared.isEmpty();
        long leastWidth =
                cut.labelColumns().stream().mapToLong(column -> column + 2L).max().orElse(2);
        inputShape = declared.orElse(new long[] {1, leastWidth});
        declared = sampleShape(cut.label());
        labelIsOpen = declared.isEmpty() && !cut.label().isEmpty();
        labelShape =
                cut.label().isEmpty()
                        ? new long[] {0}
                        : declared.orElse(new long[] {1, Math.max(1, cut.labelSize())});
    }

    /** Returns how the original takes a sample, whose widest tensor has so many values. */
    Lowered.Feed feed(int widest) {
        return new Lowered.Feed(
                new Shape(inputShape), new Shape(labelShape), isIndexed(), batch, widest);
    }

    long batch() {
        return batch;
    }

    boolean isIndexed() {
        return classes > 0;
    }

    boolean isOpen() {
        return inputIsOpen;
    }

    /** Returns whether the main input is a picture whose sides the file does not fix. */
    boolean hasSides() {
        return sides.length == 2 || (inputIsOpen && inputShape.length == 4);
    }

    void setSides(int height, int width) {
        // Variables keep the array that they were given.
        inputShape = inputShape.clone();
        inputShape[sides.length == 2 ? sides[0] : 2] = height;
        inputShape[sides.length == 2 ? sides[1] : 3] = width;
    }

    private Optional<long[]> withLeastSides(List<Long> declared) {
        int[] open =
                IntStream.range(1, declared.size())
                        .filter(a -> declared.get(a) == SourceGraph.UNKNOWN)
                        .toArray();
        if (declared.size() != 4 || open.length != 2) {
            return Optional.empty();
        }
        sides = open;
        long[] shape = StoredTensor.toArray(declared);
        IntStream.of(0, open[0], open[1]).forEach(axis -> shape[axis] = 1);
        return Optional.of(shape);
    }

    /** Sets the main input's shape, which was found in another way. */
    void settle(long[] shape) {
        inputShape = shape;
        inputIsOpen = false;
    }

    /** Returns a declared shape with its batch axis set to 1, unless other sizes are open. */
    Optional<long[]> sampleShape(String name) {
        Optional<long[]> declared = graph.shape(name).map(StoredTensor::toArray);
        long[] shape = declared.orElse(new long[0]);
        boolean batched = shape.length > (name.equals(cut.input()) ? 1 : 0);
        if (batched && (shape[0] == SourceGraph.UNKNOWN || shape[0] == batch)) {
            shape[0] = 1;
        } else if (shape.length == 2 && shape[1] == SourceGraph.UNKNOWN && shape[0] > 1) {
            shape[1] = 1;
        }
        return Arrays.stream(shape).allMatch(size -> size > 0) ? declared : Optional.empty();
    }

    /** Returns the variables at which the generator starts, by their tensors' names. */
    Map<String, Object> start(Algebra algebra) {
        List<Integer> columns = cut.labelColumns();
        int size = Budget.size(inputShape);
        int latent = size - columns.size();
        int first = columns.isEmpty() ? size : columns.get(0);
        if (latent < 1 || first > latent) {
            throw new Refusal(
                    "`conditionColumns` must leave some of the input's "
                            + size
                            + " columns, counted from 0, for the latent");
        }
        Object input = row(algebra.add(new Operation.Latent(latent)));
        if (!columns.isEmpty()) {
            Object labels = row(algebra.add(new Operation.Labels(columns.size())));
            Object before = algebra.range(input, 1, 0, first);
            Object after = algebra.range(input, 1, first, latent - first);
            input = algebra.concat(List.of(before, labels, after), 1);
        }
        Map<String, Object> values = new HashMap<>();
        if (!cut.label().isEmpty()) {
            Value labels =
                    algebra.add(
                            new Operation.Labels(isIndexed() ? classes : Budget.size(labelShape)));
            values.put(
                    cut.label(),
                    isIndexed()
                            ? Variable.classIndex(labelShape, labels)
                            : Variable.of(labelShape, labels));
        }
        values.put(cut.input(), algebra.reshape(input, inputShape));
        return values;
    }

    private static Variable row(Value value) {
        return Variable.of(new long[] {1, value.size()}, value);
    }

    /** Two open sizes cannot be told apart, unless the label is an index into a table. */
    void requireLabelSize() {
        if (labelIsOpen && cut.labelSize() == 0 && !isIndexed()) {
            throw Refusal.of(
                    "The file does not record the size of '%s'; give it as `conditionInput`"
                            + " %s:SIZE",
                    cut.label(), cut.label());
        }
    }

    /** Changes the guess to suit the node at an index, and returns whether it could. */
    boolean adapt(Misfit misfit, int at) {
        return switch (misfit.kind) {
            case CLASSES -> index((int) misfit.need);
            case RANK ->
                    addAxes(
                            nodes.get(at).inputs().get(misfit.operand),
                            (int) (misfit.need - misfit.have));
            case WIDTH -> inputIsOpen && widen(misfit, at);
            case BATCH -> {
                batch = misfit.need;
                yield true;
            }
        };
    }

    private boolean index(int rows) {
        if (cut.label().isEmpty() || isIndexed() || rows < 1) {
            return false;
        }
        classes = rows;
        labelShape = labelIsOpen ? new long[] {1} : labelShape;
        return true;
    }

    /** A convolution takes its vector as channels of one pixel. */
    private boolean addAxes(String operand, int count) {
        Shape more = new Shape(Collections.nCopies(Math.max(0, count), 1L));
        UnaryOperator<long[]> longer = shape -> new Shape(shape).addAll(more).getShape();
        boolean input = inputIsOpen && Cut.reaches(graph, cut.input(), operand);
        boolean label = labelIsOpen && !isIndexed() && Cut.reaches(graph, cut.label(), operand);
        inputShape = input ? longer.apply(inputShape) : inputShape;
        labelShape = label ? longer.apply(labelShape) : labelShape;
        return count > 0 && (input || label);
    }

    private boolean widen(Misfit misfit, int at) {
        // A traced view(64, ...) holds the batch size that it was traced with.
        boolean afterLayer = nodes.subList(0, at).stream().anyMatch(this::isLayerOfInput);
        if (afterLayer
                && nodes.get(at).operator().equals("Reshape")
                && misfit.have > 0
                && misfit.need > 0
                && misfit.need % misfit.have == 0) {
            batch = misfit.need / misfit.have;
            return true;
        }
        long width = inputShape[1] + misfit.need - misfit.have;
        inputShape[1] = width > 0 ? width : inputShape[1];
        return width > 0;
    }

    /**
     * A column vector, as in W·z, has no batch axis, and a recurrent layer takes its steps first.
     */
    private boolean hasFixedBatch(List<Long> shape) {
        if (shape.size() < 2 || shape.get(0) <= 1) {
            return false;
        }
        for (Node node : nodes) {
            int place = node.inputs().indexOf(cut.input());
            boolean column =
                    shape.size() == 2 && place == 1 && node.operator().matches("Gemm|MatMul");
            boolean steps =
                    shape.size() == 3
                            && place == 0
                            && node.operator().matches("LSTM|GRU|RNN")
                            && node.number("layout", 0) == 0;
            if (shape.get(1) == 1 && (column || steps)) {
                return false;
            }
        }
        return true;
    }

    private boolean isLayerOfInput(Node node) {
        return CutAdvice.isLayer(node)
                && !node.inputs().isEmpty()
                && Cut.reaches(graph, cut.input(), node.inputs().get(0));
    }
}
