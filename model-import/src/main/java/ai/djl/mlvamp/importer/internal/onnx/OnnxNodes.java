package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Formula;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Marginal;
import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.AttributeProto.AttributeType;
import ai.onnx.proto.OnnxMl.GraphProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import ai.onnx.proto.OnnxMl.TensorProto;
import com.google.protobuf.UnsafeByteOperations;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Appends nodes and constants to an ONNX graph. Each method returns its result's name. */
final class OnnxNodes {

    final GraphProto.Builder graph = GraphProto.newBuilder().setName("generator");

    /** Returns a node. Each attribute is an integer, an array of them, or else a real number. */
    static NodeProto.Builder proto(String operator, Map<String, ?> attributes, String... inputs) {
        NodeProto.Builder node = NodeProto.newBuilder().setOpType(operator);
        for (Map.Entry<String, ?> entry : new TreeMap<>(attributes).entrySet()) {
            AttributeProto.Builder attribute = node.addAttributeBuilder().setName(entry.getKey());
            if (entry.getValue() instanceof int[] list) {
                Arrays.stream(list).forEach(attribute.setType(AttributeType.INTS)::addInts);
            } else if (entry.getValue() instanceof Integer whole) {
                attribute.setType(AttributeType.INT).setI(whole);
            } else if (entry.getValue() instanceof Number real) {
                attribute.setType(AttributeType.FLOAT).setF(real.floatValue());
            }
        }
        return node.addAllInput(List.of(inputs));
    }

    String named(String name, NodeProto.Builder node) {
        graph.addNode(node.setName(name).addOutput(name));
        return name;
    }

    String node(String operator, Map<String, ?> attributes, String... inputs) {
        String name = operator.toLowerCase(Locale.ROOT) + graph.getNodeCount();
        return named(name, proto(operator, attributes, inputs));
    }

    String node(String operator, String... inputs) {
        return node(operator, Map.of(), inputs);
    }

    String node(String operator, String x, double number) {
        return node(operator, x, scalar(number));
    }

    /** Multiplies by a matrix of outputs × inputs, and adds a bias. */
    String gemm(String x, String weights, String bias) {
        return node("Gemm", Map.of("transB", 1), x, weights, bias);
    }

    /** Gives each sample of a batch a shape. */
    String reshape(String x, int... sample) {
        return node("Reshape", x, batchShape(sample));
    }

    String batchShape(int... sample) {
        return wholeList(IntStream.concat(IntStream.of(-1), Arrays.stream(sample)).toArray());
    }

    /** Applies an activation; a PReLU's units are followed by some number of further axes. */
    String activation(String x, Activation f, int laterAxes) {
        if (f instanceof Marginal marginal) {
            return StoredRows.ramps(this, x, marginal);
        }
        double[] parameters = f.parameters().stream().mapToDouble(Double::doubleValue).toArray();
        if (f.name().equals("prelu")) {
            int[] shape = new int[laterAxes + 1];
            Arrays.setAll(shape, axis -> axis == 0 ? parameters.length : 1);
            return node("PRelu", x, tensor(Vectors.toFloats(parameters), shape));
        }
        Optional<ActivationKind> kind = ActivationTable.named(f.name());
        if (kind.isEmpty() || kind.get().parameters().size() != parameters.length) {
            throw Faults.of("The activation '%s' has no ONNX form", f.name());
        }
        return formula(x, kind.get().formula(parameters));
    }

    String scalar(double value) {
        return tensor(new float[] {(float) value});
    }

    String list(float[] values) {
        return tensor(values, values.length);
    }

    String tensor(float[] values, int... shape) {
        return tensor(FloatBuffer.wrap(values), shape);
    }

    String tensor(FloatBuffer values, int... shape) {
        ByteBuffer bytes = allocate(values.remaining() * Float.BYTES);
        bytes.asFloatBuffer().put(values);
        return constant(OnnxTensors.FLOAT, bytes, shape);
    }

    String wholeList(int... values) {
        return wholeTensor(values, values.length);
    }

    String wholeTensor(int[] values, int... shape) {
        ByteBuffer bytes = allocate(values.length * Long.BYTES);
        Arrays.stream(values).forEach(bytes.asLongBuffer()::put);
        return constant(OnnxTensors.INT64, bytes, shape);
    }

    private static ByteBuffer allocate(int size) {
        return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
    }

    private String constant(int type, ByteBuffer bytes, int[] shape) {
        String name = "constant" + graph.getInitializerCount();
        TensorProto.Builder tensor = graph.addInitializerBuilder().setName(name).setDataType(type);
        Arrays.stream(shape).forEach(tensor::addDims);
        tensor.setRawData(UnsafeByteOperations.unsafeWrap(bytes));
        return name;
    }

    private String formula(String x, Formula formula) {
        if (formula instanceof Formula.Call call) {
            Stream<String> operands = call.operands().stream().map(own -> formula(x, own));
            return node(call.operator(), call.attributes(), operands.toArray(String[]::new));
        }
        return formula instanceof Formula.Literal literal ? scalar(literal.value()) : x;
    }
}
