package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.lowering.Algebra;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.DenseChain;
import ai.djl.mlvamp.internal.lowering.FreeAxes;
import ai.djl.mlvamp.internal.lowering.Misfit;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Operands;
import ai.djl.mlvamp.internal.lowering.Operators;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import ai.djl.mlvamp.internal.lowering.Variable;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/** Runs part of a graph on one symbolic sample, and makes a generator of the dataflow. */
public final class Lowering {

    private static final int MAX_GUESSES = 8;
    private static final int MAX_LISTED = 6;

    /** Each further size may cost as much as a file of so many bytes. */
    private static final int RUN_CREDIT = 1 << 24;

    private final SourceGraph graph;
    private final Cut cut;
    private final Budget budget;
    private final List<Node> nodes;
    private final Inputs inputs;
    private final Map<String, Object> constants = new HashMap<>();
    private final Map<String, Object> values = new HashMap<>();

    private Lowering(SourceGraph graph, Cut cut, Budget budget) {
        this.graph = graph;
        this.cut = cut;
        this.budget = budget;
        nodes = graph.slice(cut.outputs(), cut.starts());
        inputs = new Inputs(graph, cut, nodes);
    }

    /** Lowers the cut part of a graph: to a dense chain if it is one, and else to a graph. */
    public static Lowered lower(
            SourceGraph graph, Cut cut, Map<String, String> metadata, Budget budget) {
        Lowering lowering = new Lowering(graph, cut, budget);
        refuseUnsupported(graph, lowering.nodes, lowering::startAdvice);
        lowering.measureEncoder();
        Dataflow dataflow = lowering.runAtLeastSize();
        lowering.refuseEncoder(dataflow);
        lowering.inputs.requireLabelSize();
        Inputs inputs = lowering.inputs;
        Generator.Builder builder =
                DenseChain.orGraph(dataflow, budget)
                        .optClassLabel(inputs.isIndexed())
                        .optMetadata(metadata);
        List<Long> shape = inputs.inputShape();
        List<String> assumptions = lowering.assumptions(dataflow);
        if (inputs.hasSides()) {
            FreeAxes.offer(builder, lowering::runAt, !inputs.isOpen() || !assumptions.isEmpty());
        }
        Generator generator = builder.build();
        if (generator.conditionSize() == 0
                && !(cut.label().isEmpty() && cut.labelColumns().isEmpty())) {
            throw new Refusal(
                    "The output does not depend on the labels; leave `conditionInput` and"
                            + " `conditionColumns` out");
        }
        return new Lowered(
                generator,
                cut,
                shape,
                inputs.labelShape(),
                inputs.isIndexed(),
                inputs.batch(),
                lowering.nodes,
                dataflow.values().stream().mapToInt(Value::size).max().orElseThrow(),
                generator.hasFreeSize() ? List.of() : assumptions);
    }

