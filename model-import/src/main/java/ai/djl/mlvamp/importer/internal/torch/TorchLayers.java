package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** PyTorch's convolutions, normalisations, reductions, resizing, padding and pooling. */
final class TorchLayers {

    private TorchLayers() {}

    /** Returns the result's name, or an empty string if the operator is none of these. */
    static String emit(TorchCall c) {
        String operator = c.operator().replaceFirst("[12]d$", "");
        return switch (operator) {
            case "conv", "_convolution_mode" -> convolution(c, "Conv", 5, -1, 6);
            case "conv_transpose" -> convolution(c, "ConvTranspose", 7, 5, 6);
            case "_convolution", "convolution" ->
                    convolution(
                            c,
                            c.number(6, "transposed", 0) == 0 ? "Conv" : "ConvTranspose",
                            5,
                            7,
                            8);
            case "pixel_shuffle" ->
                    c.emit(
                            "DepthToSpace",
                            Map.of("blocksize", c.number(1, "upscale_factor", 0), "mode", "CRD"),
                            c.tensor(0));
            case "pixel_unshuffle" ->
                    c.emit(
                            "SpaceToDepth",
                            Map.of("blocksize", c.number(1, "downscale_factor", 0), "mode", "CRD"),
                            c.tensor(0));
            case "pad" -> pad(c, c.text(2, "mode", "constant"), c.tensor(3, "value"));
            case "constant_pad_nd" -> pad(c, "constant", c.tensor(2, "value"));
            case "reflection_pad" -> pad(c, "reflect", "");
            case "replication_pad" -> pad(c, "replicate", "");
            case "avg_pool" ->
                    c.argument(6, "divisor_override") != Py.NONE
                            ? ""
                            : pool(
                                    c,
                                    "AveragePool",
                                    4,
                                    Map.of(
                                            "count_include_pad",
                                            c.number(5, "count_include_pad", 1)));
            case "max_pool" ->
                    pool(c, "MaxPool", 5, Map.of("dilations", c.integers(4, "dilation")));
            case "adaptive_avg_pool" -> resize(c, "area", 0, pooledSizes(c), Py.NONE);
            case "upsample_nearest" -> resize(c, "nearest", 0, c.tensor(1), scales(c, 2));
            case "_upsample_nearest_exact" ->
                    resize(c, "nearest-exact", 0, c.tensor(1), scales(c, 2));
            case "upsample_linear", "upsample_bilinear", "upsample_bicubic" ->
                    resize(c, operator, c.number(2, "align_corners", 0), c.tensor(1), scales(c, 3));
            case "interpolate", "__interpolate" -> interpolate(c);
            default -> normalisation(c);
        };
    }

    private static String convolution(
            TorchCall c, String type, int dilation, int outputPadding, int groups) {
        Map<String, Object> attributes = new HashMap<>();
        attributes.put("strides", c.integers(3, "stride"));
        attributes.put("dilations", c.integers(dilation, "dilation"));
        attributes.put("output_padding", c.integers(outputPadding, "output_padding"));
        attributes.put("group", c.number(groups, "groups", 1));
        attributes.put("pads", c.integers(4, "padding"));
        attributes.put("auto_pad", c.text(4, "padding", "").equals("same") ? "SAME_UPPER" : "");
        return c.emit(type, attributes, c.tensor(0), c.tensor(1), c.tensor(2, "bias"));
    }

    private static String pad(TorchCall c, String mode, String value) {
        String ours = Map.of("replicate", "edge", "circular", "wrap").getOrDefault(mode, mode);
        return c.emit("torch.pad", Map.of("mode", ours), c.tensor(0), c.tensor(1), value);
    }

    private static String pool(TorchCall c, String type, int ceilMode, Map<String, Object> own) {
        Tensor kernel = c.integers(1, "kernel_size");
        Tensor strides = c.integers(2, "stride");
        Map<String, Object> attributes = new HashMap<>(own);
        attributes.put("kernel_shape", kernel);
        attributes.put("strides", strides.values().length == 0 ? kernel : strides);
        attributes.put("pads", c.integers(3, "padding"));
        attributes.put("ceil_mode", c.number(ceilMode, "ceil_mode", 0));
        return c.emit(type, attributes, c.tensor(0));
    }

    /** The factors are one list, or in older files one argument for each axis. */
    private static Object scales(TorchCall c, int first) {
        List<Object> rest = c.arguments().stream().skip(first).toList();
        return !rest.isEmpty() && rest.stream().allMatch(Number.class::isInstance)
                ? Py.sequence(rest)
                : c.argument(first, "scale_factors");
    }

    /** None keeps an axis as it is, which a size of 0 stands for. */
    private static String pooledSizes(TorchCall c) {
        return c.argument(1, "") instanceof Py sizes
                ? c.name(
                        Py.sequence(
                                sizes.items.stream()
                                        .map(size -> size == Py.NONE ? 0L : size)
                                        .toList()))
                : c.tensor(1);
    }

