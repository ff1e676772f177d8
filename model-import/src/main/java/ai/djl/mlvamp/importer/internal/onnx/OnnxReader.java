package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Operators;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Reads an ONNX file into the neutral graph, lowers it and checks it. */
public final class OnnxReader {

    private static final int OLDEST_OPSET = 6;
    private static final int GRAPH_FIELD = 7;

    private final SourceGraph graph = new SourceGraph();
    private final OnnxTensors tensors;
    private final Map<String, TensorProto> constants = new HashMap<>();
    private final List<Inliner.Expansion> expansions;
    private final long opset;

    private OnnxReader(ModelProto model, OnnxTensors tensors) {
        this.tensors = tensors;
        opset =
                model.getOpsetImportList().stream()
                        .filter(set -> isStandard(set.getDomain()))
                        .mapToLong(set -> set.getVersion())
                        .max()
                        .orElse(0);
        if (opset < OLDEST_OPSET) {
            throw new Refusal(
                    opset == 0
                            ? "The file is cut short, or has no ONNX opset; copy or export it again"
                            : "ONNX opset "
                                    + opset
                                    + " is older than "
                                    + OLDEST_OPSET
                                    + "; export the model again");
        }
        GraphProto proto = model.getGraph();
        proto.getInitializerList().forEach(tensor -> addConstant(tensor.getName(), tensor));
        proto.getInputList().stream()
                .map(ValueInfoProto::getName)
                .filter(name -> !constants.containsKey(name))
                .forEach(graph::addInput);
        proto.getOutputList()
                .forEach(output -> graph.addOutput(output.getName(), output.getName()));
        proto.getValueInfoList().forEach(this::addShape);
        proto.getInputList().forEach(this::addShape);
        expansions = Inliner.expand(model);
        expansions.forEach(expansion -> expansion.nodes().forEach(this::addNode));
    }

    /** Returns the import, or nothing if the file is no ONNX model. */
    public static Optional<ImportedModel> read(Path file, ImportOptions given, Budget budget)
            throws IOException {
        Optional<ModelProto> parsed = parse(budget.readFile(file));
        if (parsed.isEmpty()) {
            return Optional.empty();
        }
        given.refuseLayers("An ONNX file");
        ModelProto model = parsed.get();
        Map<String, String> metadata = new HashMap<>();
        model.getMetadataPropsList()
                .forEach(entry -> metadata.put(entry.getKey(), entry.getValue()));
        String version = metadata.remove(OnnxWriter.VERSION_KEY);
        if (version != null && !version.matches("[1-" + OnnxWriter.VERSION + "]")) {
            throw Refusal.of(
                    "The file has format version '%s', but this release reads only those up to %s;"
                            + " upgrade djl-mlvamp",
                    version, OnnxWriter.VERSION);
        }
        OnnxReader reader = new OnnxReader(model, new OnnxTensors(file, budget));
        boolean ownLabels =
                version != null
                        && reader.graph.inputs().contains(OnnxWriter.CONDITION)
                        && !given.has("conditionInput");
        ImportOptions options = ownLabels ? given.withConditionInput(OnnxWriter.CONDITION) : given;
        boolean ownHead =
                version != null
                        && reader.graph.outputs().contains(OnnxWriter.LOG_VARIANCE)
                        && !given.has("to");
        String head = ownHead ? OnnxWriter.LOG_VARIANCE : reader.head(options);
        Cut cut = Cut.of(reader.graph, options.get("from"), options.get("to"), head, options);
        Lowered lowered =
                Lowering.lower(
                        reader.graph, version == null ? cut : cut.asChosen(), metadata, budget);
        Verdict verdict = options.verify() ? reader.check(model, lowered) : Verdict.TURNED_OFF;
        ImportedModel plain = lowered.finish("ONNX, opset " + reader.opset, verdict, List.of());
        return Optional.of(plain.withGenerator(StoredCalibration.read(plain.generator())));
    }

    /** Returns a file's bytes, with any weights that an ONNX file keeps in others put inside. */
    public static byte[] selfContained(Path file, Budget budget) throws IOException {
        byte[] bytes = budget.readFile(file);
        Optional<ModelProto> model = parse(bytes);
        List<TensorProto> stored =
                model.map(parsed -> parsed.getGraph().getInitializerList()).orElse(List.of());
        if (model.isEmpty() || stored.stream().noneMatch(OnnxTensors::isExternal)) {
            return bytes;
        }
        OnnxTensors tensors = new OnnxTensors(file, budget);
        ModelProto.Builder whole = model.get().toBuilder();
        whole.getGraphBuilder().clearInitializer();
        long size = bytes.length;
        for (TensorProto tensor : stored) {
            TensorProto own = OnnxTensors.isExternal(tensor) ? tensors.inlined(tensor) : tensor;
            size += OnnxTensors.isExternal(tensor) ? own.getSerializedSize() : 0;
            budget.admit(size);
            whole.getGraphBuilder().addInitializer(own);
        }
        return whole.build().toByteArray();
    }

    /** Returns a declared shape, with a stand-in for each size that it leaves open. */
    static List<Long> shape(ValueInfoProto value, long open) {
        return value.getType().getTensorType().getShape().getDimList().stream()
                .map(size -> size.getDimValue() > 0 ? size.getDimValue() : open)
                .toList();
    }

