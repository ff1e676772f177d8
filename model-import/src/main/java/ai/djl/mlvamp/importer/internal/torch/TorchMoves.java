package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** PyTorch's operators that move values, fill tensors or give sizes. */
final class TorchMoves {

    /** ScalarType's codes for half, float, double and bfloat16. */
    private static final Set<Long> FLOAT_TYPES = Set.of(5L, 6L, 7L, 15L);

    /** Stands for a list of pieces, until an index picks one. */
    private static final String PIECES = "list of pieces";

    /** The same, for pieces of one position that lose their axis. */
    private static final String SLICES = "list of slices";

    /** Stands for several tensors that share no storage, until an index picks one. */
    static final String RESULTS = "tuple of results";

    private TorchMoves() {}

    /** Adds an operator whose result has storage of its own, or returns an empty string. */
    static String copy(TorchCall c) {
        return switch (c.operator()) {
            case "clone", "Int", "NumToTensor", "ScalarImplicit", "tensor" ->
                    c.emit("Identity", c.tensor(0));
            case "int" -> c.emit("Cast", Map.of("to", 7), c.tensor(0));
            case "float" -> c.emit("Cast", c.tensor(0));
            case "size" ->
                    c.arguments().size() > 1
                            ? c.emit("Gather", c.emit("Shape", c.tensor(0)), c.tensor(1))
                            : c.emit("Shape", c.tensor(0));
            case "dim" -> c.emit("Size", c.emit("Shape", c.tensor(0)));
            case "cat", "concat", "concatenate" -> join(c, name -> name);
            case "stack" ->
                    join(
                            c,
                            name ->
                                    c.emit(
                                            "Unsqueeze",
                                            Map.of("axes", c.number(1, "dim", 0)),
                                            name));
            case "repeat", "tile" -> c.emit("Tile", c.tensor(0), c.tensor(1));
            case "index_select" -> c.emit("Gather", axis(c, 1), c.tensor(0), c.tensor(2));
            case "index" ->
                    Py.of(c.argument(1, "")).items.size() == 1
                            ? c.emit(
                                    "Gather", c.tensor(0), c.name(Py.of(c.argument(1, "")).item(0)))
                            : "";
            case "scatter" ->
                    c.emit(
                            "ScatterElements",
                            Map.of(
                                    "axis",
                                    c.number(1, "dim", 0),
                                    "reduction",
                                    c.text(4, "reduce", "")),
                            c.tensor(0),
                            c.tensor(2),
                            c.tensor(3));
            case "eye" -> c.arguments().size() == 1 ? c.emit("torch.eye", c.tensor(0)) : "";

            // A trace spells a recurrent cell so, and changes only the pieces, each by itself.
            case "unsafe_chunk" -> separateChunks(c);
            case "__getitem__" -> result(c);
            case "arange" -> arange(c);

            case "glu" ->
                    c.emit(
                            "Mul",
                            chunk(c, c.number(1, "dim", -1), 2, 0),
                            c.emit("Sigmoid", chunk(c, c.number(1, "dim", -1), 2, 1)));
            case "zeros", "ones", "full" -> filled(c, c.tensor(0), 1);
            case "new_zeros", "new_ones", "new_full" -> filled(c, c.tensor(1), 2);
            case "zeros_like", "ones_like", "full_like" ->
                    filled(c, c.emit("Shape", c.tensor(0)), 1);
            case "randn_like", "rand_like" -> c.emit("RandomNormalLike", c.tensor(0));
            default -> "";
        };
    }

    /** Adds an operator that may share its first argument's storage, or returns an empty string. */
    static String view(TorchCall c) {
        return switch (c.operator()) {
            case "contiguous", "detach", "cpu", "alias", "data" -> c.emit("Identity", c.tensor(0));
            case "type_as" -> c.emit("CastLike", c.tensor(0), c.tensor(1));
            case "to" -> c.emit("Cast", Map.of("to", castType(c)), c.tensor(0));
            case "dropout", "feature_dropout", "alpha_dropout", "feature_alpha_dropout" ->
                    c.emit(
                            "Dropout",
                            Map.of("training", c.number(1, "p", 0) * c.number(2, "train", 0)),
                            c.tensor(0));
            case "t", "numpy_T", "permute" -> c.emit("Transpose", c.operands());
            case "view", "reshape" -> c.emit("Reshape", c.operands());
            case "view_as", "reshape_as" ->
                    c.emit("Reshape", c.tensor(0), c.emit("Shape", c.tensor(1)));
            case "expand", "broadcast_to" -> c.emit("Expand", c.tensor(0), c.tensor(1));
            case "expand_as" -> c.emit("Expand", c.tensor(0), c.emit("Shape", c.tensor(1)));
            case "__getitem__" -> item(c);
            case "select" -> c.emit("Gather", axis(c, 1), c.tensor(0), c.tensor(2));
            case "flatten" ->
                    c.emit(
                            "torch.flatten",
                            Map.of(
                                    "first",
                                    c.number(1, "start_dim", 0),
                                    "last",
                                    c.number(2, "end_dim", -1)),
                            c.tensor(0));
            case "unflatten" -> c.emit("torch.unflatten", axis(c, 1), c.tensor(0), c.tensor(2));
            case "transpose" ->
                    c.emit(
                            "torch.transpose",
                            Map.of("first", c.number(1, "dim0", 0), "last", c.number(2, "dim1", 1)),
                            c.tensor(0));
            case "squeeze" -> c.emit("Squeeze", c.tensor(0), c.tensor(1));
            case "unsqueeze" -> c.emit("Unsqueeze", c.tensor(0), c.tensor(1));
            case "slice" ->
                    isSizes(c)
                            ? slice(c, c.tensor(0), 0, c.tensor(1), c.tensor(2), c.tensor(3))
                            : slice(
                                    c,
                                    c.tensor(0),
                                    c.number(1, "dim", 0),
                                    c.tensor(2),
                                    c.tensor(3),
                                    c.tensor(4));

            case "chunk" ->
                    c.emit(
                            PIECES,
                            Map.of(
                                    "axis",
                                    c.number(2, "dim", 0),
                                    "num_outputs",
                                    c.number(1, "chunks", 1)),
                            c.tensor(0),
                            "");
            case "unbind" -> c.emit(SLICES, axis(c, 1), c.tensor(0));
            case "split", "split_with_sizes" ->
                    c.emit(PIECES, axis(c, 2), c.tensor(0), c.tensor(1));
            default -> "";
        };
    }