    static void refuseUnsupported(
            SourceGraph graph, List<Node> nodes, Supplier<String> startAdvice) {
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
            Node first = firsts.values().iterator().next();
            boolean noise = first.operator().matches("(?i).*rand.*");
            String message = "Unsupported operator " + listed + startAdvice.get();
            if (noise) {
                throw new Refusal(message);
            }
            String end =
                    layersFollow(nodes, nodes.indexOf(first))
                            ? ""
                            : CutAdvice.suggestEnd(graph, first.inputs(), tensor -> true);
            throw new Unsupported(
                    message
                            + end
                            + (graph.isScript()
                                    ? ""
                                    : ". The PyTorch engine may run the decoder if you save it with"
                                            + " torch.jit.trace"));
        }
    }

    /** With layers still to come, what a node reads is no generator's output. */
    private static boolean layersFollow(List<Node> nodes, int at) {
        return nodes.stream().skip(at).anyMatch(CutAdvice::isLayer);
    }

    private String startAdvice() {
        return cut.chosen() ? "" : CutAdvice.suggest(graph, List.of(cut.output()));
    }

    /** The code of a convolutional autoencoder is an image, whose size only the encoder tells. */
    private void measureEncoder() {
        if (!inputs.isOpen()
                || graph.producer(cut.input()) == null
                || graph.inputs().isEmpty()
                || nodes.stream().noneMatch(node -> node.operator().startsWith("Conv"))) {
            return;
        }
        Cut before =
                new Cut(graph.inputs().get(0), "", 0, List.of(), List.of(), cut.input(), "", true);
        Lowering encoder = new Lowering(graph, before, budget);
        if (encoder.inputs.isOpen()) {
            return;
        }
        try {
            Algebra algebra = encoder.restart();
            for (Node node : encoder.nodes) {
                // Noise has the shape of its operand, and nothing else of it matters here.
                boolean noise = node.operator().matches("Random\\w+Like");
                if (!noise && !Operators.isSupported(node)) {
                    return;
                }
                encoder.evaluate(
                        noise
                                ? new Node(
                                        "Identity",
                                        node.name(),
                                        node.inputs(),
                                        node.outputs(),
                                        Map.of())
                                : node,
                        algebra);
            }
            if (encoder.values.get(cut.input()) instanceof Variable code) {
                inputs.settle(code.shape());
            }
        } catch (IllegalArgumentException e) {
            LoggerFactory.getLogger(Lowering.class).debug("The encoder gave no shape", e);
        }
    }

    private void refuseEncoder(Dataflow dataflow) {
        int latent = dataflow.latentSize();
        int narrowest = dataflow.output().size();
        List<String> images = new ArrayList<>();
        for (Node node : nodes) {
            String result = node.outputs().get(0);
            int size =
                    values.get(result) instanceof Variable x && x.varies()
                            ? Budget.size(x.shape())
                            : 0;
            if (size > 0 && CutAdvice.isLayer(node)) {
                narrowest = Math.min(narrowest, size);
            }
            // A generator ends in a squashing function, and is wider there than its latent.
            if (size > latent
                    && (node.operator() + node.text("spelling"))
                            .matches("(?i)(activation)?(tanh|sigmoid)")) {
                images.add(result);
            }
        }
        if (!cut.chosen() && latent >= Math.max(dataflow.output().size(), 2 * narrowest)) {
            Collections.reverse(images);
            throw new Refusal(
                    ("The model takes %s values and narrows them to %s, as an encoder does%s%s. To"
                                    + " keep it whole, give `from` '%s'")
                            .formatted(
                                    latent,
                                    narrowest,
                                    startAdvice(),
                                    CutAdvice.suggestEnd(graph, images, tensor -> true),
                                    graph.startName(cut.input())));
        }
    }

    /**
     * Only a transposed convolution whose windows overlap, with no padding, plainly starts from one
     * pixel.
     */
    private List<String> assumptions(Dataflow dataflow) {
        boolean plain = true;
        for (Value value : dataflow.values()) {
            if (value.varies() && value.operation() instanceof Operation.Convolve first) {
                plain =
                        first.transposed()
                                && first.across().kernel() > first.across().stride()
                                && first.across().padBefore() == 0;
                break;
            }
        }
        return plain || !inputs.isOpen() || inputs.inputShape().size() < 3
                ? List.of()
                : List.of(
                        "the file does not record the latent's height and width, so both were taken"
                                + " to be 1; state its shape with `latentShape` "
                                + inputs.inputShape().get(1)
                                + "xHxW");
    }

    private Algebra restart() {
        Algebra algebra = new Algebra(inputs.batch(), inputs.isOpen(), budget);
        values.clear();
        values.putAll(inputs.start(algebra));
        return algebra;
    }

    /** A picture of one pixel may be too small, as for a reflection or a pooling. */
    private Dataflow runAtLeastSize() {
        try {
            return runWithGuesses();
        } catch (Unsupported e) {
            if (!inputs.hasSides()) {
                throw e;
            }
            inputs.setSides(FreeAxes.SIDE, FreeAxes.SIDE);
            try {
                return runWithGuesses();
            } catch (Refusal again) {
                throw e;
            }
        }
    }

    /** The constants were read by the first run, so this needs no file. */
    private synchronized Dataflow runAt(int height, int width) {
        budget.credit(RUN_CREDIT);
        inputs.setSides(height, width);
        Algebra algebra = restart();
        nodes.forEach(node -> evaluate(node, algebra));
        return outputs(algebra);
    }

    private Dataflow runWithGuesses() {
        TreeMap<Integer, String> failures = new TreeMap<>();
        for (int guess = 0; ; guess++) {
            Algebra algebra = restart();
            int at = 0;
            try {
                for (; at < nodes.size(); at++) {
                    evaluate(nodes.get(at), algebra);
                }
                return outputs(algebra);
            } catch (IllegalArgumentException e) {
                boolean inside = at < nodes.size();
                failures.put(
                        at,
                        (inside ? "Cannot import " + nodes.get(at) + ": " : "")
                                + e.getMessage()
                                + remedy(e, at));
                if (guess == MAX_GUESSES
                        || !inside
                        || !(e instanceof Misfit misfit && inputs.adapt(misfit, at))) {
                    inputs.requireLabelSize();
                    // Earlier failures were only wrong guesses.
                    String message = failures.lastEntry().getValue() + startAdvice();
                    throw failures.lastKey() < nodes.size()
                            ? new Unsupported(message)
                            : new Refusal(message);
                }
            }
        }
    }

    private String remedy(IllegalArgumentException failure, int at) {
        if (failure instanceof Misfit) {
            if (!inputs.isOpen() && inputs.batch() > 1) {
                return ". Export the model for a batch of 1";
            }
            return inputs.isOpen() ? ". If the latent is no plain vector, give `latentShape`" : "";
        }
        return failure instanceof Unsupported && !layersFollow(nodes, at)
                ? CutAdvice.suggestEnd(
                        graph,
                        at < nodes.size() ? nodes.get(at).inputs() : cut.outputs(),
                        tensor -> values.get(tensor) instanceof Variable x && x.isResolved())
                : "";
    }

    private Dataflow outputs(Algebra algebra) {
        if (!(values.get(cut.output()) instanceof Variable output) || !output.varies()) {
            throw new Refusal("The output does not depend on the latent; pick another with `to`");
        }
        if (cut.logVariance().isEmpty()) {
            return new Dataflow(algebra.sample(output), null);
        }
        if (cut.outputs().size() == 2) {
            Object head =
                    values.containsKey(cut.logVariance())
                            ? values.get(cut.logVariance())
                            : outside("", cut.logVariance());
            return new Dataflow(algebra.sample(output), algebra.sample(head));
        }
        long[] shape = output.shape();
        int axis = shape.length > 1 && shape[0] == 1 ? 1 : 0;
        if (shape.length == 0 || shape[axis] % 2 != 0) {
            throw Refusal.of(
                    "The output of shape %s has no halves along its first axis after the batch's;"
                            + " leave `logVariance` out",
                    Arrays.toString(shape));
        }
        long half = shape[axis] / 2;
        long start = cut.logVarianceLeads() ? 0 : half;
        return new Dataflow(
                algebra.sample(algebra.range(output, axis, half - start, half)),
                algebra.sample(algebra.range(output, axis, start, half)));
    }

    private void evaluate(Node node, Algebra algebra) {
        List<Optional<Object>> operands = new ArrayList<>();
        for (String name : node.inputs()) {
            operands.add(
                    name.isEmpty()
                            ? Optional.empty()
                            : Optional.of(
                                    values.containsKey(name)
                                            ? values.get(name)
                                            : outside(node.operator(), name)));
        }
        List<?> results = Operators.apply(new Operands(node, operands, algebra));
        boolean constant =
                operands.stream().flatMap(Optional::stream).allMatch(Tensor.class::isInstance);
        for (int i = 0; i < Math.min(results.size(), node.outputs().size()); i++) {
            Object result = results.get(i);
            values.putIfAbsent(
                    node.outputs().get(i),
                    constant && result instanceof Variable x ? fold(x, algebra) : result);
        }
    }

    /**
     * Computes what only a kernel can from constants. A dataflow needs a latent, so zero is added.
     */
    private Tensor fold(Variable x, Algebra algebra) {
        Value sum =
                new GraphBuilder()
                        .add(
                                new Operation.Sum(),
                                algebra.sample(x),
                                algebra.add(new Operation.Latent(1)));
        budget.work(8L * sum.size());
        return new Tensor(
                x.shape(),
                new CompiledGraph(new Dataflow(sum, null)).apply(new float[1], new float[0]),
                false);
    }

    /** Returns a constant, or a stand-in for an input that is used only for its shape. */
    private Object outside(String operator, String name) {
        Supplier<Tensor> loader = graph.loader(name);
        if (loader != null) {
            return constants.computeIfAbsent(name, key -> loader.get());
        }
        Optional<long[]> shape =
                graph.inputs().contains(name) ? inputs.sampleShape(name) : Optional.empty();
        if (shape.isPresent() && operator.equals("Shape")) {
            return new Tensor(shape.get(), budget.floats(shape.get()), false);
        }
        throw new Refusal(
                graph.inputs().contains(name)
                        ? "it needs the input '"
                                + name
                                + "', which is outside the cut; move `from` or `to`, or name it"
                                + " with `conditionInput`"
                        : "its input '"
                                + name
                                + "' is missing, or is a secondary output that is not supported");
    }
}
