package ai.djl.mlvamp.importer.internal.onnx;

import ai.onnx.proto.OnnxMl.AttributeProto;
import ai.onnx.proto.OnnxMl.NodeProto;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * The attributes of each ONNX operator that the lowering follows, or that cannot change its result.
 * A later opset may add one that does, so any other is refused.
 */
final class KnownAttributes {

    private static final String TABLE =
            """
            Add Sub Mul Div Pow Greater Less Equal And Or Xor: axis broadcast
            Concat Flatten Gather OneHot Scatter Softmax LogSoftmax: axis
            LeakyRelu Elu Celu Swish: alpha
            HardSigmoid: alpha beta
            Selu: alpha gamma
            Clip: min max
            Gelu: approximate
            Mod: fmod
            Gemm: alpha beta transA transB broadcast
            Einsum: equation
            Trilu: upper
            ScatterElements: axis reduction
            Conv ConvTranspose AveragePool MaxPool: auto_pad dilations kernel_shape pads strides
            Conv ConvTranspose: group
            ConvTranspose: output_padding output_shape
            AveragePool: ceil_mode count_include_pad
            MaxPool: ceil_mode storage_order
            Attention: is_causal q_num_heads kv_num_heads scale softcap
            Attention: softmax_precision qk_matmul_output_mode
            LSTM GRU RNN: activations activation_alpha activation_beta clip
            LSTM GRU RNN: direction hidden_size layout output_sequence
            LSTM: input_forget
            GRU: linear_before_reset
            Resize: antialias axes coordinate_transformation_mode cubic_coeff_a exclude_outside
            Resize: extrapolation_value keep_aspect_ratio_policy mode nearest_mode
            Upsample: mode scales height_scale width_scale
            Pad: mode pads value
            BatchNormalization: epsilon momentum is_test spatial training_mode
            InstanceNormalization: epsilon
            GroupNormalization: epsilon num_groups stash_type
            LayerNormalization RMSNormalization: axis epsilon stash_type
            LpNormalization: axis p
            ReduceSum ReduceMean ReduceSumSquare ReduceProd: axes keepdims noop_with_empty_axes
            ReduceL1 ReduceL2 ReduceMax ReduceMin: axes keepdims noop_with_empty_axes
            CumSum: exclusive reverse
            Reshape: allowzero
            Squeeze Unsqueeze: axes
            Transpose: perm
            Split: axis split num_outputs
            Slice: starts ends axes
            DepthToSpace SpaceToDepth: blocksize mode
            ConstantOfShape: value
            Shape: start end
            Dropout: ratio seed is_test
            Cast: to saturate round_mode
            CastLike: saturate round_mode
            """;

    private static final Map<String, Set<String>> KNOWN = new HashMap<>();

    static {
        for (String line : TABLE.lines().toList()) {
            String[] sides = line.split(": ", 2);
            for (String operator : sides[0].split(" ", -1)) {
                KNOWN.computeIfAbsent(operator, key -> new HashSet<>())
                        .addAll(List.of(sides[1].split(" ")));
            }
        }
    }

    private KnownAttributes() {}

    /** Returns the first of a node's attributes that is not known. */
    static Optional<String> firstUnknown(NodeProto node) {
        Set<String> known = KNOWN.getOrDefault(node.getOpType(), Set.of());
        // Opset 1's hint on buffers lingers in some later files.
        return node.getAttributeList().stream()
                .map(AttributeProto::getName)
                .filter(name -> !known.contains(name) && !name.equals("consumed_inputs"))
                .findFirst();
    }
}
