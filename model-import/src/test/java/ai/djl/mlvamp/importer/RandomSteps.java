package ai.djl.mlvamp.importer;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.LongStream;

/** One step of a random graph for each operator. Each takes an image, and gives one. */
final class RandomSteps {

    private static final double[] EXTREMES = {-1e9, 1e9, -3e4, 300, 1e-7};
    private static final long[] SCALAR = {};

    static final List<String> OPERATORS =
            List.of(
                    ("Relu LeakyRelu PRelu Clip HardSigmoid HardSwish Sigmoid Tanh Elu Selu Celu"
                         + " Softplus Softsign Gelu Mish Abs Neg Exp Log Sqrt Reciprocal Pow Sin"
                         + " Cos Erf Identity Dropout CastLike Add Sub Mul Div Max Min Sum Mean"
                         + " Where Floor Ceil Round Sign Range ConstantOfShape Softmax LogSoftmax"
                         + " LpNormalization LayerNormalization InstanceNormalization"
                         + " GroupNormalization BatchNormalization ReduceSum ReduceMean"
                         + " ReduceSumSquare ReduceL1 ReduceL2 ReduceMax ReduceMin Conv"
                         + " ConvTranspose MatMul Gemm Pad Resize MaxPool AveragePool"
                         + " GlobalAveragePool Concat Split Slice Gather Tile Expand Transpose"
                         + " DepthToSpace SpaceToDepth LSTM GRU RNN Einsum Trilu CumSum Mod")
                            .split(" "));

    private final RandomModel m;
    private final long[] shape;
    private final int axis;

    private RandomSteps(RandomModel model, long[] shape) {
        m = model;
        this.shape = shape;
        axis = m.between(1, 3);
    }

    static void add(RandomModel model, long[] shape, String operator) {
        RandomSteps steps = new RandomSteps(model, shape);
        if (!steps.elementwise(operator) && !steps.layer(operator) && !steps.move(operator)) {
            steps.apply(operator);
        }
    }

    private boolean elementwise(String operator) {
        switch (operator) {
            case "LeakyRelu", "Elu", "Celu", "HardSigmoid" ->
                    m.apply(operator, Map.of("alpha", m.random.nextBoolean() ? 0.3 : 40.0));
            case "Clip" ->
                    apply(
                            operator,
                            m.floats(SCALAR, m.random.nextBoolean() ? -1e9 : -0.3),
                            m.floats(SCALAR, m.random.nextBoolean() ? 1e9 : 0.4));
            case "Log", "Sqrt" -> {
                apply("Abs");
                apply(operator);
            }
            case "Pow" -> apply(operator, m.floats(SCALAR, m.between(-2, 3)));
            case "CastLike" -> apply(operator, m.weights(1));
            case "PRelu" -> apply(operator, constant());
            case "Add", "Sub", "Mul", "Div", "Max", "Min", "Sum", "Mean" ->
                    apply(operator, operand());
            case "Where" -> m.x = m.aside(operator, Map.of(), mask(), m.x, operand());
            case "Floor", "Ceil", "Round", "Sign" -> apply("Add", aside(operator, constant()));
            case "Mod" -> {
                // The softmax is one that only a kernel can compute, and must still be a constant.
                String divisors = aside("Softmax", m.weights(shape[3]));
                apply("Add", m.aside(operator, Map.of("fmod", 1), m.weights(shape[3]), divisors));
                String whole =
                        aside(
                                operator,
                                m.integers(m.between(-9, 9)),
                                m.integers(m.random.nextBoolean() ? 4 : -4));
                apply("Add", m.aside("Cast", Map.of("to", 1), whole));
            }
            case "Einsum" -> {
                String equation =
                        m.oneOf("bcij,bckj,jl->bcik ...ij,...kj,jl->...lk abcd,aefd,dZ->aZfb");
                m.apply(
                        operator,
                        Map.of("equation", equation),
                        aside("Tanh", m.x),
                        m.weights(shape[3], 3));
            }
            case "Trilu" ->
                    m.apply(
                            operator,
                            Map.of("upper", m.between(0, 1)),
                            m.integers(m.between(-1, 1)));
            case "CumSum" ->
                    apply(
                            "Add",
                            m.aside(
                                    operator,
                                    Map.of(
                                            "exclusive",
                                            m.between(0, 1),
                                            "reverse",
                                            m.between(0, 1)),
                                    m.weights(shape),
                                    m.integers(axis)));
            case "Range" -> {
                String size = m.aside("Cast", Map.of("to", 1), aside("Size", m.x));
                String step = aside("Div", size, m.floats(SCALAR, (double) shape[3] - 0.5));
                apply("Add", aside(operator, m.floats(SCALAR, 0), size, step));
            }
            case "ConstantOfShape" -> apply("Max", aside(operator, aside("Shape", m.x)));
            default -> {
                return false;
            }
        }
        return true;
    }

