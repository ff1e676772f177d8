package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Signature;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;

/** PyTorch's layers that take more than a {@link Signature} to spell. */
final class TorchLayers {
    /** What follows the type of a convolution in a trace. */
    private static final String TRACED =
            " input weight bias stride>strides padding>pads dilation>dilations _"
                    + " output_padding>output_padding groups>group";

    private static final Signature INSTANCE_NORM =
            Signature.of("InstanceNormalization input weight bias _ _ _ _ eps>epsilon");

    private TorchLayers() {}

    /** Returns the result's name, or an empty string if the operator is none of these. */
    static String emit(TorchCall c) {
        return switch (c.family()) {
            case "_convolution", "convolution" ->
                    c.emit(
                            Signature.of(
                                    (c.isSet(6, "transposed") ? "ConvTranspose" : "Conv")
                                            + TRACED));
            case "adaptive_avg_pool" -> resize(c, Map.of("mode", "area"), pooledSizes(c), Py.NONE);
            case "upsample_nearest" -> upsample(c, "nearest", 2);
            case "_upsample_nearest_exact" -> upsample(c, "nearest-exact", 2);
            case "upsample_linear", "upsample_bilinear" -> upsample(c, "linear", 3);
            case "upsample_bicubic" -> upsample(c, "cubic", 3);
            case "interpolate", "__interpolate" -> interpolate(c);
            // With running statistics, it is a batch norm.
            case "instance_norm" -> c.number(5, "training", 1) == 0 ? "" : c.emit(INSTANCE_NORM);
            case "layer_norm" -> norm(c, "Layer", c.number(4, "eps", 1e-5), c.tensor(3, "bias"));
            case "rms_norm" -> norm(c, "RMS", c.number(3, "eps", Math.ulp(1f)), "");
            case "norm" -> length(c, c.number(1, "p", 2));
            case "linalg_vector_norm" -> length(c, c.number(1, "ord", 2));
            // A trace without gradients records these fused layers.
            case "_native_multi_head_attention" ->
                    c.emit(TorchMoves.RESULTS, heads(c, c::tensor, 4, c.tensor(9, "mask")));
            case "_transformer_encoder_layer_fwd" -> encoder(c);
            default -> "";
        };
    }

    /** None keeps an axis as it is, which a size of 0 stands for. */
    private static String pooledSizes(TorchCall c) {
        List<Object> sizes = new ArrayList<>(c.items(1, "output_size"));
        sizes.replaceAll(size -> size == Py.NONE ? 0L : size);
        return sizes.isEmpty() ? c.tensor(1, "output_size") : c.name(Py.sequence(sizes));
    }

    /** The factors, from some argument on, are one list, or in older files one for each axis. */
    private static String upsample(TorchCall c, String mode, int factors) {
        List<Object> rest = c.arguments().stream().skip(factors).toList();
        boolean several = !rest.isEmpty() && rest.stream().allMatch(Number.class::isInstance);
        Object scales = several ? Py.sequence(rest) : c.argument(factors, "scale_factors");
        double corners = factors > 2 ? c.number(2, "align_corners", 0) : 0;
        return resize(c, Map.of("mode", mode, "align_corners", corners), c.tensor(1), scales);
    }

    private static String interpolate(TorchCall c) {
        Map<String, Object> attributes =
                Map.of(
                        "mode", c.text(3, "mode", "nearest"),
                        "align_corners", c.number(4, "align_corners", 0),
                        "recompute", c.number(5, "recompute_scale_factor", 0));
        return resize(c, attributes, c.tensor(1, "size"), c.argument(2, "scale_factor"));
    }

    private static String resize(TorchCall c, Map<String, ?> given, String sizes, Object scales) {
        StringJoiner factors = new StringJoiner(" ");
        for (Object factor : scales instanceof Py list ? list.items : List.of(scales)) {
            factors.add(factor instanceof Number ? factor.toString() : "");
        }
        Map<String, Object> attributes = new HashMap<>(given);
        attributes.put("factors", factors.toString());
        return c.emit("torch.interpolate", attributes, c.tensor(0), "", c.name(scales), sizes);
    }

    private static String norm(TorchCall c, String kind, double epsilon, String bias) {
        int axes = Math.max(1, c.items(1, "normalized_shape").size());
        Map<String, Object> attributes = Map.of("axis", -axes, "epsilon", epsilon);
        return c.emit(kind + "Normalization", attributes, c.tensor(0), c.tensor(2, "weight"), bias);
    }

    private static String length(TorchCall c, double p) {
        Map<String, Double> keeps = Map.of("keepdims", c.number(3, "keepdim", 0));
        if (p == Double.POSITIVE_INFINITY) {
            return c.emit("ReduceMax", keeps, c.emit("Abs", c.tensor(0)), c.tensor(2, "dim"));
        }
        return p == 1 || p == 2
                ? c.emit("ReduceL" + (int) p, keeps, c.tensor(0), c.tensor(2, "dim"))
                : "";
    }

    /** The argument at {@code first} is the number of heads, and both projections follow it. */
    private static String heads(TorchCall c, IntFunction<String> input, int first, String hidden) {
        String[] operands = {"", "", "", hidden.isEmpty() ? "" : c.emit("Not", hidden)};
        for (int k = 0; k < 3; k++) {
            operands[k] = TorchMoves.chunk(c, -1, 3, k, linear(c, input.apply(k), first + 1));
        }
        double count = c.number(first, "num_heads", 1);
        Map<String, Double> heads = Map.of("q_num_heads", count, "kv_num_heads", count);
        return linear(c, c.emit("Attention", heads, operands), first + 3);
    }

    private static String encoder(TorchCall c) {
        String activation = c.isSet(7, "use_gelu") ? "Gelu" : "Relu";
        String attended =
                residual(c, c.tensor(0), 10, x -> heads(c, k -> x, 2, c.tensor(18, "mask")));
        return residual(c, attended, 12, x -> linear(c, c.emit(activation, linear(c, x, 14)), 16));
    }

    private static String residual(TorchCall c, String x, int gains, UnaryOperator<String> branch) {
        Map<String, Double> epsilon = Map.of("epsilon", c.number(9, "eps", 1e-5));
        UnaryOperator<String> norm =
                y -> c.emit("LayerNormalization", epsilon, y, c.tensor(gains), c.tensor(gains + 1));
        return c.isSet(8, "norm_first")
                ? c.emit("Add", x, branch.apply(norm.apply(x)))
                : norm.apply(c.emit("Add", x, branch.apply(x)));
    }

    private static String linear(TorchCall c, String x, int weights) {
        return c.emit("Gemm", Map.of("transB", 1), x, c.tensor(weights), c.tensor(weights + 1));
    }
}
