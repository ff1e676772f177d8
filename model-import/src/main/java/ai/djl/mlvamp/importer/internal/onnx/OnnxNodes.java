package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.linalg.Formula;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Marginal;
import ai.onnx.proto.OnnxMl.AttributeProto;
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
import java.util.Optional;
import java.util.stream.IntStream;

/** Appends nodes and constants to an ONNX graph. Each method returns its result's name. */
final class OnnxNodes {

    final GraphProto.Builder graph = GraphProto.newBuilder().setName("generator");

    static AttributeProto integer(String name, long value) {
        return attribute(name, AttributeProto.AttributeType.INT).setI(value).build();
    }

    static AttributeProto integers(String name, int... values) {
        return attribute(name, AttributeProto.AttributeType.INTS)
                .addAllInts(Arrays.stream(values).asLongStream().boxed().toList())
                .build();
    }

    static AttributeProto real(String name, double value) {
        return attribute(name, AttributeProto.AttributeType.FLOAT).setF((float) value).build();
    }

    private static AttributeProto.Builder attribute(
            String name, AttributeProto.AttributeType type) {
        return AttributeProto.newBuilder().setName(name).setType(type);
    }

    String node(String operator, List<String> inputs, AttributeProto... attributes) {
        return named(
                operator.toLowerCase(Locale.ROOT) + graph.getNodeCount(),
                operator,
                inputs,
                attributes);
    }

    String named(String name, String operator, List<String> inputs, AttributeProto... attributes) {
        graph.addNode(
                NodeProto.newBuilder()
                        .setOpType(operator)
                        .setName(name)
                        .addAllInput(inputs)
                        .addOutput(name)
                        .addAllAttribute(List.of(attributes)));
        return name;
    }

    String binary(String operator, String a, String b) {
        return node(operator, List.of(a, b));
    }

    /** Gives each sample of a batch a shape. */
    String reshape(String x, int... sample) {
        return binary("Reshape", x, batchShape(sample));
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
            int[] shape =
                    IntStream.rangeClosed(0, laterAxes)
                            .map(axis -> axis == 0 ? parameters.length : 1)
                            .toArray();
            return binary("PRelu", x, tensor(Vectors.toFloats(parameters), shape));
        }
        Optional<ActivationKind> kind = ActivationTable.named(f.name());
        if (kind.isEmpty() || kind.get().parameters().size() != parameters.length) {
            throw new IllegalArgumentException(
                    "The activation '" + f.name() + "' has no ONNX form");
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
        ByteBuffer bytes =
                ByteBuffer.allocate(values.remaining() * Float.BYTES)
                        .order(ByteOrder.LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(values);
        return constant(
                TensorProto.newBuilder()
                        .setDataType(OnnxTensors.FLOAT)
                        .setRawData(UnsafeByteOperations.unsafeWrap(bytes)),
                shape);
    }

    String wholeList(int... values) {
        return wholeTensor(values, values.length);
    }

    String wholeTensor(int[] values, int... shape) {
        return constant(
                TensorProto.newBuilder()
                        .setDataType(OnnxTensors.INT64)
                        .addAllInt64Data(Arrays.stream(values).asLongStream().boxed().toList()),
                shape);
    }

    private String constant(TensorProto.Builder tensor, int[] shape) {
        String name = "constant" + graph.getInitializerCount();
        graph.addInitializer(
                tensor.setName(name)
                        .addAllDims(Arrays.stream(shape).asLongStream().boxed().toList()));
        return name;
    }

    private String formula(String x, Formula formula) {
        if (formula instanceof Formula.Call call) {
            return node(
                    call.operator(),
                    call.operands().stream().map(operand -> formula(x, operand)).toList(),
                    call.attributes().entrySet().stream()
                            .map(entry -> real(entry.getKey(), entry.getValue()))
                            .toArray(AttributeProto[]::new));
        }
        return formula instanceof Formula.Literal literal ? scalar(literal.value()) : x;
    }
}
