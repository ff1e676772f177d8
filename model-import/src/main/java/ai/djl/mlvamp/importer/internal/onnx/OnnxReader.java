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
        if (opset == 0) {
            throw new Refusal(
                    "The file is cut short, or has no ONNX opset; copy or export it again");
        } else if (opset < OLDEST_OPSET) {
            throw Refusal.of(
                    "ONNX opset %s is older than %s; export it again", opset, OLDEST_OPSET);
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
        // Our own files name their labels and log variance.
        boolean ours = version != null;
        ImportOptions options = given;
        if (ours
                && reader.graph.inputs().contains(OnnxWriter.CONDITION)
                && !given.has("conditionInput")) {
            options = given.withConditionInput(OnnxWriter.CONDITION);
        }
        boolean ownHead = ours && reader.graph.outputs().contains(OnnxWriter.LOG_VARIANCE);
        String head = ownHead && !given.has("to") ? OnnxWriter.LOG_VARIANCE : reader.head(options);
        Cut cut = Cut.of(reader.graph, options.get("from"), options.get("to"), head, options);
        Lowered lowered =
                Lowering.lower(reader.graph, ours ? cut.asChosen() : cut, metadata, budget);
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
        int index = !graph.has(given) && given.matches("\\d") ? Integer.parseInt(given) : -1;
        return index >= 0 && index < graph.outputs().size() ? graph.outputs().get(index) : given;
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
        Map<String, Object> attributes = new HashMap<>();
        for (AttributeProto attribute : node.getAttributeList()) {
            Optional<TensorProto> numbers = OnnxTensors.of(attribute);
            if (numbers.isPresent() && isConstant(node) && node.getAttributeCount() == 1) {
                addConstant(result, numbers.get());
                return;
            } else if (numbers.isPresent()) {
                attributes.put(attribute.getName(), tensors.decode(numbers.get()));
            } else {
                List<ByteString> words =
                        attribute.hasS() ? List.of(attribute.getS()) : attribute.getStringsList();
                attributes.put(
                        attribute.getName(),
                        words.stream()
                                .map(ByteString::toStringUtf8)
                                .collect(Collectors.joining(" ")));
            }
        }
        attributes.put(Node.OPSET, Tensor.scalar((double) opset, true));
        attributes.remove(Node.ORIGIN);
        String name = node.getName().isEmpty() ? result : node.getName();
        graph.add(
                new Node(
                        operator(node),
                        name,
                        node.getInputList(),
                        node.getOutputList(),
                        attributes));
        graph.nameEnd(result, result);
    }

    /** A node that we cannot follow gets a name that no operator has, and is refused if needed. */
    private static String operator(NodeProto node) {
        String type = node.getOpType();
        if (!isStandard(node.getDomain())
                || type.startsWith("torch.")
                || type.equals("Activation")) {
            return node.getDomain() + "::" + type;
        }
        Optional<String> unknown = KnownAttributes.firstUnknown(node);
        boolean unread = unknown.isPresent() && Operators.names().contains(type);
        return unread ? type + " with the attribute '" + unknown.get() + "'" : type;
    }
}
