package ai.djl.mlvamp.importer.internal.onnx;

import static ai.djl.mlvamp.importer.internal.onnx.OnnxNodes.integer;
import static ai.djl.mlvamp.importer.internal.onnx.OnnxNodes.integers;
import static ai.djl.mlvamp.importer.internal.onnx.OnnxNodes.real;

import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.onnx.proto.OnnxMl.AttributeProto;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/** Writes a dataflow as ONNX nodes. Every tensor but a constant gains a batch axis. */
final class DataflowWriter {

    private final OnnxNodes out;
    private final Map<Value, String> names = new HashMap<>();

    /** The steps of an unrolled recurrence share their weights, which are written once. */
    private final Map<List<?>, String> matrices = new HashMap<>();

    DataflowWriter(OnnxNodes out, Dataflow dataflow) {
        this.out = out;
        dataflow.values().forEach(value -> names.put(value, write(value)));
    }

    /** Returns the name of a value's tensor, with a batch axis even if it is a constant. */
    String batched(Value value) {
        String name = Objects.requireNonNull(names.get(value));
        if (!isConstant(value)) {
            return name;
        }
        String rows =
                out.binary(
                        "Gather", out.node("Shape", List.of(OnnxWriter.LATENT)), out.wholeList(0));
        return out.binary(
                "Expand",
                name,
                out.node(
                        "Concat", List.of(rows, out.wholeList(value.shape())), integer("axis", 0)));
    }

    private static boolean isConstant(Value value) {
        return value.operation() instanceof Operation.Constant;
    }

