package ai.djl.mlvamp.internal.lowering;

import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/**
 * Resizing, one axis at a time. Coordinates are computed in floats, as the runtimes compute them,
 * since a nearest neighbour can hang on the last bit.
 */
final class ResizeOperators {

    /** One axis: its sizes before and after, its factor, and the part of it that a crop keeps. */
    private record Axis(long from, long to, double scale, float start, float end) {
        boolean keepsExtent() {
            return from == to && start == 0 && end == 1;
        }
    }

    private ResizeOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("Resize", ResizeOperators::resize);
        table.put("Upsample", ResizeOperators::resize);
        table.put("torch.interpolate", ResizeOperators::resize);
    }

    private static boolean isTorch(Operands in) {
        return in.node.operator().startsWith("torch");
    }

    /** Before opset 11 there was no choice of coordinates, and the factors came second. */
    private static boolean isLegacy(Operands in) {
        return in.isBefore(11) || in.node.operator().equals("Upsample");
    }

    private static Object resize(Operands in) {
        long[] shape = in.shape(0);
        boolean spatial = isTorch(in) || in.node.tensor("height_scale").isPresent();
        int firstAxis = spatial ? shape.length - in.spatialAxes() : 0;
        long[] axes =
                in.list("axes", Integer.MAX_VALUE)
                        .orElse(LongStream.range(firstAxis, shape.length).toArray());
        float[] sizes = in.has(3) ? in.constant(3).values() : new float[0];
        float[] scales =
                in.setting("scales", isLegacy(in) ? 1 : 2).map(Tensor::values).orElse(new float[0]);
        if (in.node.tensor("height_scale").isPresent()) {
            scales =
                    new float[] {
                        (float) in.node.number("height_scale", 1),
                        (float) in.node.number("width_scale", 1)
                    };
        }
        for (float[] list : List.of(sizes, scales)) {
            if (list.length > (spatial ? 1 : 0) && list.length != axes.length) {
                throw Misfit.rank(shape.length, shape.length + list.length - axes.length, 0);
            }
        }
        if (sizes.length + scales.length == 0
                || !in.node.text("keep_aspect_ratio_policy").matches("|stretch")) {
            throw new Refusal("it needs plain sizes or scales");
        }
        boolean crops = in.node.text("coordinate_transformation_mode").equals("tf_crop_and_resize");
        float[] region = crops ? in.constant(1).values() : new float[0];
        if (crops
                && (region.length != 2 * axes.length
                        || in.node.number("extrapolation_value", 0) != 0)) {
            throw new Refusal("it needs a region for each axis, and an extrapolation_value of 0");
        }
        Map<Integer, Axis> changes = new LinkedHashMap<>();
        for (int i = 0; i < axes.length; i++) {
            int axis = Shapes.axis((double) axes[i], shape.length);
            long from = shape[axis];
            double given = scales.length == 0 ? 0 : factor(in, scales, i % scales.length);
            long to =
                    sizes.length > 0
                            ? (long) sizes[i % sizes.length]
                            : (long)
                                    (isTorch(in)
                                            ? given * (double) from
                                            : (float) given * (float) from);
            to = isTorch(in) && sizes.length > 0 && to == 0 ? from : to;
            to = axis == 0 && sizes.length > 0 && to == in.algebra.fixedBatch ? from : to;
            if (to < 1 || from < 1) {
                throw new Refusal("it resizes an axis of " + from + " to " + to);
            }
            // PyTorch's linear modes copy an axis that keeps its size, whatever the factor.
            boolean copies = isTorch(in) && to == from && in.node.text("mode").equals("linear");
            double scale =
                    given > 0 && !copies && in.node.number("recompute", 0) == 0
                            ? given
                            : (double) to / (double) from;
            Axis own =
                    new Axis(
                            from,
                            to,
                            scale,
                            crops ? region[i] : 0,
                            crops ? region[axes.length + i] : 1);
            if (!own.equals(new Axis(from, from, 1, 0, 1))) {
                changes.put(axis, own);
            }
        }
        return resample(in, changes);
    }

    private static Object resample(Operands in, Map<Integer, Axis> changes) {
        Object x = in.get(0);
        // ONNX Runtime copies a tensor that keeps its whole shape, whatever the factors.
        if (!isTorch(in) && changes.values().stream().allMatch(Axis::keepsExtent)) {
            return x;
        }
        for (Map.Entry<Integer, Axis> change : changes.entrySet()) {
            x = in.algebra.resample(x, change.getKey(), taps(in, change.getValue()));
        }
        return x;
    }

    /** PyTorch rounds a size down from a double, so its reader also gives the factors as text. */
    private static double factor(Operands in, float[] scales, int index) {
        String[] exact = in.node.text("factors").split(" ", -1);
        return isTorch(in) && exact.length == scales.length && !exact[index].isEmpty()
                ? Double.parseDouble(exact[index])
                : scales[index];
    }

    private static AxisTaps taps(Operands in, Axis axis) {
        String mode = in.node.text("mode");
        if (!mode.matches("|nearest|(bi)?linear|cubic|area")
                || (in.node.number("antialias", 0) != 0 && axis.scale() < 1)) {
            throw new Refusal("the mode '" + mode + "' is not supported, or not with antialiasing");
        }
        if (mode.equals("area")) {
            return new AxisTaps(
                    axis.to(),
                    axis.from() / axis.to() + 2,
                    in.budget,
                    (j, row) -> {
                        long first = j * axis.from() / axis.to();
                        long end = ((j + 1L) * axis.from() + axis.to() - 1) / axis.to();
                        row.addRange(first, end, 1.0 / (double) (end - first));
                    });
        }
        long last = axis.from() - 1;
        boolean crops = in.node.text("coordinate_transformation_mode").equals("tf_crop_and_resize");
        return new AxisTaps(
                axis.to(),
                4,
                in.budget,
                (j, row) -> {
                    double x = source(in, axis, j);
                    AxisTaps.Row clamped =
                            (source, weight) ->
                                    row.add(Math.max(0, Math.min(last, source)), weight);
                    if (crops && (x < 0 || x > (double) last)) {
                        return;
                    }
                    if (mode.endsWith("linear")) {
                        clamped.add((long) Math.floor(x), 1 - (x - Math.floor(x)));
                        clamped.add((long) Math.floor(x) + 1, x - Math.floor(x));
                    } else if (mode.equals("cubic")) {
                        cubic(in, x, last, clamped);
                    } else {
                        clamped.add((long) nearest(in, axis, x), 1);
                    }
                });
    }

    /** Returns where a position of the result lies in the input. */
    private static float source(Operands in, Axis axis, float j) {
        float from = (float) axis.from();
        float to = (float) axis.to();
        // PyTorch multiplies by the inverse factor, and ONNX Runtime divides.
        float scale = (float) axis.scale();
        float inverse = (float) (1 / axis.scale());
        float corner = isTorch(in) ? j * inverse : j / scale;
        float centre = isTorch(in) ? (j + 0.5f) * inverse : (j + 0.5f) / scale;
        String mode = isLegacy(in) ? "asymmetric" : in.node.text("coordinate_transformation_mode");
        return switch (mode) {
            case "", "half_pixel" -> centre - 0.5f;
            case "half_pixel_symmetric" -> from / 2 * (1 - to / (scale * from)) + centre - 0.5f;
            case "pytorch_half_pixel" -> to > 1 ? centre - 0.5f : 0;
            case "align_corners" -> to > 1 ? j * (from - 1) / (to - 1) : 0;
            case "asymmetric" -> corner;
            case "tf_half_pixel_for_nn" -> centre;
            case "tf_crop_and_resize" ->
                    to > 1
                            ? axis.start() * (from - 1)
                                    + j * (axis.end() - axis.start()) * (from - 1) / (to - 1)
                            : (axis.start() + axis.end()) * (from - 1) / 2;
            default -> throw new Refusal("its coordinate_transformation_mode is '" + mode + "'");
        };
    }

    private static double nearest(Operands in, Axis axis, double x) {
        String mode =
                isLegacy(in) ? (axis.scale() < 1 ? "ceil" : "floor") : in.node.text("nearest_mode");
        return switch (mode) {
            case "", "round_prefer_floor" -> Math.ceil(x - 0.5);
            case "round_prefer_ceil" -> Math.floor(x + 0.5);
            case "floor" -> Math.floor(x);
            case "ceil" -> Math.ceil(x);
            default -> throw new Refusal("its nearest_mode is '" + mode + "'");
        };
    }

    /** Keys's cubic convolution. */
    private static void cubic(Operands in, double x, long last, AxisTaps.Row row) {
        double a = in.node.number("cubic_coeff_a", -0.75);
        boolean excludes = in.node.number("exclude_outside", 0) != 0;
        long first = (long) Math.floor(x) - 1;
        double[] weights = new double[4];
        for (int n = 0; n < weights.length; n++) {
            double d = Math.abs((double) (first + n) - x);
            double weight =
                    d <= 1 ? ((a + 2) * d - (a + 3)) * d * d + 1 : a * (((d - 5) * d + 8) * d - 4);
            weights[n] = excludes && (first + n < 0 || first + n > last) ? 0 : weight;
        }
        double total = Arrays.stream(weights).sum();
        IntStream.range(0, weights.length).forEach(n -> row.add(first + n, weights[n] / total));
    }
}
