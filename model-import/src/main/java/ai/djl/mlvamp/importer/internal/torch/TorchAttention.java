package ai.djl.mlvamp.importer.internal.torch;

import java.util.HashMap;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;

/** PyTorch's attention, with the fused layers that a trace without gradients records. */
final class TorchAttention {

    /** The type of a fused layer's mask that has a row for each sample. */
    private static final int PADDING = 1;

    private TorchAttention() {}

    /** Returns the result's name, or an empty string if the operator is none of these. */
    static String emit(TorchCall c) {
        return switch (c.operator()) {
            case "scaled_dot_product_attention" -> attention(c);
            case "_native_multi_head_attention" ->
                    c.number(12, "mask_type", 0) == PADDING
                            ? ""
                            : c.emit(
                                    TorchMoves.RESULTS,
                                    heads(c, c::tensor, 4, c.tensor(9, "mask")));
            case "_transformer_encoder_layer_fwd" ->
                    c.number(19, "mask_type", 0) == PADDING ? "" : encoder(c);
            default -> "";
        };
    }

    private static String attention(TorchCall c) {
        Map<String, Object> attributes = new HashMap<>();
        attributes.put("dropout", c.number(4, "dropout_p", 0));
        attributes.put("is_causal", c.number(5, "is_causal", 0));
        if (c.argument(6, "scale") != Py.NONE) {
            attributes.put("scale", c.number(6, "scale", 1));
        }
        return c.emit(
                "Attention",
                attributes,
                c.tensor(0),
                c.tensor(1),
                c.tensor(2),
                c.tensor(3, "attn_mask"));
    }

    /** The argument at {@code first} is the number of heads, and both projections follow it. */
    private static String heads(TorchCall c, IntFunction<String> input, int first, String hidden) {
        IntFunction<String> projected =
                k -> TorchMoves.chunk(c, -1, 3, k, linear(c, input.apply(k), first + 1));
        double count = c.number(first, "num_heads", 1);
        String mixed =
                c.emit(
                        "Attention",
                        Map.of("q_num_heads", count, "kv_num_heads", count),
                        projected.apply(0),
                        projected.apply(1),
                        projected.apply(2),
                        hidden.isEmpty() ? "" : c.emit("Not", hidden));
        return linear(c, mixed, first + 3);
    }

    private static String encoder(TorchCall c) {
        String activation = c.number(7, "use_gelu", 0) == 0 ? "Relu" : "Gelu";
        String attended =
                residual(c, c.tensor(0), 10, x -> heads(c, k -> x, 2, c.tensor(18, "mask")));
        return residual(c, attended, 12, x -> linear(c, c.emit(activation, linear(c, x, 14)), 16));
    }

    private static String residual(TorchCall c, String x, int gains, UnaryOperator<String> branch) {
        UnaryOperator<String> norm =
                y ->
                        c.emit(
                                "LayerNormalization",
                                Map.of("epsilon", c.number(9, "eps", 1e-5)),
                                y,
                                c.tensor(gains),
                                c.tensor(gains + 1));
        return c.number(8, "norm_first", 0) == 0
                ? norm.apply(c.emit("Add", x, branch.apply(x)))
                : c.emit("Add", x, branch.apply(norm.apply(x)));
    }

    private static String linear(TorchCall c, String x, int weights) {
        return c.emit("Gemm", Map.of("transB", 1), x, c.tensor(weights), c.tensor(weights + 1));
    }
}
