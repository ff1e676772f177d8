package ai.djl.mlvamp.importer;

import ai.djl.engine.Engine;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.ModelProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import ai.onnx.proto.OnnxMl.ValueInfoProto;
import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import ai.onnxruntime.OrtLoggingLevel;
import ai.onnxruntime.OrtSession;
import com.google.protobuf.ByteString;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** A small ONNX model that applies operators with random settings to an image-shaped latent. */
final class RandomModel {

    static final String INPUT = "z";

    final Random random;
    final GraphProto.Builder graph = GraphProto.newBuilder().setName("random");
    long[] shape;
    int opset = 19;
    String x = INPUT;

    RandomModel(long seed) {
        random = new Random(seed);
        // The first draw of a small seed is hardly random.
        random.nextLong();
        shape = new long[] {1, 2L * between(1, 3), between(3, 7), between(3, 7)};
    }

    int between(int low, int high) {
        return random.nextInt(low, high + 1);
    }

    String oneOf(String words) {
        String[] choices = words.split(" ");
        return choices[random.nextInt(choices.length)];
    }

    long[] each(int count, int low, int high) {
        return random.longs(count, low, high + 1).toArray();
    }

    /** Leaves the image one spatial axis half of the time, and returns how many it has. */
    int oneOrTwoAxes() {
        shape = random.nextBoolean() ? shape : Arrays.copyOf(shape, 3);
        return shape.length - 2;
    }

    String weights(long... sizes) {
        long count = Arrays.stream(sizes).reduce(1, (a, b) -> a * b);
        return floats(sizes, random.doubles(count, -1, 1).toArray());
    }

    String floats(long[] sizes, double... values) {
        return constant(
                TensorProto.newBuilder()
                        .setDataType(1)
                        .addAllFloatData(Arrays.stream(values).mapToObj(v -> (float) v).toList()),
                sizes);
    }

    String integers(long... values) {
        return constant(
                TensorProto.newBuilder().setDataType(7).addAllInt64Data(boxed(values)),
                new long[] {values.length});
    }

    /** Applies an operator to the values so far, and to some more operands. */
    String apply(String operator, Map<String, ?> attributes, String... more) {
        NodeProto.Builder node =
                NodeProto.newBuilder().setOpType(operator).addInput(x).addAllInput(List.of(more));
        attributes.forEach((name, value) -> node.addAttribute(attribute(name, value)));
        x = "t" + graph.getNodeCount();
        graph.addNode(node.addOutput(x));
        return x;
    }

    /** Applies an operator to other operands, and leaves the values so far as they are. */
    String aside(String operator, Map<String, ?> attributes, String first, String... more) {
        String kept = x;
        x = first;
        String result = apply(operator, attributes, more);
        x = kept;
        return result;
    }

    /** One output of ONNX Runtime. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Output(long[] shape, float[] values) {}

    static List<Output> run(byte[] model, long[] shape, float[]... latents) throws OrtException {
        // DJL's engine must be the first to make the runtime's environment.
        Engine.getEngine("OnnxRuntime");
        OrtEnvironment environment = OrtEnvironment.getEnvironment();
        List<Output> outputs = new ArrayList<>();
        try (OrtSession.SessionOptions options = new OrtSession.SessionOptions()) {
            options.setIntraOpNumThreads(1);
            options.setOptimizationLevel(OrtSession.SessionOptions.OptLevel.NO_OPT);
            options.setSessionLogLevel(OrtLoggingLevel.ORT_LOGGING_LEVEL_FATAL);
            try (OrtSession session = environment.createSession(model, options)) {
                for (float[] latent : latents) {
                    try (OnnxTensor input =
                                    OnnxTensor.createTensor(
                                            environment, FloatBuffer.wrap(latent), shape);
                            OrtSession.Result result =
                                    session.run(
                                            Map.of(
                                                    session.getInputNames().iterator().next(),
                                                    input))) {
                        OnnxTensor output = (OnnxTensor) result.get(0);
                        outputs.add(
                                new Output(
                                        output.getInfo().getShape(),
                                        output.getFloatBuffer().array()));
                    }
                }
            }
        }
        return outputs;
    }

    byte[] toBytes() {
        ValueInfoProto.Builder input = port(INPUT);
        Arrays.stream(shape)
                .forEach(
                        size ->
                                input.getTypeBuilder()
                                        .getTensorTypeBuilder()
                                        .getShapeBuilder()
                                        .addDimBuilder()
                                        .setDimValue(size));
        ModelProto.Builder model =
                ModelProto.newBuilder()
                        .setIrVersion(8)
                        .setGraph(graph.clone().addInput(input).addOutput(port(x)));
        model.addOpsetImportBuilder().setVersion(opset);
        return model.build().toByteArray();
    }

    @Override
    public String toString() {
        return "opset "
                + opset
                + ", "
                + Arrays.toString(shape)
                + ": "
                + graph.getNodeList().toString().replaceAll("\\s+(type: \\w+\\s+)?", " ");
    }

    private static List<Long> boxed(long[] values) {
        return Arrays.stream(values).boxed().toList();
    }

    private static ValueInfoProto.Builder port(String name) {
        ValueInfoProto.Builder port = ValueInfoProto.newBuilder().setName(name);
        port.getTypeBuilder().getTensorTypeBuilder().setElemType(1);
        return port;
    }

    private String constant(TensorProto.Builder tensor, long[] sizes) {
        graph.addInitializer(
                tensor.setName("c" + graph.getInitializerCount()).addAllDims(boxed(sizes)));
        return tensor.getName();
    }

    private static AttributeProto.Builder attribute(String name, Object value) {
        AttributeProto.Builder attribute = AttributeProto.newBuilder().setName(name);
        if (value instanceof long[] list) {
            return attribute.setType(AttributeProto.AttributeType.INTS).addAllInts(boxed(list));
        } else if (value instanceof double[] list) {
            return attribute
                    .setType(AttributeProto.AttributeType.FLOATS)
                    .addAllFloats(Arrays.stream(list).mapToObj(v -> (float) v).toList());
        } else if (value instanceof String[] list) {
            return attribute
                    .setType(AttributeProto.AttributeType.STRINGS)
                    .addAllStrings(Arrays.stream(list).map(ByteString::copyFromUtf8).toList());
        } else if (value instanceof Double number) {
            return attribute.setType(AttributeProto.AttributeType.FLOAT).setF(number.floatValue());
        } else if (value instanceof Number number) {
            return attribute.setType(AttributeProto.AttributeType.INT).setI(number.longValue());
        }
        return attribute
                .setType(AttributeProto.AttributeType.STRING)
                .setS(ByteString.copyFromUtf8(value.toString()));
    }
}
