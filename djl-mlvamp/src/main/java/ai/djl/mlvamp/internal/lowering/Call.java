package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.IntUnaryOperator;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One call of a method of a DJL array, spelt in ONNX's operators and lowered as a file's are.
 *
 * @param arguments the array, and then the method's arguments: each a {@link Variable}, a {@link
 *     Tensor} or a list of those, or else absent
 * @param result the shape that the engine gave; of a method with several results, that of one
 * @param rerun runs the same call on other values of the array
 */
record Call(
        String method,
        Algebra algebra,
        List<Optional<Object>> arguments,
        Shape result,
        UnaryOperator<float[]> rerun) {
    /** A layer's method takes its input again, as its first argument. */
    private static final Map<String, Signature> SIGNATURES =
            Signature.table(
                    """
                    add sub mul div neg pow clip abs sqrt exp log sin cos erf matMul
                    relu sigmoid tanh gelu selu
                    softPlus: Softplus
                    softSign: Softsign
                    maximum: Max
                    minimum: Min
                    dot: MatMul
                    leakyRelu: LeakyRelu array alpha>alpha
                    elu: Elu array alpha>alpha
                    swish: Swish array beta>alpha
                    softmax: Softmax array axis>axis
                    logSoftmax: LogSoftmax array axis>axis
                    sum: ReduceSum array axes
                    mean: ReduceMean array axes
                    max: ReduceMax array axes
                    min: ReduceMin array axes
                    transpose: Transpose array axes
                    reshape flatten expandDims squeeze: Identity array
                    globalAvgPool: GlobalAveragePool
                    maxPool: MaxPool array kernel>kernel_shape stride>strides padding>pads \
                        ceilMode>ceil_mode
                    linear: Gemm _ input weight bias >transB=1
                    convolution: Conv _ input weight bias stride>strides padding>pads \
                        dilation>dilations groups>group
                    prelu: PRelu _ input alpha >channelwise=1
                    """);

    /** The source of a value that is padding. */
    private static final int NONE = -1;

    /** Returns what the call computes. Its shape need not be the engine's. */
    Object lower() {
        Signature signature =
                SIGNATURES.get(method.replaceFirst("^(add|sub|mul|div|neg|pow)i$", "$1"));
        if (signature != null) {
            return apply(signature);
        }
        return switch (method) {
            case "duplicate", "stopGradient", "toDevice", "toType" -> get(0);
            case "get", "take", "gather", "split", "flip", "rotate90" -> moved();
            case "repeat", "tile", "broadcast", "pad" -> moved();
            case "square" -> apply("Pow", Map.of(), get(0), Tensor.scalar(2, false));
            case "concat", "stack" -> joined();
            case "interpolation", "avgPool" -> resampled(2, result.dimension());
            case "resize" -> resampled(result.dimension() - 3, result.dimension() - 1);
            case "layerNorm" -> layerNorm();
            case "batchNorm" -> batchNorm();
            case "dropout" -> inputForInference(3);
            default -> throw new Refusal("our kernels lack it");
        };
    }

    private Object layerNorm() {
        Map<String, Object> attributes =
                Map.of("axis", -Algebra.shapeOf(get(2))[0], "epsilon", get(5));
        return apply(
                "LayerNormalization", attributes, List.of(argument(1), argument(3), argument(4)));
    }

    /** The PyTorch engine takes the axis −1 for the channels' axis, not for the last. */
    private Object batchNorm() {
        int axis = number(6) == -1 ? 1 : number(6);
        Object x = algebra.swap(inputForInference(9), 1, axis);
        List<Optional<Object>> inputs =
                List.of(Optional.of(x), argument(4), argument(5), argument(2), argument(3));
        return algebra.swap(
                apply("BatchNormalization", Map.of("epsilon", get(8)), inputs), 1, axis);
    }

    private Object inputForInference(int trainingFlag) {
        if (number(trainingFlag) != 0) {
            throw new Refusal("it stays in training mode; pass it the block's own training flag");
        }
        return get(1);
    }

    private Object joined() {
        List<Object> parts = new ArrayList<>(List.of(get(0)));
        parts.addAll((List<?>) get(1));
        if (method.equals("stack")) {
            parts.replaceAll(part -> apply("Unsqueeze", Map.of(), part, get(2)));
        }
        return apply("Concat", Map.of("axis", get(2)), parts.toArray());
    }

    /**
     * The call is a product of one matrix for each of some axes. They are read off by running it,
     * since the engine has its own conventions for corners, borders and antialiasing. Ones at index
     * i of an axis bring out column i of its matrix, times the row sums of the others, which are
     * divided out.
     */
    private Object resampled(int firstAxis, int endAxis) {
        Object x = get(0);
        int[] from = Shapes.toInts(Algebra.shapeOf(x));
        int[] to = Shapes.toInts(result.getShape());
        float[] gains = run(i -> 1);
        int anchor =
                IntStream.range(0, gains.length).reduce(0, (a, b) -> gains[b] > gains[a] ? b : a);
        for (int axis = firstAxis; axis < endAxis; axis++) {
            int[] places = Indexing.along(from, axis);
            int stride = Indexing.strides(to)[axis];
            int start = anchor - anchor / stride % to[axis] * stride;
            float gain = axis == firstAxis ? 1 : gains[anchor];
            float[][] matrix = new float[to[axis]][from[axis]];
            for (int i = 0; i < from[axis]; i++) {
                int column = i;
                float[] response = run(at -> places[at] == column ? 1 : 0);
                for (int j = 0; j < matrix.length; j++) {
                    matrix[j][i] = response[start + j * stride] / gain;
                }
            }
            BiConsumer<Integer, AxisTaps.Row> rows =
                    (j, row) ->
                            IntStream.range(0, matrix[j].length)
                                    .forEach(i -> row.add(i, matrix[j][i]));
            x = algebra.resample(x, axis, new AxisTaps(to[axis], from[axis], algebra.budget, rows));
        }
        return x;
    }

    /**
     * Runs the call on other values. Floats hold the index of any that a graph's tensor may have.
     */
    private float[] run(IntUnaryOperator valueAt) {
        float[] values = new float[Budget.size(Algebra.shapeOf(get(0)))];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) valueAt.applyAsInt(i);
        }
        return rerun.apply(values);
    }

    /**
     * Each result is a copy of one value, or a constant. Running the call on numbered values tells
     * which, so the engine's own conventions for indices carry over.
     */
    private Object moved() {
        if (arguments.stream().skip(1).anyMatch(own -> own.orElse(null) instanceof Variable)) {
            throw new Refusal("its indices depend on the latent");
        }
        float[] padding = run(i -> 0);
        float[] numbered = run(i -> i + 1);
        int[] sources = new int[padding.length];
        Arrays.setAll(sources, i -> numbered[i] == padding[i] ? NONE : (int) numbered[i] - 1);
        Object flat = algebra.reshape(get(0), 1, Budget.size(Algebra.shapeOf(get(0))));
        Object moved =
                byAxis(sources)
                        .orElseGet(() -> algebra.pick(flat, 1, sources.length, j -> sources[j]));
        return apply("Add", Map.of(), moved, new Tensor(Algebra.shapeOf(moved), padding, false));
    }

    /** Returns a move as one along each axis in turn, which copies whole runs, if it is that. */
    private Optional<Object> byAxis(int[] sources) {
        Object moved = get(0);
        int[] from = Shapes.toInts(Algebra.shapeOf(moved));
        int[] to = Shapes.toInts(result.getShape());
        if (from.length != to.length) {
            return Optional.empty();
        }
        int[] rebuilt = new int[sources.length];
        for (int axis = 0; axis < to.length; axis++) {
            int stride = Indexing.strides(from)[axis];
            int[] places = Indexing.along(to, axis);
            int[] picks = new int[to[axis]];
            Arrays.fill(picks, NONE);
            for (int i = 0; i < sources.length; i++) {
                if (sources[i] != NONE) {
                    picks[places[i]] = sources[i] / stride % from[axis];
                }
            }
            for (int i = 0; i < sources.length; i++) {
                int pick = picks[places[i]];
                rebuilt[i] = pick == NONE || rebuilt[i] == NONE ? NONE : rebuilt[i] + pick * stride;
            }
            moved = algebra.pick(moved, axis, picks.length, j -> picks[j]);
        }
        return Arrays.equals(rebuilt, sources) ? Optional.of(moved) : Optional.empty();
    }

    private Optional<Object> argument(int index) {
        return index >= 0 && index < arguments.size() ? arguments.get(index) : Optional.empty();
    }

    private Object get(int index) {
        return argument(index).orElseThrow();
    }

    private int number(int index) {
        return (int) ((Tensor) get(index)).toScalar();
    }

    private Object apply(Signature signature) {
        BiFunction<Integer, String, Optional<Object>> byPlace = (index, name) -> argument(index);
        List<Optional<Object>> inputs = signature.inputs(arguments.size(), byPlace);
        return apply(signature.operator(), signature.attributes(byPlace), inputs);
    }

    private Object apply(String operator, Map<String, ?> attributes, Object... inputs) {
        return apply(operator, attributes, Stream.of(inputs).map(Optional::of).toList());
    }

    private Object apply(
            String operator, Map<String, ?> attributes, List<Optional<Object>> inputs) {
        Node node = new Node(operator, method, List.of(), List.of(), Node.attributesOf(attributes));
        return Operators.apply(new Operands(node, inputs, algebra)).get(0);
    }
}