    private String write(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Constant constant) {
            return out.tensor(constant.values(), constant.shape());
        } else if (operation instanceof Operation.External) {
            throw new IllegalArgumentException(
                    "Only the PyTorch engine can run this model, so it has no ONNX form; use it as"
                            + " it is");
        } else if (value.inputs().isEmpty()) {
            return value.varies() ? OnnxWriter.LATENT : OnnxWriter.CONDITION;
        } else if (operation instanceof Operation.Concat concat) {
            return out.node(
                    "Concat",
                    value.inputs().stream().map(this::batched).toList(),
                    integer("axis", concat.axis() + 1L));
        } else if (operation instanceof Operation.Binary) {
            return out.node(
                    operation instanceof Operation.Sum
                            ? "Add"
                            : (operation instanceof Operation.Product ? "Mul" : "Max"),
                    value.inputs().stream().map(input -> aligned(input, value)).toList());
        }
        return unary(value, batched(value.input()));
    }

    /** Broadcasting counts axes from the last, so the batch axes need equal ranks to meet. */
    private String aligned(Value operand, Value result) {
        if (isConstant(operand) && !result.inputs().stream().allMatch(DataflowWriter::isConstant)) {
            return Objects.requireNonNull(names.get(operand));
        }
        int missing = result.shape().length - operand.shape().length;
        return missing == 0
                ? batched(operand)
                : out.binary(
                        "Unsqueeze",
                        batched(operand),
                        out.wholeList(IntStream.rangeClosed(1, missing).toArray()));
    }

    private String unary(Value value, String x) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Dense dense) {
            return dense(value, dense, x);
        } else if (operation instanceof Operation.Convolve convolve) {
            return convolve(value, convolve, x);
        } else if (operation instanceof Operation.Resample resample) {
            return resample(value, resample, x);
        } else if (operation instanceof Operation.Normalise norm) {
            return normalise(value, norm, x);
        } else if (operation instanceof Operation.Transpose transpose) {
            int[] order =
                    IntStream.concat(
                                    IntStream.of(0),
                                    Arrays.stream(transpose.order()).map(axis -> axis + 1))
                            .toArray();
            return out.node("Transpose", List.of(x), integers("perm", order));
        } else if (operation instanceof Operation.Activate activate) {
            return out.activation(
                    x, activate.activation(), value.shape().length - 1 - activate.axis());
        } else if (operation instanceof Operation.Softmax softmax) {
            return out.node("Softmax", List.of(x), integer("axis", softmax.axis() + 1L));
        } else if (operation instanceof Operation.LogSoftmax softmax) {
            return out.node("LogSoftmax", List.of(x), integer("axis", softmax.axis() + 1L));
        } else if (operation instanceof Operation.Pointwise function) {
            return pointwise(function, x);
        }
        return out.reshape(x, ((Operation.Reshape) operation).shape());
    }

    private String pointwise(Operation.Pointwise function, String x) {
        String name = function.kind().name();
        return switch (function.kind()) {
            case POWER -> out.binary("Pow", x, out.scalar(function.exponent()));
            // ONNX has neither, and their plain spellings lose a tiny x.
            case EXPM1 ->
                    out.binary(
                            "Mul",
                            out.node("Tanh", List.of(out.binary("Mul", x, out.scalar(0.5)))),
                            out.binary("Add", out.node("Exp", List.of(x)), out.scalar(1)));
            case LOG1P -> {
                String sum = out.binary("Add", x, out.scalar(1));
                String lost = out.binary("Sub", x, out.binary("Sub", sum, out.scalar(1)));
                yield out.binary(
                        "Add", out.node("Log", List.of(sum)), out.binary("Div", lost, sum));
            }
            default ->
                    out.node(
                            name.charAt(0) + name.substring(1).toLowerCase(Locale.ROOT),
                            List.of(x));
        };
    }

    private String dense(Value value, Operation.Dense dense, String x) {
        int outputs = dense.bias().length;
        String weights =
                matrices.computeIfAbsent(
                        List.of(dense.weights(), outputs),
                        key ->
                                out.tensor(
                                        dense.weights(),
                                        outputs,
                                        dense.weights().length / outputs));
        return value.shape().length == 1
                ? out.node(
                        "Gemm", List.of(x, weights, out.list(dense.bias())), integer("transB", 1))
                : out.binary(
                        "Add",
                        out.binary("MatMul", x, out.node("Transpose", List.of(weights))),
                        out.list(dense.bias()));
    }

    private String convolve(Value value, Operation.Convolve convolve, String x) {
        Footprint down = convolve.down();
        Footprint across = convolve.across();
        int inputs = value.input().shape()[0];
        int outputs = value.shape()[0];
        boolean transposed = convolve.transposed();
        String weights =
                out.tensor(
                        convolve.weights(),
                        transposed ? inputs : outputs,
                        (transposed ? outputs : inputs) / convolve.groups(),
                        down.kernel(),
                        across.kernel());
        List<AttributeProto> attributes =
                new ArrayList<>(
                        List.of(
                                integers("kernel_shape", down.kernel(), across.kernel()),
                                integers("strides", down.stride(), across.stride()),
                                integers("dilations", down.dilation(), across.dilation()),
                                integers(
                                        "pads",
                                        down.padBefore(),
                                        across.padBefore(),
                                        Math.max(0, down.padAfter()),
                                        Math.max(0, across.padAfter())),
                                integer("group", convolve.groups())));
        if (transposed) {
            attributes.add(
                    integers(
                            "output_padding",
                            Math.max(0, -down.padAfter()),
                            Math.max(0, -across.padAfter())));
        }
        return out.node(
                transposed ? "ConvTranspose" : "Conv",
                List.of(x, weights, out.list(convolve.bias())),
                attributes.toArray(AttributeProto[]::new));
    }

    /** Gathers each result's terms along a new axis, weighs them and sums them. */
    private String resample(Value value, Operation.Resample resample, String x) {
        int[][] sources = resample.sources();
        int width = Math.max(1, Arrays.stream(sources).mapToInt(row -> row.length).max().orElse(1));
        int[] indices = new int[sources.length * width];
        float[] weights = new float[indices.length];
        for (int j = 0; j < sources.length; j++) {
            System.arraycopy(sources[j], 0, indices, j * width, sources[j].length);
            System.arraycopy(resample.weights()[j], 0, weights, j * width, sources[j].length);
        }
        AttributeProto axis = integer("axis", resample.axis() + 1L);
        if (resample.onlyMoves()) {
            return out.node("Gather", List.of(x, out.wholeList(indices)), axis);
        }
        int[] plane = new int[value.shape().length - resample.axis() + 1];
        Arrays.setAll(plane, a -> a == 0 ? sources.length : (a == 1 ? width : 1));
        String terms =
                out.node(
                        "Gather",
                        List.of(x, out.wholeTensor(indices, sources.length, width)),
                        axis);
        return out.node(
                "ReduceSum",
                List.of(
                        out.binary("Mul", terms, out.tensor(weights, plane)),
                        out.wholeList(resample.axis() + 2)),
                integer("keepdims", 0));
    }

    private String normalise(Value value, Operation.Normalise norm, String x) {
        int groups = Indexing.size(value.shape(), 0, norm.firstAxis());
        String grouped = out.reshape(x, groups, value.size() / groups);
        String result;
        if (norm.centred()) {
            result =
                    out.node(
                            "InstanceNormalization",
                            List.of(
                                    grouped,
                                    out.list(Vectors.filled(groups, 1)),
                                    out.list(new float[groups])),
                            real("epsilon", norm.epsilon()));
        } else {
            String power =
                    out.node(
                            "ReduceMean",
                            List.of(out.binary("Mul", grouped, grouped)),
                            integers("axes", 2));
            result =
                    out.binary(
                            "Mul",
                            grouped,
                            out.binary(
                                    "Pow",
                                    out.binary("Add", power, out.scalar(norm.epsilon())),
                                    out.scalar(-0.5)));
        }
        return out.reshape(result, value.shape());
    }
}
