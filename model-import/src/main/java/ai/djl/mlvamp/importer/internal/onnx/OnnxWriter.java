package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import ai.onnx.proto.OnnxMl.TensorShapeProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import com.google.protobuf.UnsafeByteOperations;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** Builds the ONNX model of one generator, in opset 13. */
public final class OnnxWriter {

    private static final int OPSET = 13;
    private static final int IR_VERSION = 8;

    private final GraphProto.Builder graph = GraphProto.newBuilder().setName("generator");

    /** Returns the model. */
    public ModelProto model(Generator generator) {
        if (!generator.prior().equals(Prior.standardNormal())
                || generator.layers().stream()
                        .anyMatch(
                                layer ->
                                        layer.linear().noiseStd() + layer.activationNoiseStd()
                                                > 0)) {
            throw new IllegalArgumentException(
                    "ONNX holds no prior or stage noise; export the plain generator, and set those"
                            + " when you invert");
        }
        graph.addInput(batched("latent", generator.latentSize()));
        if (generator.conditionSize() > 0) {
            graph.addInput(batched(OnnxReader.CONDITION, generator.conditionSize()));
        }
        String x = "latent";
        for (Layer layer : generator.layers()) {
            LinearStage stage = layer.linear();
            x =
                    node(
                            "Gemm",
                            List.of(
                                    x,
                                    tensor(stage.weights(), stage.outputs(), stage.inputs()),
                                    list(stage.bias())),
                            attribute("transB", 1));
            if (stage.conditionSize() > 0) {
                String weights =
                        tensor(
                                FloatBuffer.wrap(stage.conditionWeights()),
                                stage.outputs(),
                                stage.conditionSize());
                x = node("Gemm", List.of(OnnxReader.CONDITION, weights, x), attribute("transB", 1));
            }
            x = activation(x, layer.activation());
        }
        int size = generator.outputSize();
        if (!Arrays.equals(generator.outputScale(), Vectors.filled(size, 1))
                || !Arrays.equals(generator.outputShift(), new float[size])) {
            x =
                    binary(
                            "Add",
                            binary("Mul", x, list(generator.outputScale())),
                            list(generator.outputShift()));
        }
        long[] shape = generator.outputShape().getShape();
        graph.addInitializer(
                TensorProto.newBuilder()
                        .setName("shape")
                        .setDataType(OnnxTensors.INT64)
                        .addDims(shape.length + 1L)
                        .addInt64Data(-1)
                        .addAllInt64Data(Arrays.stream(shape).boxed().toList()));
        graph.addNode(
                NodeProto.newBuilder()
                        .setOpType("Reshape")
                        .setName("signal")
                        .addInput(x)
                        .addInput("shape")
                        .addOutput("signal"));
        graph.addOutput(batched("signal", shape));

        ModelProto.Builder model = wrap(graph, OPSET).setProducerName("djl-mlvamp");
        Map<String, String> metadata = new TreeMap<>(generator.metadata());
        metadata.put(OnnxReader.VERSION_KEY, String.valueOf(OnnxReader.VERSION));
        metadata.forEach(
                (key, value) -> model.addMetadataPropsBuilder().setKey(key).setValue(value));
        return model.build();
    }

    static ModelProto.Builder wrap(GraphProto.Builder graph, long opset) {
        ModelProto.Builder model = ModelProto.newBuilder().setIrVersion(IR_VERSION).setGraph(graph);
        model.addOpsetImportBuilder().setDomain("").setVersion(opset);
        return model;
    }

    /** Returns a float input or output of no stated shape. */
    static ValueInfoProto.Builder port(String name) {
        ValueInfoProto.Builder port = ValueInfoProto.newBuilder().setName(name);
        port.getTypeBuilder().getTensorTypeBuilder().setElemType(OnnxTensors.FLOAT);
        return port;
    }

    static AttributeProto attribute(String name, long value) {
        return AttributeProto.newBuilder()
                .setName(name)
                .setType(AttributeProto.AttributeType.INT)
                .setI(value)
                .build();
    }