    private boolean layer(String operator) {
        long channels = shape[1];
        switch (operator) {
            case "Softmax", "LogSoftmax" -> {
                apply("Mul", m.floats(SCALAR, m.random.nextBoolean() ? 1 : 200));
                m.apply(operator, Map.of("axis", axis));
            }
            case "LpNormalization" -> m.apply(operator, Map.of("axis", axis, "p", m.between(1, 2)));
            case "LayerNormalization" -> {
                apply("Tile", m.integers(1, 1, 1, 2));
                m.apply(
                        operator,
                        Map.of("axis", axis, "epsilon", 0.1),
                        m.weights(
                                LongStream.range(axis, 4)
                                        .map(a -> shape[(int) a] * (a == 3 ? 2 : 1))
                                        .toArray()));
            }
            case "InstanceNormalization", "GroupNormalization" -> {
                // The runtime's own forms of these cancel where the mean is large.
                apply("Tanh");
                m.apply(
                        operator,
                        operator.startsWith("Group")
                                ? Map.of("num_groups", 1, "epsilon", 0.1)
                                : Map.of("epsilon", 0.1),
                        m.weights(channels),
                        m.weights(channels));
            }
            case "BatchNormalization" ->
                    apply(
                            operator,
                            m.weights(channels),
                            m.weights(channels),
                            m.weights(channels),
                            aside("Abs", mixed(channels)));
            case "Conv" ->
                    m.apply(
                            operator,
                            Map.of("pads", m.each(4, 1, 2), "strides", m.each(2, 1, 2)),
                            m.weights(3, channels, 3, 2),
                            mixed(3));
            case "ConvTranspose" ->
                    m.apply(
                            operator,
                            Map.of("strides", m.each(2, 1, 2)),
                            m.weights(channels, 2, 1, 3));
            case "MatMul" -> apply(operator, m.weights(shape[3], 3));
            case "Gemm" -> {
                String rows = m.weights(6, shape[1] * shape[2] * shape[3]);
                apply("Flatten");
                m.apply(operator, Map.of("transB", 1, "alpha", 0.5), rows, mixed(6));
                apply("Reshape", m.integers(1, 2, 1, 3));
            }
            case "MaxPool", "AveragePool" ->
                    m.apply(
                            operator,
                            Map.of(
                                    "kernel_shape",
                                    m.each(2, 2, 3),
                                    "pads",
                                    new long[] {1, 1, 1, 1},
                                    "strides",
                                    m.each(2, 1, 2)));
            case "Resize" ->
                    m.apply(
                            operator,
                            Map.of("mode", m.oneOf("nearest linear cubic")),
                            "",
                            m.floats(
                                    new long[] {4},
                                    1,
                                    1,
                                    m.random.nextBoolean() ? 1 : 1.15,
                                    m.random.nextBoolean() ? 1.1 : 1.7));
            case "LSTM", "GRU", "RNN" -> recurrent(operator);
            default -> {
                if (!operator.startsWith("Reduce")) {
                    return false;
                }
                apply(operator, m.integers(axis));
            }
        }
        return true;
    }

