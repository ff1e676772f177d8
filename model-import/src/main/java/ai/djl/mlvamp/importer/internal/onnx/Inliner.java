package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.FunctionProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Replaces calls of a model's own functions, which some exporters write, by their bodies. */
final class Inliner {

    /** A node of the main graph, with the nodes that it stands for and the functions it calls. */
    record Expansion(NodeProto call, List<NodeProto> nodes, Set<FunctionProto> functions) {}

    private final Map<List<String>, FunctionProto> functions = new HashMap<>();
    private int count;
    private int calls;

    private Inliner() {}

    static List<Expansion> expand(ModelProto model) {
        Inliner inliner = new Inliner();
        for (FunctionProto function : model.getFunctionsList()) {
            List<String> key =
                    List.of(function.getDomain(), function.getName(), function.getOverload());
            if (inliner.functions.put(key, function) != null) {
                throw Refusal.damaged("two functions are named '" + function.getName() + "'");
            }
        }
        List<Expansion> expansions = new ArrayList<>();
        for (NodeProto written : model.getGraph().getNodeList()) {
            for (NodeProto node : withoutSqueezeTest(written)) {
                Expansion expansion = new Expansion(node, new ArrayList<>(), new LinkedHashSet<>());
                inliner.add(node, expansion, 0);
                expansions.add(expansion);
            }
        }
        return expansions;
    }

    /**
     * PyTorch writes squeeze(axis) as an If on that axis's size, which our Squeeze tests itself.
     */
    private static List<NodeProto> withoutSqueezeTest(NodeProto node) {
        List<NodeProto> taken = new ArrayList<>(branch(node, "then_branch"));
        List<NodeProto> other = branch(node, "else_branch");
        StringJoiner operators = new StringJoiner(" ").add(node.getOpType());
        Stream.concat(taken.stream(), other.stream())
                .forEach(own -> operators.add(own.getOpType()));
        if (!operators.toString().matches("If (Constant )?Squeeze Identity") || other.size() != 1) {
            return List.of(node);
        }
        NodeProto squeeze = taken.remove(taken.size() - 1);
        taken.add(squeeze.toBuilder().clearOutput().addAllOutput(node.getOutputList()).build());
        List<String> squeezed = squeeze.getInputList().stream().limit(1).toList();
        return squeezed.equals(other.get(0).getInputList()) ? taken : List.of(node);
    }

    private static List<NodeProto> branch(NodeProto node, String name) {
        return node.getAttributeList().stream()
                .filter(attribute -> attribute.getName().equals(name))
                .flatMap(attribute -> attribute.getG().getNodeList().stream())
                .toList();
    }

    private void add(NodeProto call, Expansion into, int depth) {
        if (depth > Budget.MAX_DEPTH || ++count > Budget.MAX_NODES) {
            throw Refusal.pastLimit(
                    "graph",
                    Budget.MAX_NODES,
                    "nodes or " + Budget.MAX_DEPTH + " nested functions");
        }
        FunctionProto function =
                functions.get(List.of(call.getDomain(), call.getOpType(), call.getOverload()));
        if (function == null) {
            into.nodes().add(call);
            return;
        }
        into.functions().add(function);
        String scope = "function" + calls++ + "/";
        Map<String, String> names = new HashMap<>(Map.of("", ""));
        for (int i = 0; i < function.getInputCount(); i++) {
            names.put(function.getInput(i), i < call.getInputCount() ? call.getInput(i) : "");
        }
        for (int i = 0; i < Math.min(function.getOutputCount(), call.getOutputCount()); i++) {
            if (!call.getOutput(i).isEmpty()) {
                names.put(function.getOutput(i), call.getOutput(i));
            }
        }
        UnaryOperator<String> renamed = name -> names.getOrDefault(name, scope + name);
        for (NodeProto node : function.getNodeList()) {
            NodeProto.Builder copy = node.toBuilder().setName(call.getName());
            copy.clearInput().clearOutput().clearAttribute();
            node.getInputList().stream().map(renamed).forEach(copy::addInput);
            node.getOutputList().stream().map(renamed).forEach(copy::addOutput);
            for (AttributeProto attribute : node.getAttributeList()) {
                resolve(attribute, call, function).ifPresent(copy::addAttribute);
            }
            add(copy.build(), into, depth + 1);
        }
    }

    private static Optional<AttributeProto> resolve(
            AttributeProto attribute, NodeProto call, FunctionProto function) {
        if (attribute.getRefAttrName().isEmpty()) {
            return Optional.of(attribute);
        }
        return Stream.concat(
                        call.getAttributeList().stream(), function.getAttributeProtoList().stream())
                .filter(given -> given.getName().equals(attribute.getRefAttrName()))
                .findFirst()
                .map(given -> given.toBuilder().setName(attribute.getName()).build());
    }
}
