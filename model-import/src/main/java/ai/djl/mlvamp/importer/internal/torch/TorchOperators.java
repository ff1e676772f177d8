package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.lowering.Signature;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/**
 * Writes PyTorch's operators as nodes of the neutral graph. One that it does not know becomes a
 * node that the lowering refuses, if the generator turns out to need it.
 */
final class TorchOperators {
    /** The operators that are one of ONNX's, and whose result has storage of its own. */
    private static final Map<String, Signature> SIGNATURES =
            Signature.table(
                    """
                    mul pow neg abs sqrt reciprocal exp expm1 log log1p erf sin cos softsign
                    floor ceil round where
                    multiply: Mul
                    true_divide: Div
                    remainder: Mod
                    fmod: Mod input other >fmod=1
                    maximum: Max
                    minimum: Min
                    gt: Greater
                    ge: GreaterOrEqual
                    lt: Less
                    le: LessOrEqual
                    eq: Equal
                    logical_and: And
                    logical_or: Or
                    logical_xor: Xor
                    logical_not bitwise_not: Not
                    clamp clip clamp_min: Clip input min max
                    prelu: PRelu input weight >channelwise=1
                    celu: Celu input alpha>alpha
                    gelu: Gelu input approximate>approximate
                    softmax: Softmax input dim>axis
                    log_softmax: LogSoftmax input dim>axis
                    matmul mm bmm mv dot vdot: MatMul
                    linear: Gemm input weight bias >transB=1
                    embedding: Gather weight indices
                    one_hot: OneHot input num_classes
                    triu: Trilu input diagonal
                    tril: Trilu input diagonal >upper=0
                    _weight_norm: torch.weight_norm v g
                    conv _convolution_mode: Conv input weight bias stride>strides padding>pads \
                        dilation>dilations groups>group
                    conv_transpose: ConvTranspose input weight bias stride>strides padding>pads \
                        output_padding>output_padding groups>group dilation>dilations
                    avg_pool: AveragePool input kernel_size>kernel_shape stride>strides \
                        padding>pads ceil_mode>ceil_mode count_include_pad>count_include_pad=1 \
                        >tiles=1
                    max_pool: MaxPool input kernel_size>kernel_shape stride>strides padding>pads \
                        dilation>dilations ceil_mode>ceil_mode >tiles=1
                    pixel_shuffle: DepthToSpace input upscale_factor>blocksize >mode=CRD
                    pixel_unshuffle: SpaceToDepth input downscale_factor>blocksize >mode=CRD
                    pad: torch.pad input pad mode>mode value
                    constant_pad_nd: torch.pad input padding value
                    reflection_pad: torch.pad input padding >mode=reflect
                    replication_pad: torch.pad input padding >mode=replicate
                    batch_norm instance_norm: BatchNormalization input weight bias running_mean \
                        running_var training>training_mode _ eps>epsilon
                    group_norm: GroupNormalization input num_groups>num_groups weight bias \
                        eps>epsilon
                    scaled_dot_product_attention: Attention query key value attn_mask \
                        dropout_p>dropout is_causal>is_causal scale>scale
                    mean: ReduceMean input dim keepdim>keepdims=0
                    sum: ReduceSum input dim keepdim>keepdims=0
                    amax: ReduceMax input dim keepdim>keepdims=0
                    amin: ReduceMin input dim keepdim>keepdims=0
                    frobenius_norm: ReduceL2 input dim keepdim>keepdims=0
                    cumsum: CumSum input dim
                    clone Int NumToTensor ScalarImplicit tensor: Identity input
                    int: Cast input >to=7
                    float: Cast input
                    numel: Size
                    eye: torch.eye
                    repeat tile: Tile input repeats
                    index_select: Gather input dim>axis index
                    scatter: ScatterElements input dim>axis index src reduce>reduction
                    randn_like rand_like: RandomNormalLike input
                    """);

    /** The type of a fused attention's mask that has a row for each sample. */
    private static final int PADDING_MASK = 1;

    /** Each returns its result's name, or an empty string for an operator that is not its own. */
    private static final List<Function<TorchCall, String>> FAMILIES =
            List.of(
                    TorchLayers::emit,
                    TorchOperators::emit,
                    TorchRecurrence::emit,
                    TorchMoves::copy);

    private TorchOperators() {}

    /** Adds a call, and returns its result. */
    static Symbol call(TorchCall call) {
        if (!hasUnreadForm(call)) {
            for (Function<TorchCall, String> family : FAMILIES) {
                String result = family.apply(call);
                if (!result.isEmpty()) {
                    return new Symbol(result);
                }
            }
        }
        // An operator that we do not know may return a view as well.
        String result = TorchMoves.view(call);
        return call.argument(0, "") instanceof Symbol base ? base.view(result) : new Symbol(result);
    }