    private static Map<String, Double> axis(TorchCall c, int index) {
        return Map.of("axis", c.number(index, "dim", 0));
    }

    private static String join(TorchCall c, UnaryOperator<String> prepare) {
        return c.emit(
                "Concat",
                axis(c, 1),
                Py.of(c.argument(0, "tensors")).items.stream()
                        .map(c::name)
                        .map(prepare)
                        .toArray(String[]::new));
    }

    private static String chunk(TorchCall c, double axis, int count, int index) {
        return chunk(c, axis, count, index, c.tensor(0));
    }

    static String chunk(TorchCall c, double axis, int count, int index, String x) {
        return c.emit("torch.piece", Map.of("axis", axis, "num_outputs", count, "index", index), x);
    }

    private static String separateChunks(TorchCall c) {
        int count = (int) c.number(1, "chunks", 1);
        return c.emit(
                RESULTS,
                IntStream.range(0, count)
                        .mapToObj(i -> chunk(c, c.number(2, "dim", 0), count, i))
                        .toArray(String[]::new));
    }

    private static String result(TorchCall c) {
        Node tuple = c.graph().producer(c.tensor(0));
        double index =
                tuple != null && tuple.operator().equals(RESULTS) ? c.number(1, "index", 0) : -1;
        return tuple != null && index >= 0 && index < tuple.inputs().size()
                ? c.emit("Identity", tuple.inputs().get((int) index))
                : "";
    }

    private static String filled(TorchCall c, String shape, int fillValue) {
        String value =
                c.operator().contains("full")
                        ? c.tensor(fillValue, "fill_value")
                        : c.name(c.operator().contains("ones") ? 1.0 : 0.0);
        return c.emit(
                "Expand",
                c.argument(-1, "dtype") instanceof Long type
                        ? c.emit("Cast", Map.of("to", onnxType(type)), value)
                        : value,
                shape);
    }

    private static String arange(TorchCall c) {
        boolean starts = c.arguments().size() > 1;
        Object start = starts ? c.argument(0, "") : 0L;
        Object end = c.argument(starts ? 1 : 0, "end");
        Object step = c.argument(2, "step") == Py.NONE ? 1L : c.argument(2, "step");
        if (start instanceof Number from && end instanceof Number to && step instanceof Number by) {
            // PyTorch counts in doubles. An end that lies between two values survives as a float.
            double count = Math.ceil((to.doubleValue() - from.doubleValue()) / by.doubleValue());
            end = from.doubleValue() + (count - 0.5) * by.doubleValue();
        }
        return c.emit("Range", c.name(start), c.name(end), c.name(step));
    }

    private static String item(TorchCall c) {
        Node list = c.graph().producer(c.tensor(0));
        if (list != null && list.operator().equals(SLICES)) {
            return c.emit(
                    "Gather",
                    Map.of("axis", list.number("axis", 0)),
                    list.inputs().get(0),
                    c.tensor(1));
        }
        if (list == null || !list.operator().equals(PIECES)) {
            return c.emit("Gather", c.tensor(0), c.tensor(1));
        }
        Map<String, Object> attributes = new HashMap<>(list.attributes());
        attributes.put("index", c.number(1, "index", 0));
        return c.emit("torch.piece", attributes, list.inputs().toArray(String[]::new));
    }

    /** A slice of a list, such as {@code x.shape[1:]}, has no argument for the axis. */
    private static boolean isSizes(TorchCall c) {
        Node source = c.graph().producer(c.tensor(0));
        return !(c.argument(0, "") instanceof Symbol)
                || (source != null && source.operator().equals("Shape"));
    }

    private static String slice(
            TorchCall c, String x, double axis, String start, String end, String step) {
        return c.emit(
                "Slice",
                Map.of(
                        "starts",
                        0,
                        "ends",
                        Tensor.integers(Budget.MAX_TENSOR_VALUES),
                        "axes",
                        axis),
                x,
                start,
                end,
                "",
                step);
    }

    /** The type is the first whole number among the arguments, whichever overload this is. */
    private static int castType(TorchCall c) {
        return Stream.concat(Stream.of(c.argument(-1, "dtype")), c.arguments().stream())
                .filter(Long.class::isInstance)
                .findFirst()
                .map(TorchMoves::onnxType)
                .orElse(1);
    }

    private static int onnxType(Object type) {
        return FLOAT_TYPES.contains(type) ? 1 : (type.equals(11L) ? 9 : 7);
    }
}
