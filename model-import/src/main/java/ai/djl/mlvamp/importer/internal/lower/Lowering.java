package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/** Runs part of a graph on one symbolic sample, and collects the stages that result. */
public final class Lowering {

    private static final int MAX_GUESSES = 5;
    private static final int MAX_LISTED = 6;

    private final Graph graph;
    private final Cut cut;
    private final Budget budget;
    private final List<Node> nodes;

    private final boolean inputIsOpen;
    private final boolean labelIsOpen;
    private long[] inputShape;
    private long[] labelShape;
    private long batch;
    private int classes;

    private Lowering(Graph graph, Cut cut, Budget budget) {
        this.graph = graph;
        this.cut = cut;
        this.budget = budget;
        nodes = graph.slice(cut.output(), cut.starts());
        batch =
                graph.inputs().stream()
                        .findFirst()
                        .flatMap(graph::shape)
                        .filter(this::hasFixedBatch)
                        .map(shape -> shape.get(0))
                        .orElse(1L);
        Optional<long[]> declared = sampleShape(cut.input());
        inputIsOpen = declared.isEmpty();
        inputShape =
                declared.orElse(
                        new long[] {
                            1,
                            cut.labelColumns().stream()
                                    .mapToLong(column -> column + 2L)
                                    .max()
                                    .orElse(2)
                        });
        declared = sampleShape(cut.label());
        labelIsOpen = declared.isEmpty() && cut.labelSize() == 0 && !cut.label().isEmpty();
        labelShape =
                cut.label().isEmpty()
                        ? new long[] {0}
                        : declared.orElse(new long[] {1, Math.max(1, cut.labelSize())});
    }

    /** Lowers the cut part of a graph. */
    public static Lowered lower(Graph graph, Cut cut, Map<String, String> metadata, Budget budget) {
        Lowering lowering = new Lowering(graph, cut, budget);
        refuseUnsupported(lowering.nodes, lowering::advice);
        Generator generator =
                lowering.runWithGuesses().toGenerator(budget).optMetadata(metadata).build();
        int narrowest =
                generator.layers().stream()
                        .mapToInt(layer -> layer.linear().outputs())
                        .min()
                        .orElseThrow();
        if (!cut.chosen()
                && generator.latentSize() >= Math.max(generator.outputSize(), 2 * narrowest)) {
            throw new Refusal(
                    "The model takes "
                            + generator.latentSize()
                            + " values and narrows them to "
                            + narrowest
                            + ", "
                            + "as an encoder does"
                            + lowering.advice()
                            + ". To keep it whole, give its input, first module or method as"
                            + " --from");
        }
        lowering.requireLabelSize();
        if (generator.conditionSize() == 0
                && !(cut.label().isEmpty() && cut.labelColumns().isEmpty())) {
            throw new Refusal(
                    "The output does not depend on the labels; leave --condition-input and"
                            + " --condition-columns out");
        }
        List<Long> labels =
                cut.label().isEmpty()
                        ? List.of()
                        : Arrays.stream(lowering.labelShape).boxed().toList();
        return new Lowered(
                generator,
                cut,
                Arrays.stream(lowering.inputShape).boxed().toList(),
                labels,
                lowering.classes > 0,
                lowering.batch,
                lowering.nodes);
    }

    static void refuseUnsupported(List<Node> nodes, Supplier<String> advice) {
        Map<String, Node> firsts = new LinkedHashMap<>();
        nodes.stream()
                .filter(node -> !Operators.isSupported(node))
                .forEach(node -> firsts.putIfAbsent(node.operator(), node));
        if (!firsts.isEmpty()) {
            String listed =
                    firsts.values().stream()
                            .limit(MAX_LISTED)
                            .map(node -> node + Operators.reason(node.operator()))
                            .collect(Collectors.joining("; "));
            throw new Refusal(
                    "Unsupported operator "
                            + listed
                            + ". Use a generator of dense layers and activations"
                            + advice.get());
        }
    }

    private String advice() {
        return cut.chosen() ? "" : CutAdvice.suggest(graph, List.of(cut.output()));
    }

    /** A column vector, as in W·z, has no batch axis. */
    private boolean hasFixedBatch(List<Long> shape) {
        boolean column =
                shape.size() == 2
                        && shape.get(1) == 1
                        && nodes.stream()
                                .anyMatch(
                                        node ->
                                                node.operator().matches("Gemm|MatMul")
                                                        && node.inputs().indexOf(cut.input()) == 1);
        return shape.size() > 1 && shape.get(0) > 1 && !column;
    }

    /** Returns a declared shape with its batch axis set to 1, unless other sizes are open. */
    private Optional<long[]> sampleShape(String name) {
        return graph.shape(name)
                .map(StoredTensor::toArray)
                .map(
                        shape -> {
                            boolean batched = shape.length > 1 || !name.equals(cut.input());
                            if (batched
                                    && shape.length > 0
                                    && (shape[0] == Graph.UNKNOWN || shape[0] == batch)) {
                                shape[0] = 1;
                            } else if (shape.length == 2
                                    && shape[1] == Graph.UNKNOWN
                                    && shape[0] > 1) {
                                shape[1] = 1;
                            }
                            return shape;
                        })
                .filter(shape -> Arrays.stream(shape).allMatch(size -> size > 0));
    }

