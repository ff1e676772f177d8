package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * The original's own nodes between the cut's ends, as a model with float inputs and output. It
 * holds only operators and tensors that the lowering accepted, and refers to no file, so native
 * code never sees the untrusted original.
 */
final class Excerpt {

    static final String INPUT = "mlvamp/input";
    static final String LABEL = "mlvamp/label";
    static final String OUTPUT = "mlvamp/output";

    /** ONNX Runtime has no kernels for opset 6, which differs from 7 by these attributes. */
    private static final Set<String> RETIRED = Set.of("broadcast", "is_test", "consumed_inputs");

    private static final long NEWEST_OPSET = 22;

    final ModelProto model;
    final boolean half;

    Excerpt(
            ModelProto original,
            long opset,
            Lowered lowered,
            Map<String, NodeProto> nodes,
            Function<String, Optional<TensorProto>> constants) {
        GraphProto.Builder graph = GraphProto.newBuilder().setName("excerpt");
        Map<String, ValueInfoProto> inputs = new HashMap<>();
        original.getGraph().getInputList().forEach(input -> inputs.put(input.getName(), input));
        Set<String> seen = lowered.cut().starts();
        List<NodeProto> body = new ArrayList<>();
        for (Node node : lowered.nodes()) {
            for (String name : node.inputs()) {
                if (!nodes.containsKey(name) && seen.add(name)) {
                    constants
                            .apply(name)
                            .or(
                                    () ->
                                            Optional.ofNullable(inputs.get(name))
                                                    .map(input -> zeros(input, lowered.batch())))
                            .ifPresent(
                                    tensor ->
                                            graph.addInitializer(tensor.toBuilder().setName(name)));
                }
            }
            body.add(cleaned(Objects.requireNonNull(nodes.get(node.outputs().get(0)))));
        }
        List<ElementType> types =
                graph.getInitializerList().stream()
                        .flatMap(tensor -> OnnxTensors.type(tensor.getDataType()).stream())
                        .toList();
        half =
                types.contains(ElementType.FLOAT16)
                        || types.contains(ElementType.BFLOAT16)
                        || body.stream()
                                .anyMatch(
                                        node ->
                                                node.getOpType().equals("Cast")
                                                        && node.getAttributeList().stream()
                                                                .anyMatch(
                                                                        to ->
                                                                                to.getI() == 10
                                                                                        || to.getI()
                                                                                                == 16));
        int weights =
                graph.getInitializerList().stream()
                        .filter(tensor -> tensor.getDimsCount() == 2)
                        .mapToInt(TensorProto::getDataType)
                        .findFirst()
                        .orElse(OnnxTensors.FLOAT);
        BiConsumer<String, String> feed =
                (port, name) -> {
                    ValueInfoProto declared = inputs.get(name);
                    graph.addInput(OnnxWriter.port(port).build())
                            .addNode(
                                    cast(
                                            port,
                                            name,
                                            declared == null
                                                    ? weights
                                                    : declared.getType()
                                                            .getTensorType()
                                                            .getElemType()));
                };
        feed.accept(INPUT, lowered.cut().input());
        if (!lowered.cut().label().isEmpty()) {
            feed.accept(LABEL, lowered.cut().label());
        }
        graph.addAllNode(body)
                .addNode(cast(lowered.cut().output(), OUTPUT, OnnxTensors.FLOAT))
                .addOutput(OnnxWriter.port(OUTPUT));
        model = OnnxWriter.wrap(graph, Math.min(Math.max(opset, 7), NEWEST_OPSET)).build();
    }

    private static NodeProto cast(String from, String to, int type) {
        return NodeProto.newBuilder()
                .setOpType("Cast")
                .addInput(from)
                .addOutput(to)
                .addAttribute(OnnxWriter.attribute("to", type))
                .build();
    }

    private static NodeProto cleaned(NodeProto node) {
        List<AttributeProto> kept =
                node.getAttributeList().stream()
                        .filter(
                                attribute ->
                                        !RETIRED.contains(attribute.getName())
                                                && !attribute.hasG()
                                                && !attribute.hasSparseTensor()
                                                && attribute.getGraphsCount()
                                                                + attribute.getTensorsCount()
                                                                + attribute.getSparseTensorsCount()
                                                        == 0
                                                && attribute.getT().getDataLocation()
                                                        != TensorProto.DataLocation.EXTERNAL)
                        .toList();
        return NodeProto.newBuilder()
                .setOpType(node.getOpType())
                .addAllInput(node.getInputList())
                .addAllOutput(node.getOutputList())
                .addAllAttribute(kept)
                .build();
    }

    /** Stands in for an input outside the cut, whose shape alone is used. */
    private static TensorProto zeros(ValueInfoProto input, long batch) {
        List<Long> shape =
                input.getType().getTensorType().getShape().getDimList().stream()
                        .map(size -> size.getDimValue() > 0 ? size.getDimValue() : batch)
                        .toList();
        return TensorProto.newBuilder()
                .setDataType(OnnxTensors.FLOAT)
                .addAllDims(shape)
                .addAllFloatData(Collections.nCopies(Budget.size(StoredTensor.toArray(shape)), 0f))
                .build();
    }
}
