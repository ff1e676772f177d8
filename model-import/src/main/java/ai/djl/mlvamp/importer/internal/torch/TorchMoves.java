package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Signature;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** PyTorch's operators that move values, fill tensors or give sizes. */
final class TorchMoves {
    /** Stands for several tensors that share no storage, until an index picks one. */
    static final String RESULTS = "results";

    /**
     * The operators that may share their first argument's storage. A list of {@code pieces}, or of
     * {@code slices} that lose their axis, stands until an index picks one.
     */
    private static final Map<String, Signature> VIEWS =
            Signature.table(
                    """
                    contiguous detach cpu alias data: Identity input
                    type_as: CastLike input other
                    t numpy_T permute: Transpose
                    transpose: torch.transpose input dim0>first dim1>last
                    view reshape: Reshape
                    flatten: torch.flatten input start_dim>first end_dim>last
                    unflatten: torch.unflatten input dim>axis unflattened_size
                    squeeze unsqueeze
                    expand broadcast_to: Expand input size
                    select: Gather input dim>axis index
                    chunk: pieces input chunks>num_outputs dim>axis
                    split split_with_sizes: pieces input split_size dim>axis
                    unbind: slices input dim>axis
                    """);

    /** ScalarType's codes for half, float, double and bfloat16. */
    private static final Set<Long> FLOAT_TYPES = Set.of(5L, 6L, 7L, 15L);

    private TorchMoves() {}

    /** Adds an operator whose result has storage of its own, or returns an empty string. */
    static String copy(TorchCall c) {
        return switch (c.operator()) {
            case "size" ->
                    c.arguments().size() > 1
                            ? c.emit("Gather", shape(c, 0), c.tensor(1))
                            : shape(c, 0);
            case "dim" -> c.emit("Size", shape(c, 0));
            case "cat", "concat", "concatenate", "stack" -> join(c);
            case "index" -> c.emit("Gather", c.tensor(0), c.tensors(1, "indices")[0]);
            // A trace spells a recurrent cell so, and changes only the pieces, each by itself.
            case "unsafe_chunk" -> separateChunks(c);
            case "__getitem__" -> result(c);
            case "arange" -> arange(c);
            case "glu" -> c.emit("Mul", half(c, 0), c.emit("Sigmoid", half(c, 1)));
            case "zeros", "ones", "full" -> filled(c, c.tensor(0), 1);
            case "new_zeros", "new_ones", "new_full" -> filled(c, c.tensor(1), 2);
            case "zeros_like", "ones_like", "full_like" -> filled(c, shape(c, 0), 1);
            default -> "";
        };
    }

    /** Adds any other operator, which may share its first argument's storage. */
    static String view(TorchCall c) {
        Signature signature = VIEWS.get(c.operator());
        if (signature != null) {
            return c.emit(signature);
        }
        return switch (c.operator()) {
            case "to" -> c.emit("Cast", Map.of("to", castType(c)), c.tensor(0));
            case "dropout", "feature_dropout", "alpha_dropout", "feature_alpha_dropout" -> {
                double rate = c.number(1, "p", 0) * c.number(2, "train", 0);
                yield c.emit("Dropout", Map.of("training", rate), c.tensor(0));
            }
            case "view_as", "reshape_as" -> c.emit("Reshape", c.tensor(0), shape(c, 1));
            case "expand_as" -> c.emit("Expand", c.tensor(0), shape(c, 1));
            case "__getitem__" -> item(c);
            case "slice" -> slice(c);
            default -> c.emit("aten::" + c.operator(), c.operands());
        };
    }

    static String chunk(TorchCall c, double axis, int count, int index, String x) {
        return c.emit("torch.piece", Map.of("axis", axis, "num_outputs", count, "index", index), x);
    }

    private static String shape(TorchCall c, int index) {
        return c.emit("Shape", c.tensor(index));
    }

    private static String join(TorchCall c) {
        double axis = c.number(1, "dim", 0);
        String[] parts = c.tensors(0, "tensors");
        if (c.operator().equals("stack")) {
            Arrays.setAll(parts, k -> c.emit("Unsqueeze", Map.of("axes", axis), parts[k]));
        }
        return c.emit("Concat", Map.of("axis", axis), parts);
    }

    private static String half(TorchCall c, int index) {
        return chunk(c, c.number(1, "dim", -1), 2, index, c.tensor(0));
    }

    private static String separateChunks(TorchCall c) {
        int count = (int) c.number(1, "chunks", 1);
        IntFunction<String> chunk = i -> chunk(c, c.number(2, "dim", 0), count, i, c.tensor(0));
        return c.emit(RESULTS, IntStream.range(0, count).mapToObj(chunk).toArray(String[]::new));
    }

    private static String result(TorchCall c) {
        Node tuple = c.graph().producer(c.tensor(0));
        if (tuple == null || !tuple.operator().equals(RESULTS)) {
            return "";
        }
        int index = (int) c.number(1, "index", 0);
        return index >= 0 && index < tuple.inputs().size()
                ? c.emit("Identity", tuple.inputs().get(index))
                : "";
    }

    private static String filled(TorchCall c, String shape, int fillValue) {
        double plain = c.operator().contains("ones") ? 1 : 0;
        String value =
                c.operator().contains("full") ? c.tensor(fillValue, "fill_value") : c.name(plain);
        if (c.argument(-1, "dtype") instanceof Long type) {
            value = c.emit("Cast", Map.of("to", onnxType(type)), value);
        }
        return c.emit("Expand", value, shape);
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
        if (list == null || !list.operator().matches("pieces|slices")) {
            return c.emit("Gather", c.tensor(0), c.tensor(1));
        } else if (list.operator().equals("slices")) {
            return c.emit("Gather", list.attributes(), list.inputs().get(0), c.tensor(1));
        }
        Map<String, Object> attributes = new HashMap<>(list.attributes());
        attributes.put("index", c.number(1, "index", 0));
        return c.emit("torch.piece", attributes, list.inputs().toArray(String[]::new));
    }

    /** A slice of a list, such as {@code x.shape[1:]}, has no argument for the axis. */
    private static String slice(TorchCall c) {
        String x = c.tensor(0);
        Node source = c.graph().producer(x);
        boolean sizes = source != null && source.operator().equals("Shape");
        int start = sizes || !(c.argument(0, "") instanceof Symbol) ? 1 : 2;
        double axis = start == 1 ? 0 : c.number(1, "dim", 0);
        Map<String, Object> whole =
                Map.of("starts", 0, "ends", Budget.MAX_TENSOR_VALUES, "axes", axis);
        return c.emit(
                "Slice", whole, x, c.tensor(start), c.tensor(start + 1), "", c.tensor(start + 2));
    }

    /** The type is the first whole number among the arguments, whichever overload this is. */
    private static int castType(TorchCall c) {
        Stream<Object> all =
                Stream.concat(Stream.of(c.argument(-1, "dtype")), c.arguments().stream());
        return all.filter(Long.class::isInstance).findFirst().map(TorchMoves::onnxType).orElse(1);
    }

    private static int onnxType(Object type) {
        return FLOAT_TYPES.contains(type) ? 1 : (type.equals(11L) ? 9 : 7);
    }
}