    /**
     * Where the file leaves a size open, the first node that it does not fit tells the right one.
     */
    private Flow runWithGuesses() {
        Map<String, Object> constants = new HashMap<>();
        TreeMap<Integer, String> failures = new TreeMap<>();
        while (true) {
            Map<String, Object> values = start();
            int at = 0;
            try {
                for (; at < nodes.size(); at++) {
                    evaluate(nodes.get(at), values, constants);
                }
                if (!(values.get(cut.output()) instanceof Variable output)) {
                    throw new Refusal(
                            "The output does not depend on the latent; pick another with --to");
                }
                return output.flow();
            } catch (IllegalArgumentException e) {
                String where = at < nodes.size() ? "Cannot import " + nodes.get(at) + ": " : "";
                if (failures.put(at, where + e.getMessage()) != null
                        || failures.size() > MAX_GUESSES
                        || !guessAgain(e, at)) {
                    requireLabelSize();
                    // Earlier failures were only wrong guesses.
                    throw new Refusal(failures.lastEntry().getValue() + advice());
                }
            }
        }
    }

    /** Two open sizes cannot be told apart, unless the label is an index into a table. */
    private void requireLabelSize() {
        if (labelIsOpen && classes == 0) {
            throw new Refusal(
                    "The file does not record the size of '"
                            + cut.label()
                            + "'; give it as --condition-input "
                            + cut.label()
                            + ":SIZE");
        }
    }

    private boolean guessAgain(IllegalArgumentException failure, int at) {
        if (failure instanceof LinearOperators.IndexedLabel indexed
                && !cut.label().isEmpty()
                && classes == 0) {
            classes = indexed.classes;
            labelShape = labelIsOpen || cut.labelSize() > 0 ? new long[] {1} : labelShape;
            return true;
        }
        if (!(failure instanceof WidthMismatch mismatch) || !inputIsOpen || at == nodes.size()) {
            return false;
        }
        // A traced view(64, ...) holds the batch size that it was traced with.
        boolean afterDense =
                nodes.subList(0, at).stream()
                        .anyMatch(node -> node.operator().matches("Gemm|MatMul"));
        if (afterDense
                && nodes.get(at).operator().equals("Reshape")
                && mismatch.have > 0
                && mismatch.need > 0
                && mismatch.need % mismatch.have == 0) {
            batch = mismatch.need / mismatch.have;
            return true;
        }
        inputShape = new long[] {1, inputShape[1] + mismatch.need - mismatch.have};
        return inputShape[1] > 0;
    }

    private Map<String, Object> start() {
        int[] picks = budget.indices(inputShape);
        List<Integer> columns = cut.labelColumns();
        int labels = classes > 0 ? classes : columns.size() + Budget.size(labelShape);
        int latent = picks.length - columns.size();
        int first = columns.isEmpty() ? picks.length : columns.get(0);
        if (latent < 1 || first + columns.size() > picks.length) {
            throw new Refusal(
                    "--condition-columns must leave some of the input's "
                            + picks.length
                            + " columns, counted from 0, for the latent");
        }
        Arrays.setAll(
                picks,
                i ->
                        i < first
                                ? i
                                : (i < first + columns.size()
                                        ? latent + i - first
                                        : i - columns.size()));
        Map<String, Object> values = new HashMap<>();
        if (!cut.label().isEmpty()) {
            int[] own = budget.indices(labelShape);
            Arrays.setAll(own, i -> Math.min(i, labels - 1));
            values.put(
                    cut.label(),
                    new Variable(new Flow(labelShape, List.of(), Affine.picking(0, labels, own))));
        }
        values.put(
                cut.input(),
                new Variable(
                        new Flow(inputShape, List.of(), Affine.picking(latent, labels, picks))));
        return values;
    }

    private void evaluate(Node node, Map<String, Object> values, Map<String, Object> constants) {
        List<Optional<Object>> operands = new ArrayList<>();
        for (String name : node.inputs()) {
            operands.add(
                    name.isEmpty()
                            ? Optional.empty()
                            : Optional.of(
                                    values.containsKey(name)
                                            ? values.get(name)
                                            : outside(node, name, constants)));
        }
        Object result = Operators.apply(new Operands(node, operands, batch, budget));
        if (classes > 0
                && !node.operator().matches("Gather|OneHot")
                && result instanceof Variable variable
                && variable.isResolved()
                && usesIndexAsNumber(operands)
                && !(variable.flow().isLabelsOnly() && variable.flow().map.size() == 1)) {
            throw new Refusal(
                    "it uses the class index as a number, and not only to look up an embedding");
        }
        values.put(node.outputs().get(0), result);
    }

    private static boolean usesIndexAsNumber(List<Optional<Object>> operands) {
        return operands.stream()
                .flatMap(Optional::stream)
                .anyMatch(
                        operand ->
                                operand instanceof Variable variable
                                        && variable.isResolved()
                                        && variable.flow().isLabelsOnly()
                                        && variable.flow().map.isSparse());
    }

    /** Returns a constant, or a stand-in for an input that is used only for its shape. */
    private Object outside(Node node, String name, Map<String, Object> constants) {
        Supplier<Tensor> loader = graph.loader(name);
        if (loader != null) {
            return constants.computeIfAbsent(name, key -> loader.get());
        }
        Optional<long[]> shape =
                graph.inputs().contains(name) ? sampleShape(name) : Optional.empty();
        if (shape.isPresent() && node.operator().equals("Shape")) {
            return new Tensor(shape.get(), budget.floats(shape.get()), false);
        }
        throw new Refusal(
                graph.inputs().contains(name)
                        ? "it needs the input '"
                                + name
                                + "', which is outside the cut; move --from or --to, or name it"
                                + " with --condition-input"
                        : "its input '"
                                + name
                                + "' is missing, or is a secondary output that is not supported");
    }
}