    static boolean isConstant(NodeProto node) {
        return isStandard(node.getDomain()) && node.getOpType().equals("Constant");
    }

    private static boolean isStandard(String domain) {
        return domain.isEmpty() || domain.equals("ai.onnx");
    }

    /** Returns the tensor that {@code logVariance} names, or gives as an output's index. */
    private String head(ImportOptions options) {
        String given = options.head();
        boolean index =
                !graph.has(given)
                        && given.matches("\\d")
                        && Integer.parseInt(given) < graph.outputs().size();
        return index ? graph.outputs().get(Integer.parseInt(given)) : given;
    }

    private Verdict check(ModelProto model, Lowered lowered) {
        if (OnnxReader.class.getClassLoader().getResource("ai/onnxruntime/OrtEnvironment.class")
                == null) {
            return Verdict.failed("ONNX Runtime is not on the class path");
        }
        if (lowered.feed().isTooLarge()) {
            return Verdict.TOO_LARGE;
        }
        Function<String, Optional<TensorProto>> stored =
                name -> Optional.ofNullable(constants.get(name)).map(tensors::inlined);
        Excerpt excerpt = new Excerpt(model, opset, lowered, expansions, stored);
        RuntimeCheck runtime = new RuntimeCheck(excerpt.model, lowered.feed().batch());
        Verdict verdict = lowered.verify("ONNX Runtime", excerpt.half, runtime);
        String reason = "one of the model's functions is overloaded or only partly used";
        return excerpt.inlined ? verdict.indirect(reason) : verdict;
    }

    private static Optional<ModelProto> parse(byte[] bytes) {
        try {
            countFields(UnsafeByteOperations.unsafeWrap(bytes).newCodedInput(), true);
            CodedInputStream in = UnsafeByteOperations.unsafeWrap(bytes).newCodedInput();
            in.enableAliasing(true);
            return Optional.of(ModelProto.parseFrom(in))
                    .filter(model -> model.hasGraph() && model.hasIrVersion());
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** A node takes two bytes in the file and hundreds on the heap, so count before parsing. */
    private static int countFields(CodedInputStream in, boolean top) throws IOException {
        int count = 0;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            if (top && tag == (GRAPH_FIELD << 3 | WireFormat.WIRETYPE_LENGTH_DELIMITED)) {
                int limit = in.pushLimit(in.readRawVarint32());
                count += countFields(in, false);
                in.popLimit(limit);
            } else {
                in.skipField(tag);
            }
            if (++count > 2 * Budget.MAX_NODES) {
                throw Refusal.pastLimit("graph", Budget.MAX_NODES, "tensors");
            }
        }
        return count;
    }

    private void addShape(ValueInfoProto value) {
        if (value.getType().getTensorType().hasShape()) {
            graph.setShape(value.getName(), shape(value, SourceGraph.UNKNOWN));
        }
    }

    private void addConstant(String name, TensorProto tensor) {
        graph.addConstant(name, () -> tensors.decode(tensor));
        constants.put(name, tensor);
    }

    private void addNode(NodeProto node) {
        String result =
                node.getOutputList().stream()
                        .filter(name -> !name.isEmpty())
                        .findFirst()
                        .orElse("");
        if (result.isEmpty()) {
            return;
        }
        boolean standard = isStandard(node.getDomain());
        Optional<TensorProto> constant =
                isConstant(node) && node.getAttributeCount() == 1
                        ? OnnxTensors.of(node.getAttribute(0))
                        : Optional.empty();
        if (constant.isPresent()) {
            addConstant(result, constant.get());
            return;
        }
        Map<String, Object> attributes = new HashMap<>();
        for (AttributeProto attribute : node.getAttributeList()) {
            if (attribute.hasS()) {
                attributes.put(attribute.getName(), attribute.getS().toStringUtf8());
            }
            if (attribute.getStringsCount() > 0) {
                attributes.put(
                        attribute.getName(),
                        attribute.getStringsList().stream()
                                .map(ByteString::toStringUtf8)
                                .collect(Collectors.joining(" ")));
            }
            OnnxTensors.of(attribute)
                    .ifPresent(
                            tensor -> attributes.put(attribute.getName(), tensors.decode(tensor)));
        }

        attributes.put(Node.OPSET, Tensor.scalar((double) opset, true));
        String operator =
                standard
                                && !node.getOpType().startsWith("torch.")
                                && !node.getOpType().equals("Activation")
                        ? node.getOpType()
                        : node.getDomain() + "." + node.getOpType();
        Optional<String> unknown = KnownAttributes.firstUnknown(node);
        if (unknown.isPresent() && Operators.names().contains(operator)) {
            // No operator has this name, so the node is refused if the generator needs it.
            operator += " with the attribute '" + unknown.get() + "'";
        }
        attributes.remove(Node.ORIGIN);
        graph.add(
                new Node(
                        operator,
                        node.getName().isEmpty() ? result : node.getName(),
                        node.getInputList(),
                        node.getOutputList(),
                        attributes));
        graph.nameEnd(result, result);
    }
}