    private boolean move(String operator) {
        switch (operator) {
            case "Pad" -> {
                String mode =
                        Math.min(shape[2], shape[3]) < 3
                                ? "constant"
                                : m.oneOf("constant constant edge reflect wrap");
                long[] ends = m.each(4, 0, 1);
                ends[m.between(0, 3)] =
                        Math.min(shape[2], shape[3]) < 3 || mode.equals("wrap") ? 1 : -1;
                m.apply(
                        operator,
                        Map.of("mode", mode),
                        m.integers(ends),
                        m.floats(SCALAR, extreme()),
                        m.integers(2, 3));
            }
            case "Concat" -> m.apply(operator, Map.of("axis", axis), mixed(shape));
            case "Split" -> {
                m.apply("Concat", Map.of("axis", axis), aside("Tanh", m.x));
                m.apply(operator, Map.of("axis", axis, "num_outputs", 2));
                m.x += "second";
                m.graph.getNodeBuilder(m.graph.getNodeCount() - 1).addOutput(m.x);
            }
            case "Slice" ->
                    apply(
                            operator,
                            m.integers(-1),
                            m.integers(-99),
                            m.integers(axis),
                            m.integers(-m.between(1, 2)));
            case "Gather" -> m.apply(operator, Map.of("axis", axis), m.integers(m.each(3, -1, 0)));
            case "Tile" -> apply(operator, m.integers(1, 1, m.between(1, 2), m.between(1, 2)));
            case "Expand" -> {
                apply("ReduceMax", m.integers(axis));
                apply(operator, m.integers(shape));
            }
            case "Transpose" -> m.apply(operator, Map.of("perm", new long[] {0, 3, 1, 2}));
            case "DepthToSpace", "SpaceToDepth" -> {
                apply(
                        "Tile",
                        operator.startsWith("Depth")
                                ? m.integers(1, 4, 1, 1)
                                : m.integers(1, 1, 2, 2));
                m.apply(operator, Map.of("blocksize", 2));
            }
            default -> {
                return false;
            }
        }
        return true;
    }

    /** The channels are the steps. */
    private void recurrent(String operator) {
        String direction = m.oneOf("forward reverse bidirectional");
        int directions = direction.startsWith("bi") ? 2 : 1;
        long rows = 3L * Map.of("RNN", 1, "GRU", 3, "LSTM", 4).get(operator);
        Map<String, Object> attributes =
                new HashMap<>(Map.of("direction", direction, "hidden_size", 3));
        if (operator.equals("GRU")) {
            attributes.put("linear_before_reset", m.between(0, 1));
        }
        if (m.random.nextBoolean()) {
            String names =
                    Map.of(
                                    "RNN",
                                    "Relu ",
                                    "GRU",
                                    "HardSigmoid Softsign ",
                                    "LSTM",
                                    "HardSigmoid Relu Tanh ")
                            .get(operator);
            attributes.put("activations", names.repeat(directions).split(" "));
            attributes.put("activation_alpha", new double[] {0.3, 0.1});
            attributes.put("activation_beta", new double[] {0.4, 0.6});
        }
        String features = aside("ReduceProd", m.aside("Shape", Map.of("start", 2), m.x));
        apply("Reshape", m.aside("Concat", Map.of("axis", 0), m.integers(-1, 1), features));
        m.apply(
                operator,
                attributes,
                m.weights(directions, rows, shape[2] * shape[3]),
                m.weights(directions, rows, 3),
                m.random.nextBoolean() ? m.weights(directions, 2 * rows) : "",
                "",
                m.random.nextBoolean() ? m.weights(directions, 1, 3) : "");
        apply("Squeeze", m.integers(2));
        apply("Unsqueeze", m.integers(0));
    }

    private String operand() {
        return m.between(0, 2) > 0 ? constant() : aside(m.oneOf("Tanh Sigmoid Neg"), m.x);
    }

    private String constant() {
        return m.between(0, 2) > 0 ? mixed(shape[2], shape[3]) : m.floats(SCALAR, extreme());
    }

    /** Ordinary values, among which a third are extreme. */
    private String mixed(long... sizes) {
        double extreme = extreme();
        long count = Arrays.stream(sizes).reduce(1, (a, b) -> a * b);
        return m.floats(
                sizes,
                m.random.doubles(count, -1, 2).map(value -> value > 1 ? extreme : value).toArray());
    }

    private double extreme() {
        return EXTREMES[m.random.nextInt(EXTREMES.length)];
    }

    private String mask() {
        Supplier<String> test =
                () ->
                        aside(
                                m.oneOf("Greater GreaterOrEqual Less LessOrEqual Equal"),
                                m.weights(shape[2], shape[3]),
                                m.weights(1));
        return aside(m.oneOf("And Or Xor"), test.get(), aside("Not", test.get()));
    }

    private void apply(String operator, String... more) {
        m.apply(operator, Map.of(), more);
    }

    private String aside(String operator, String first, String... more) {
        return m.aside(operator, Map.of(), first, more);
    }
}