    private static String interpolate(TorchCall c) {
        if (c.number(6, "antialias", 0) != 0) {
            return "";
        }
        return resize(
                c,
                c.text(3, "mode", "nearest"),
                c.number(4, "align_corners", 0),
                c.tensor(1, "size"),
                c.argument(2, "scale_factor"));
    }

    private static String resize(
            TorchCall c, String mode, double alignCorners, String sizes, Object scales) {
        List<Object> factors = scales instanceof Py list ? list.items : List.of(scales);
        String coordinates = alignCorners != 0 ? "align_corners" : "half_pixel";
        return c.emit(
                "torch.interpolate",
                Map.of(
                        "mode",
                        mode.replaceFirst(".*(nearest|linear|cubic).*", "$1"),
                        "coordinate_transformation_mode",
                        mode.equals("nearest") ? "asymmetric" : coordinates,
                        "nearest_mode",
                        mode.equals("nearest") ? "floor" : "round_prefer_ceil",
                        "factors",
                        factors.stream()
                                .map(factor -> factor instanceof Number ? factor.toString() : "")
                                .collect(Collectors.joining(" ")),
                        "recompute",
                        c.operator().endsWith("interpolate")
                                ? c.number(5, "recompute_scale_factor", 0)
                                : 0),
                c.tensor(0),
                "",
                c.name(scales),
                sizes);
    }

    private static String normalisation(TorchCall c) {
        return switch (c.operator()) {
            case "batch_norm" -> batchNorm(c, c.number(5, "training", 0));
            case "instance_norm" ->
                    c.number(5, "use_input_stats", 1) == 0
                            ? batchNorm(c, 0)
                            : c.emit(
                                    "InstanceNormalization",
                                    Map.of("epsilon", c.number(7, "eps", 1e-5)),
                                    c.tensor(0),
                                    c.tensor(1),
                                    c.tensor(2));
            case "group_norm" ->
                    c.emit(
                            "GroupNormalization",
                            Map.of(
                                    "num_groups",
                                    c.number(1, "num_groups", 0),
                                    "epsilon",
                                    c.number(4, "eps", 1e-5)),
                            c.tensor(0),
                            c.tensor(2, "weight"),
                            c.tensor(3, "bias"));
            case "layer_norm" ->
                    lastAxes(
                            c, "LayerNormalization", c.number(4, "eps", 1e-5), c.tensor(3, "bias"));
            case "rms_norm" ->
                    lastAxes(c, "RMSNormalization", c.number(3, "eps", Math.ulp(1f)), "");
            case "mean" -> reduce(c, "ReduceMean", 1);
            case "sum" -> reduce(c, "ReduceSum", 1);
            case "amax" -> reduce(c, "ReduceMax", 1);
            case "amin" -> reduce(c, "ReduceMin", 1);
            case "max", "min" ->
                    c.arguments().size() > 1
                            ? ""
                            : reduce(c, c.operator().equals("max") ? "ReduceMax" : "ReduceMin", 1);
            case "frobenius_norm" -> reduce(c, "ReduceL2", 1);
            case "norm", "linalg_vector_norm" ->
                    norm(c, c.number(1, c.operator().equals("norm") ? "p" : "ord", 2));

            default -> "";
        };
    }

    private static String lastAxes(TorchCall c, String type, double epsilon, String bias) {
        int axes = Math.max(1, Py.of(c.argument(1, "normalized_shape")).items.size());
        return c.emit(
                type,
                Map.of("axis", -axes, "epsilon", epsilon),
                c.tensor(0),
                c.tensor(2, "weight"),
                bias);
    }

    private static String batchNorm(TorchCall c, double training) {
        return c.emit(
                "BatchNormalization",
                Map.of("training_mode", training, "epsilon", c.number(7, "eps", 1e-5)),
                c.tensor(0),
                c.tensor(1),
                c.tensor(2),
                c.tensor(3),
                c.tensor(4));
    }

    private static String norm(TorchCall c, double p) {
        if (p == Double.POSITIVE_INFINITY) {
            return reduce(c, "ReduceMax", 2, c.emit("Abs", c.tensor(0)));
        }
        return p == 1 || p == 2 ? reduce(c, "ReduceL" + (int) p, 2) : "";
    }

    private static String reduce(TorchCall c, String type, int axes) {
        return reduce(c, type, axes, c.tensor(0));
    }

    private static String reduce(TorchCall c, String type, int axes, String terms) {
        return c.emit(
                type,
                Map.of("keepdims", c.number(axes + 1, "keepdim", 0)),
                terms,
                c.tensor(axes, "dim"));
    }
}
