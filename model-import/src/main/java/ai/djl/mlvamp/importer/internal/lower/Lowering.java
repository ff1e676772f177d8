package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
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
import ai.djl.mlvamp.model.Graph;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import java.util.TreeMap;
import java.util.function.Supplier;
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
        nodes = graph.slice(cut.outputs(), cut.inputs());
        inputs = new Inputs(graph, cut, nodes);
    }

    /**
     * Lowers the cut part of a graph: to a dense chain if it is one, and else to a graph.
     *
     * @param metadata what the file says of itself
     */
    public static Lowered lower(
            SourceGraph graph, Cut cut, Map<String, String> metadata, Budget budget) {
        return new Lowering(graph, cut, budget).lower(metadata);
    }

    private Lowered lower(Map<String, String> metadata) {
        refuseUnsupported(graph, nodes, this::startAdvice);
        measureEncoder();
        Dataflow dataflow = runAtLeastSize();
        refuseEncoder(dataflow);
        inputs.requireLabelSize();
        Generator.Builder builder = DenseChain.orGraph(dataflow, budget);
        int widest = dataflow.values().stream().mapToInt(Value::size).max().orElseThrow();
        Lowered.Feed feed = inputs.feed(widest);
        boolean assumed =
                inputs.isOpen() && feed.input().dimension() > 2 && !startsFromPixel(dataflow);
        if (inputs.hasSides()) {
            FreeAxes.offer(builder, this::runAt, !inputs.isOpen() || assumed);
        }
        Generator generator = builder.optClassLabel(feed.indexed()).optMetadata(metadata).build();
        if (generator.conditionSize() == 0
                && !(cut.label().isEmpty() && cut.labelColumns().isEmpty())) {
            throw new Refusal(
                    "The output does not depend on the labels; leave `conditionInput` and"
                            + " `conditionColumns` out");
        }
        List<String> warnings = new ArrayList<>();
        if (assumed && !generator.hasFreeSize()) {
            warnings.add(
                    "the file does not record the latent's height and width, so both were taken to"
                            + " be 1; state its shape with `latentShape` "
                            + feed.input().get(1)
                            + "xHxW");
        }
        return new Lowered(generator, cut, nodes, feed, warnings);
    }

    static void refuseUnsupported(
            SourceGraph graph, List<Node> nodes, Supplier<String> startAdvice) {
        List<Node> refused = nodes.stream().filter(node -> !Operators.isSupported(node)).toList();
        if (refused.isEmpty()) {
            return;
        }
        Set<String> seen = new HashSet<>();
        StringJoiner listed = new StringJoiner("; ", "Unsupported operator ", startAdvice.get());
        for (Node node : refused) {
            if (seen.add(node.operator()) && seen.size() <= MAX_LISTED) {
                listed.add(node + Operators.reason(node.operator()));
            }
        }
        Node first = refused.get(0);
        if (first.operator().matches("(?i).*rand.*")) {
            throw new Refusal(listed.toString());
        }
        boolean last = !layersFollow(nodes, nodes.indexOf(first));
        String end = last ? CutAdvice.suggestEnd(graph, first.inputs(), tensor -> true) : "";
        String script =
                ". The PyTorch engine may run the decoder if you save it with torch.jit.trace";
        throw new Unsupported(listed + end + (graph.isScript() ? "" : script));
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
        ImportOptions none = new ImportOptions(Map.of());
        Cut before = new Cut(graph.inputs().get(0), "", cut.input(), "", true, none);
        Lowering encoder = new Lowering(graph, before, budget);
        if (encoder.inputs.isOpen()) {
            return;
        }
        try {
            Algebra algebra = encoder.restart();
            for (Node node : encoder.nodes) {
                // Noise has the shape of its operand, and nothing else of it matters here.
                boolean noise = node.operator().matches("Random\\w+Like");
                Node same =
                        new Node("Identity", node.name(), node.inputs(), node.outputs(), Map.of());
                encoder.evaluate(noise ? same : node, algebra);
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
            String advice = startAdvice() + CutAdvice.suggestEnd(graph, images, tensor -> true);
            throw Refusal.of(
                    "The model takes %s values and narrows them to %s, as an encoder does%s. To"
                            + " keep it whole, give `from` '%s'",
                    latent, narrowest, advice, graph.startName(cut.input()));
        }
    }

    /** Only a transposed convolution whose windows overlap, with no padding, plainly does so. */
    private static boolean startsFromPixel(Dataflow dataflow) {
        for (Value value : dataflow.values()) {
            if (value.varies() && value.operation() instanceof Operation.Convolve first) {
                Footprint across = first.across();
                return first.transposed()
                        && across.kernel() > across.stride()
                        && across.padBefore() == 0;
            }
        }
        return true;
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
        if (!(failure instanceof Unsupported) || layersFollow(nodes, at)) {
            return "";
        }
        List<String> last = at < nodes.size() ? nodes.get(at).inputs() : cut.outputs();
        return CutAdvice.suggestEnd(
                graph, last, name -> values.get(name) instanceof Variable x && x.isResolved());
    }

    private Dataflow outputs(Algebra algebra) {
        if (!(values.get(cut.output()) instanceof Variable output) || !output.varies()) {
            throw new Refusal("The output does not depend on the latent; pick another with `to`");
        }
        if (!cut.logVariance().isEmpty()) {
            return new Dataflow(
                    algebra.sample(output), algebra.sample(operand("", cut.logVariance())));
        } else if (!cut.options().halvesOutput()) {
            return new Dataflow(algebra.sample(output), null);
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
                            : Optional.of(operand(node.operator(), name)));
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
        Value latent = algebra.add(new Operation.Latent(1));
        Value sum = new GraphBuilder().add(new Operation.Sum(), algebra.sample(x), latent);
        budget.work(8L * sum.size());
        Graph compiled = new CompiledGraph(new Dataflow(sum, null));
        return new Tensor(x.shape(), compiled.apply(new float[1], new float[0]), false);
    }

    /** Returns a result, a constant, or a stand-in for an input that is used only for its shape. */
    private Object operand(String operator, String name) {
        Supplier<Tensor> loader = graph.loader(name);
        if (values.containsKey(name)) {
            return values.get(name);
        } else if (loader != null) {
            return constants.computeIfAbsent(name, key -> loader.get());
        } else if (!graph.inputs().contains(name)) {
            throw Refusal.of(
                    "its input '%s' is missing, or is a secondary output that is not supported",
                    name);
        }
        Optional<long[]> shape = inputs.sampleShape(name).filter(own -> operator.equals("Shape"));
        if (shape.isEmpty()) {
            throw Refusal.of(
                    "it needs the input '%s', which is outside the cut; move `from` or `to`, or"
                            + " name it with `conditionInput`",
                    name);
        }
        return new Tensor(shape.get(), budget.floats(shape.get()), false);
    }
}
