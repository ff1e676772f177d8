package ai.djl.mlvamp.importer.internal.onnx;

import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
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
        String rows = out.node("Gather", out.node("Shape", OnnxWriter.LATENT), out.wholeList(0));
        String shape = out.node("Concat", Map.of("axis", 0), rows, out.wholeList(value.shape()));
        return out.node("Expand", name, shape);
    }

    private static boolean isConstant(Value value) {
        return value.operation() instanceof Operation.Constant;
    }

    private String write(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Constant constant) {
            return out.tensor(constant.values(), constant.shape());
        } else if (operation instanceof Operation.External) {
            throw Faults.of(
                    "Only the PyTorch engine can run this model, so it has no ONNX form; use it as"
                            + " it is");
        } else if (value.inputs().isEmpty()) {
            return value.varies() ? OnnxWriter.LATENT : OnnxWriter.CONDITION;
        } else if (operation instanceof Operation.Concat concat) {
            String[] parts = value.inputs().stream().map(this::batched).toArray(String[]::new);
            return out.node("Concat", axis(concat.axis()), parts);
        } else if (operation instanceof Operation.Binary) {
            String other = operation instanceof Operation.Product ? "Mul" : "Max";
            return out.node(
                    operation instanceof Operation.Sum ? "Add" : other,
                    aligned(value, 0),
                    aligned(value, 1));
        }
        return unary(value, batched(value.input()));
    }

    private static Map<String, Integer> axis(int ofSample) {
        return Map.of("axis", ofSample + 1);
    }

    /** Broadcasting counts axes from the last, so the batch axes need equal ranks to meet. */
    private String aligned(Value result, int index) {
        Value operand = result.inputs().get(index);
        if (isConstant(operand) && !isConstant(result.inputs().get(1 - index))) {
            return Objects.requireNonNull(names.get(operand));
        }
        int[] missing =
                IntStream.rangeClosed(1, result.shape().length - operand.shape().length).toArray();
        String x = batched(operand);
        return missing.length == 0 ? x : out.node("Unsqueeze", x, out.wholeList(missing));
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
            int[] order = new int[transpose.order().length + 1];
            Arrays.setAll(order, axis -> axis == 0 ? 0 : transpose.order()[axis - 1] + 1);
            return out.node("Transpose", Map.of("perm", order), x);
        } else if (operation instanceof Operation.Activate activate) {
            return out.activation(
                    x, activate.activation(), value.shape().length - 1 - activate.axis());
        } else if (operation instanceof Operation.Softmax softmax) {
            return out.node("Softmax", axis(softmax.axis()), x);
        } else if (operation instanceof Operation.LogSoftmax softmax) {
            return out.node("LogSoftmax", axis(softmax.axis()), x);
        } else if (operation instanceof Operation.Pointwise function) {
            return pointwise(function, x);
        }
        return out.reshape(x, ((Operation.Reshape) operation).shape());
    }

    private String pointwise(Operation.Pointwise function, String x) {
        String name = function.describe();
        return switch (function.kind()) {
            case POWER -> out.node("Pow", x, function.exponent());
            // ONNX has neither, and their plain spellings lose a tiny x.
            case EXPM1 -> {
                String tanh = out.node("Tanh", out.node("Mul", x, 0.5));
                yield out.node("Mul", tanh, out.node("Add", out.node("Exp", x), 1));
            }
            case LOG1P -> {
                String sum = out.node("Add", x, 1);
                String lost = out.node("Sub", x, out.node("Sub", sum, 1));
                yield out.node("Add", out.node("Log", sum), out.node("Div", lost, sum));
            }
            default -> out.node(Character.toUpperCase(name.charAt(0)) + name.substring(1), x);
        };
    }

    private String dense(Value value, Operation.Dense dense, String x) {
        float[] matrix = dense.weights();
        int rows = dense.bias().length;
        String weights =
                matrices.computeIfAbsent(
                        List.of(matrix, rows),
                        key -> out.tensor(matrix, rows, matrix.length / rows));
        String bias = out.list(dense.bias());
        return value.shape().length == 1
                ? out.gemm(x, weights, bias)
                : out.node("Add", out.node("MatMul", x, out.node("Transpose", weights)), bias);
    }

    private String convolve(Value value, Operation.Convolve convolve, String x) {
        Footprint down = convolve.down();
        Footprint across = convolve.across();
        boolean transposed = convolve.transposed();
        int first = (transposed ? value.input() : value).shape()[0];
        int second = (transposed ? value : value.input()).shape()[0] / convolve.groups();
        String weights =
                out.tensor(convolve.weights(), first, second, down.kernel(), across.kernel());
        // A negative padding at the end is a transposed convolution's output padding.
        int below = Math.max(0, down.padAfter());
        int right = Math.max(0, across.padAfter());
        Map<String, Object> attributes = new HashMap<>(Map.of("group", convolve.groups()));
        attributes.put("kernel_shape", new int[] {down.kernel(), across.kernel()});
        attributes.put("strides", new int[] {down.stride(), across.stride()});
        attributes.put("dilations", new int[] {down.dilation(), across.dilation()});
        attributes.put("pads", new int[] {down.padBefore(), across.padBefore(), below, right});
        if (transposed) {
            int[] extra = {below - down.padAfter(), right - across.padAfter()};
            attributes.put("output_padding", extra);
        }
        String type = transposed ? "ConvTranspose" : "Conv";
        return out.node(type, attributes, x, weights, out.list(convolve.bias()));
    }

    /** Gathers each result's terms along a new axis, weighs them and sums them. */
    private String resample(Value value, Operation.Resample resample, String x) {
        int[][] sources = resample.sources();
        int width = Arrays.stream(sources).mapToInt(row -> row.length).reduce(1, Math::max);
        int[] indices = new int[sources.length * width];
        float[] weights = new float[indices.length];
        for (int j = 0; j < sources.length; j++) {
            System.arraycopy(sources[j], 0, indices, j * width, sources[j].length);
            System.arraycopy(resample.weights()[j], 0, weights, j * width, sources[j].length);
        }
        int axis = resample.axis();
        if (resample.onlyMoves()) {
            return out.node("Gather", axis(axis), x, out.wholeList(indices));
        }
        int[] plane = new int[value.shape().length - axis + 1];
        Arrays.setAll(plane, a -> a == 0 ? sources.length : (a == 1 ? width : 1));
        String terms =
                out.node("Gather", axis(axis), x, out.wholeTensor(indices, sources.length, width));
        String weighed = out.node("Mul", terms, out.tensor(weights, plane));
        return out.node("ReduceSum", Map.of("keepdims", 0), weighed, out.wholeList(axis + 2));
    }

    private String normalise(Value value, Operation.Normalise norm, String x) {
        int groups = Indexing.size(value.shape(), 0, norm.firstAxis());
        String grouped = out.reshape(x, groups, value.size() / groups);
        String result;
        if (norm.centred()) {
            String ones = out.list(Vectors.filled(groups, 1));
            String zeros = out.list(new float[groups]);
            Map<String, Float> epsilon = Map.of("epsilon", norm.epsilon());
            result = out.node("InstanceNormalization", epsilon, grouped, ones, zeros);
        } else {
            String squares = out.node("Mul", grouped, grouped);
            String power = out.node("ReduceMean", Map.of("axes", new int[] {2}), squares);
            String gain = out.node("Pow", out.node("Add", power, norm.epsilon()), -0.5);
            result = out.node("Mul", grouped, gain);
        }
        return out.reshape(result, value.shape());
    }
}