    private static boolean hasUnreadForm(TorchCall c) {
        return switch (c.family()) {
            case "avg_pool" -> c.argument(6, "divisor_override") != Py.NONE;
            case "interpolate", "__interpolate" -> c.isSet(6, "antialias");
            case "softmax", "log_softmax" -> c.argument(1, "dim") == Py.NONE;
            case "elu" -> c.number(3, "input_scale", 1) != 1;
            // Past a threshold of 10, softplus and its linear stand-in differ by under 5e-5.
            case "softplus" -> c.number(2, "threshold", 20) < 10;
            case "eye" -> c.arguments().size() != 1;
            case "index" -> c.items(1, "indices").size() != 1;
            case "_native_multi_head_attention" -> c.number(12, "mask_type", 0) == PADDING_MASK;
            case "_transformer_encoder_layer_fwd" -> c.number(19, "mask_type", 0) == PADDING_MASK;
            default -> false;
        };
    }

    private static String emit(TorchCall c) {
        Signature signature = SIGNATURES.get(c.family());
        if (signature != null) {
            return c.emit(signature);
        }
        return switch (c.operator()) {
            case "add" -> c.emit("Add", c.tensor(0), times(c, c.tensor(1), 2, "alpha"));
            case "sub" -> c.emit("Sub", c.tensor(0), times(c, c.tensor(1), 2, "alpha"));
            case "rsub" -> c.emit("Sub", c.tensor(1), times(c, c.tensor(0), 2, "alpha"));
            case "addmm", "baddbmm" -> {
                String product = times(c, c.emit("MatMul", c.tensor(1), c.tensor(2)), 4, "alpha");
                yield c.emit("Add", product, times(c, c.tensor(0), 3, "beta"));
            }
            case "div" -> quotient(c, c.text(2, "rounding_mode", ""));
            case "floordiv", "floor_divide" -> quotient(c, "floor");
            case "max" -> extreme(c, "Max");
            case "min" -> extreme(c, "Min");
            case "ne" -> c.emit("Not", c.emit("Equal", c.operands()));
            case "einsum" ->
                    c.emit("Einsum", Map.of("equation", c.text(0, "", "")), c.tensors(1, ""));
            case "square" -> c.emit("Pow", c.tensor(0), c.name(2.0));
            case "rsqrt" -> c.emit("Pow", c.tensor(0), c.name(-0.5));
            case "masked_fill" -> c.emit("Where", c.tensor(1), c.tensor(2), c.tensor(0));
            case "clamp_max" -> c.emit("Clip", c.tensor(0), "", c.tensor(1, "max"));
            case "elu" -> times(c, activation(c), 2, "scale");
            case "softplus" -> softplus(c, c.number(1, "beta", 1));
            case "log_sigmoid" -> softplus(c, -1);
            default -> activation(c);
        };
    }

    /** Multiplies by an argument that is 1 unless it is given. */
    private static String times(TorchCall c, String x, int index, String keyword) {
        return c.scaled(x, c.number(index, keyword, 1));
    }

    private static String quotient(TorchCall c, String rounding) {
        String exact = c.emit("Div", c.tensor(0), c.emit("Cast", c.tensor(1)));
        String whole = rounding.equals("floor") ? c.emit("Floor", exact) : exact;
        return rounding.isEmpty() ? exact : c.emit("Cast", Map.of("to", 7), whole);
    }

    /** Takes the extreme of one tensor or of two. Along an axis, it would also give indices. */
    private static String extreme(TorchCall c, String type) {
        if (c.arguments().size() == 1) {
            return c.emit("Reduce" + type, Map.of("keepdims", 0), c.tensor(0));
        }
        boolean pair = c.arguments().size() == 2 && c.argument(1, "") instanceof Symbol;
        return pair ? c.emit(type, c.operands()) : "";
    }

    private static String softplus(TorchCall c, double beta) {
        return c.scaled(c.emit("Softplus", c.scaled(c.tensor(0), beta)), 1 / beta);
    }

    private static String activation(TorchCall c) {
        Optional<ActivationKind> kind =
                ActivationTable.find(row -> row.torchFunction().equals(c.operator()));
        if (kind.isEmpty()) {
            return "";
        }
        StringBuilder spelling = new StringBuilder(kind.get().name());
        int index = 1;
        for (ActivationKind.Parameter parameter : kind.get().parameters()) {
            double value = parameter.standard();
            if (!parameter.torchName().isEmpty()) {
                value = c.number(index++, parameter.torchName(), value);
            }
            spelling.append(':').append((double) (float) value);
        }
        return c.emit("Activation", Map.of("spelling", spelling.toString()), c.tensor(0));
    }
}
