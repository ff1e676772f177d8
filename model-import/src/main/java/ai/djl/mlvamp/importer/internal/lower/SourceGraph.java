package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A model as operations on named tensors. A reader fills it; the lowering only reads it. */
public final class SourceGraph {

    /** A size that the file leaves open. */
    public static final long UNKNOWN = -1;

    private final Map<String, Node> producers = new LinkedHashMap<>();
    private final Map<String, Supplier<Tensor>> constants = new HashMap<>();
    private final Map<String, List<Long>> shapes = new HashMap<>();
    private final List<String> inputs = new ArrayList<>();
    private final Map<String, String> outputs = new LinkedHashMap<>();
    private final Map<String, String> ends = new HashMap<>();
    private String start = "";
    private int names;
    private boolean script;

    /** Marks the graph as TorchScript's, so that no message advises that format. */
    public void markAsScript() {
        script = true;
    }

    boolean isScript() {
        return script;
    }

    /** Adds an input. */
    public void addInput(String name) {
        claim(name);
        inputs.add(name);
    }

    /** Marks a tensor as an output, which a user knows by a label. */
    public void addOutput(String name, String label) {
        outputs.putIfAbsent(name, label);
    }

    /** Returns what a user calls an output. */
    String outputLabel(String name) {
        return outputs.getOrDefault(name, name);
    }

    /** Records a tensor's declared shape. */
    public void setShape(String name, List<Long> shape) {
        shapes.put(name, shape);
    }

    /** Adds a named constant. */
    public void addConstant(String name, Supplier<Tensor> loader) {
        claim(name);
        constants.put(name, loader);
    }

    /** Adds a constant, and returns its new name. */
    public String constant(Supplier<Tensor> loader) {
        String name = newName();
        addConstant(name, loader);
        return name;
    }

    /** Adds a node. */
    public void add(Node node) {
        for (String output : node.outputs()) {
            if (!output.isEmpty()) {
                claim(output);
                producers.put(output, node);
            }
        }
    }

    /** Adds a node with one output, and returns that output's new name. */
    public String emit(
            String operator, String name, Map<String, ?> attributes, String... operands) {
        return emit(1, operator, name, attributes, operands).get(0);
    }

    /** Adds a node with several outputs, and returns their new names. */
    public List<String> emit(
            int results,
            String operator,
            String name,
            Map<String, ?> attributes,
            String... operands) {

        List<String> made = Stream.generate(this::newName).limit(results).toList();
        add(new Node(operator, name, List.of(operands), made, Node.attributesOf(attributes)));
        return made;
    }

    /** Returns the inputs' names. */
    public List<String> inputs() {
        return inputs;
    }

    /** Returns the outputs' names. */
    public List<String> outputs() {
        return List.copyOf(outputs.keySet());
    }

    /** Returns whether there is a tensor of that name. */
    public boolean has(String name) {
        return producers.containsKey(name) || constants.containsKey(name) || inputs.contains(name);
    }

    /** Returns the node that computes a tensor, if one does. */
    public @Nullable Node producer(String name) {
        return producers.get(name);
    }

    /** Returns the loader of a constant, if the tensor is one. */
    public @Nullable Supplier<Tensor> loader(String name) {
        return constants.get(name);
    }

    /** Returns a tensor's declared shape. */
    public Optional<List<Long>> shape(String name) {
        return Optional.ofNullable(shapes.get(name));
    }

    /** Records the name by which {@code --from} takes the whole model, if that is no tensor's. */
    public void nameStart(String name) {
        start = name;
    }

    /** Returns the name by which {@code --from} starts at the model's own input. */
    String startName(String input) {
        return start.isEmpty() ? input : start;
    }

    /** Records the name by which {@code --to} ends at a tensor. */
    public void nameEnd(String tensor, String name) {
        ends.merge(tensor, name, (a, b) -> a.length() <= b.length() ? a : b);
    }

    /** Returns the name by which {@code --to} ends at a tensor, if it can. */
    Optional<String> endName(String tensor) {
        return Optional.ofNullable(ends.get(tensor));
    }

    /**
     * Returns the nodes that compute some tensors from the given ones, in an order that can run.
     */
    public List<Node> slice(List<String> wanted, Collection<String> given) {
        List<Node> order = new ArrayList<>();
        Set<String> opened = new HashSet<>();
        Set<String> done = new HashSet<>(given);
        Deque<String> stack = new ArrayDeque<>(wanted);
        while (!stack.isEmpty()) {
            String name = stack.element();
            Node node = producers.get(name);
            if (node == null || done.contains(name)) {
                stack.pop();
            } else if (opened.add(name)) {
                for (String input : node.inputs()) {
                    if (opened.contains(input) && !done.contains(input)) {
                        throw Refusal.damaged("the graph has a cycle at " + node);
                    }
                    stack.push(input);
                }
            } else {
                done.addAll(node.outputs());
                order.add(node);
            }
        }
        return order;
    }

    private String newName() {
        return "v" + names++;
    }

    private void claim(String name) {
        if (has(name)) {
            throw Refusal.damaged("two tensors are named '" + name + "'");
        }
        if (producers.size() + constants.size() + inputs.size() >= Budget.MAX_NODES
                || inputs.size() > 1000) {
            throw Refusal.pastLimit("graph", Budget.MAX_NODES, "tensors");
        }
    }
}