    private static AttributeProto real(String name, double value) {
        return AttributeProto.newBuilder()
                .setName(name)
                .setType(AttributeProto.AttributeType.FLOAT)
                .setF((float) value)
                .build();
    }

    private static ValueInfoProto batched(String name, long... sizes) {
        ValueInfoProto.Builder port = port(name);
        TensorShapeProto.Builder shape =
                port.getTypeBuilder().getTensorTypeBuilder().getShapeBuilder();
        shape.addDimBuilder().setDimParam("batch");
        Arrays.stream(sizes).forEach(size -> shape.addDimBuilder().setDimValue(size));
        return port.build();
    }

    private String activation(String x, Activation f) {
        List<Double> p = f.parameters();
        return switch (f.name()) {
            case "identity" -> x;
            case "relu" -> node("Relu", List.of(x));
            case "sigmoid" -> node("Sigmoid", List.of(x));
            case "tanh" -> node("Tanh", List.of(x));
            case "softplus" -> node("Softplus", List.of(x));
            case "leaky_relu" -> node("LeakyRelu", List.of(x), real("alpha", p.get(0)));
            case "elu" -> node("Elu", List.of(x), real("alpha", p.get(0)));
            case "hard_sigmoid" ->
                    node(
                            "HardSigmoid",
                            List.of(x),
                            real("alpha", p.get(0)),
                            real("beta", p.get(1)));
            case "clip" -> node("Clip", List.of(x, scalar(p.get(0)), scalar(p.get(1))));
            case "prelu" ->
                    binary(
                            "PRelu",
                            x,
                            list(
                                    Vectors.toFloats(
                                            p.stream()
                                                    .mapToDouble(Double::doubleValue)
                                                    .toArray())));
            case "silu" -> binary("Mul", x, node("Sigmoid", List.of(x)));
            case "gelu" -> gate(x, node("Erf", List.of(binary("Mul", x, scalar(Math.sqrt(0.5))))));
            case "gelu_tanh" -> {
                String cubic = binary("Mul", binary("Pow", x, scalar(3)), scalar(0.044715));
                yield gate(
                        x,
                        node(
                                "Tanh",
                                List.of(
                                        binary(
                                                "Mul",
                                                binary("Add", x, cubic),
                                                scalar(Math.sqrt(2 / Math.PI))))));
            }
            default ->
                    throw new IllegalArgumentException(
                            "The activation '" + f.name() + "' has no ONNX form");
        };
    }

    /** Returns x·(1 + sign) / 2. */
    private String gate(String x, String sign) {
        return binary("Mul", x, binary("Mul", binary("Add", sign, scalar(1)), scalar(0.5)));
    }

    private String binary(String operator, String a, String b) {
        return node(operator, List.of(a, b));
    }

    private String node(String operator, List<String> inputs, AttributeProto... attributes) {
        String name = operator.toLowerCase(Locale.ROOT) + graph.getNodeCount();
        graph.addNode(
                NodeProto.newBuilder()
                        .setOpType(operator)
                        .setName(name)
                        .addAllInput(inputs)
                        .addOutput(name)
                        .addAllAttribute(List.of(attributes)));
        return name;
    }

    private String scalar(double value) {
        return tensor(FloatBuffer.wrap(new float[] {(float) value}));
    }

    private String list(float[] values) {
        return tensor(FloatBuffer.wrap(values), values.length);
    }

    private String tensor(FloatBuffer values, long... shape) {
        ByteBuffer bytes =
                ByteBuffer.allocate(values.remaining() * Float.BYTES)
                        .order(ByteOrder.LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(values);
        String name = "constant" + graph.getInitializerCount();
        graph.addInitializer(
                TensorProto.newBuilder()
                        .setName(name)
                        .setDataType(OnnxTensors.FLOAT)
                        .addAllDims(Arrays.stream(shape).boxed().toList())
                        .setRawData(UnsafeByteOperations.unsafeWrap(bytes)));
        return name;
    }
}
