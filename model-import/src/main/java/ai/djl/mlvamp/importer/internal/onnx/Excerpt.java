package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.FunctionProto;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * The original's own nodes between the cut's ends, as a model with float inputs and output. It
 * holds only operators and tensors that the lowering accepted, and refers to no file, so native
 * code never sees the untrusted original.
 */
final class Excerpt {

    static final String INPUT = "mlvamp/input";

    private static final String OUTPUT = "mlvamp/output";

    /** ONNX Runtime has no kernels for opset 6, which differs from 7 by these attributes. */
    private static final Set<String> RETIRED = Set.of("broadcast", "is_test", "consumed_inputs");

    /**
     * The newest that ONNX Runtime 1.21 runs. Later ones add types and operators, and change none.
     */
    private static final long NEWEST_OPSET = 22;

    private static final long FUNCTIONS_IR_VERSION = 10;
    private static final Set<Integer> HALF_TYPES = Set.of(10, 16);

    final ModelProto model;
    final boolean half;

    /** Whether a function was replaced by our inlining of it, and so is not itself checked. */
    boolean inlined;

    private final GraphProto.Builder graph = GraphProto.newBuilder().setName("excerpt");
    private final Set<FunctionProto> functions = new LinkedHashSet<>();
    private final Map<String, ValueInfoProto> inputs = new HashMap<>();

    Excerpt(
            ModelProto original,
            long opset,
            Lowered lowered,
            List<Inliner.Expansion> expansions,
            Function<String, Optional<TensorProto>> constants) {
        original.getGraph().getInputList().forEach(input -> inputs.put(input.getName(), input));
        List<NodeProto> body = body(lowered, expansions);
        Set<String> seen = new HashSet<>(lowered.cut().inputs());
        seen.add("");
        body.forEach(node -> seen.addAll(node.getOutputList()));
        List<String> needed = new ArrayList<>();
        body.forEach(node -> needed.addAll(node.getInputList()));
        needed.addAll(lowered.cut().outputs());
        for (String name : needed) {
            if (seen.add(name)) {
                Optional<TensorProto> standIn =
                        Optional.ofNullable(inputs.get(name))
                                .map(input -> zeros(input, lowered.feed().batch()));
                constants
                        .apply(name)
                        .or(() -> standIn)
                        .ifPresent(
                                tensor -> graph.addInitializer(tensor.toBuilder().setName(name)));
            }
        }
        half =
                graph.getInitializerList().stream()
                                .anyMatch(tensor -> HALF_TYPES.contains(tensor.getDataType()))
                        || lowered.nodes().stream().anyMatch(Excerpt::castsToHalf);
        lowered.cut().inputs().forEach(this::feed);
        graph.addAllNode(body);
        for (String output : lowered.cut().outputs()) {
            String port = OUTPUT + graph.getOutputCount();
            graph.addNode(cast(output, port, OnnxTensors.FLOAT)).addOutput(OnnxWriter.port(port));
        }
        ModelProto.Builder whole =
                OnnxWriter.wrap(graph, Math.min(Math.max(opset, 7), NEWEST_OPSET));
        if (!functions.isEmpty()) {
            whole.setIrVersion(FUNCTIONS_IR_VERSION);
            Set<String> domains = new HashSet<>();
            for (FunctionProto function : functions) {
                if (domains.add(function.getDomain())) {
                    whole.addOpsetImportBuilder().setDomain(function.getDomain()).setVersion(1);
                }
                List<NodeProto> nodes =
                        function.getNodeList().stream().map(Excerpt::cleaned).toList();
                whole.addFunctions(function.toBuilder().clearNode().addAllNode(nodes));
            }
        }
        model = whole.build();
    }

    /**
     * A function is called as in the original only if the lowering has run all of its nodes, and it
     * is no overload: ONNX Runtime 1.21 confuses those.
     */
    private List<NodeProto> body(Lowered lowered, List<Inliner.Expansion> expansions) {
        Set<String> lowest = new HashSet<>();
        lowered.nodes().forEach(node -> lowest.addAll(node.outputs()));
        lowest.remove("");
        Predicate<NodeProto> accepted =
                node -> node.getOutputList().stream().anyMatch(lowest::contains);
        List<NodeProto> body = new ArrayList<>();
        for (Inliner.Expansion expansion : expansions) {
            List<NodeProto> kept = expansion.nodes().stream().filter(accepted).toList();
            if (!kept.isEmpty()
                    && expansion.functions().stream()
                            .allMatch(function -> function.getOverload().isEmpty())
                    && expansion.nodes().stream().allMatch(accepted.or(OnnxReader::isConstant))) {
                body.add(cleaned(expansion.call()));
                functions.addAll(expansion.functions());
            } else {
                kept.forEach(node -> body.add(cleaned(node)));
                inlined |= !kept.isEmpty();
            }
        }
        return body;
    }

    /** A tensor inside the graph has no declared type, and is taken to have the weights'. */
    private void feed(String name) {
        Stream<TensorProto> weights =
                graph.getInitializerList().stream().filter(own -> own.getDimsCount() >= 2);
        int type = weights.mapToInt(TensorProto::getDataType).findFirst().orElse(OnnxTensors.FLOAT);
        if (inputs.containsKey(name)) {
            type = inputs.get(name).getType().getTensorType().getElemType();
        }
        String port = INPUT + graph.getInputCount();
        graph.addInput(OnnxWriter.port(port)).addNode(cast(port, name, type));
    }

    private static NodeProto.Builder cast(String from, String to, int type) {
        return OnnxNodes.proto("Cast", Map.of("to", type), from).addOutput(to);
    }

    private static boolean castsToHalf(Node node) {
        return node.operator().equals("Cast") && HALF_TYPES.contains((int) node.number("to", 0));
    }

    /** Whether an attribute is current, and holds no graph, odd tensor or reference to a file. */
    private static boolean isPlain(AttributeProto attribute) {
        int lists =
                attribute.getGraphsCount()
                        + attribute.getTensorsCount()
                        + attribute.getSparseTensorsCount();
        return !RETIRED.contains(attribute.getName())
                && !attribute.hasG()
                && !attribute.hasSparseTensor()
                && lists == 0
                && !OnnxTensors.isExternal(attribute.getT());
    }

    private static NodeProto cleaned(NodeProto node) {
        NodeProto.Builder copy = node.toBuilder().clearName().clearAttribute();
        node.getAttributeList().stream().filter(Excerpt::isPlain).forEach(copy::addAttribute);
        // The runtime had this operator under another name before opset 23 did.
        boolean renamed = node.getOpType().equals("RMSNormalization");
        return copy.setOpType(renamed ? "SimplifiedLayerNormalization" : node.getOpType()).build();
    }

    /** Stands in for an input outside the cut, whose shape alone is used. */
    private static TensorProto zeros(ValueInfoProto input, long batch) {
        List<Long> shape = OnnxReader.shape(input, batch);
        return TensorProto.newBuilder()
                .setDataType(OnnxTensors.FLOAT)
                .addAllDims(shape)
                .addAllFloatData(Collections.nCopies(Budget.size(StoredTensor.toArray(shape)), 0f))
                .build();
    }
}
