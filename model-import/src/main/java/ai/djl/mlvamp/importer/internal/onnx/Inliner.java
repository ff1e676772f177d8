package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.FunctionProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Replaces calls of a model's own functions, which some exporters write, by their bodies. */
final class Inliner {

    private final Map<String, FunctionProto> functions = new HashMap<>();
    private final List<NodeProto> flat = new ArrayList<>();
    private int calls;

    private Inliner() {}

    static List<NodeProto> flatten(ModelProto model) {
        Inliner inliner = new Inliner();
        model.getFunctionsList()
                .forEach(
                        function ->
                                inliner.functions.put(
                                        function.getDomain() + ":" + function.getName(), function));
        model.getGraph().getNodeList().forEach(node -> inliner.add(node, 0));
        return inliner.flat;
    }

    private void add(NodeProto call, int depth) {
        if (depth > Budget.MAX_DEPTH || flat.size() + calls > Budget.MAX_NODES) {
            throw new Refusal(
                    "The graph is past the limit of "
                            + Budget.MAX_NODES
                            + " tensors or "
                            + Budget.MAX_DEPTH
                            + " nested functions; export the decoder alone");
        }
        FunctionProto function = functions.get(call.getDomain() + ":" + call.getOpType());
        if (function == null) {
            flat.add(call);
            return;
        }
        String scope = "function" + calls++ + "/";
        Map<String, String> names = new HashMap<>(Map.of("", ""));
        for (int i = 0; i < function.getInputCount(); i++) {
            names.put(function.getInput(i), i < call.getInputCount() ? call.getInput(i) : "");
        }
        for (int i = 0; i < Math.min(function.getOutputCount(), call.getOutputCount()); i++) {
            names.put(function.getOutput(i), call.getOutput(i));
        }
        for (NodeProto node : function.getNodeList()) {
            NodeProto.Builder copy =
                    node.toBuilder()
                            .setName(call.getName())
                            .clearInput()
                            .clearOutput()
                            .clearAttribute();
            node.getInputList()
                    .forEach(name -> copy.addInput(names.getOrDefault(name, scope + name)));
            node.getOutputList()
                    .forEach(name -> copy.addOutput(names.getOrDefault(name, scope + name)));
            node.getAttributeList()
                    .forEach(
                            attribute ->
                                    resolve(attribute, call, function)
                                            .ifPresent(copy::addAttribute));
            add(copy.build(), depth + 1);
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
