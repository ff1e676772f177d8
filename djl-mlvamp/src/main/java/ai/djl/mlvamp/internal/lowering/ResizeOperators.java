package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/**
 * Resizing, one axis at a time. Coordinates are computed in floats, as the runtimes compute them,
 * since a nearest neighbour can hang on the last bit. {@code torch.interpolate} takes PyTorch's own
 * {@code mode} and {@code align_corners}.
 */
final class ResizeOperators {
    /** One axis: its sizes before and after, its factor, and the part of it that a crop keeps. */
    private record Axis(long from, long to, double scale, float start, float end) {
        boolean keepsExtent() {
            return from == to && start == 0 && end == 1;
        }
    }

    private static final String CROP = "tf_crop_and_resize";

    private final Operands in;
    private final boolean torch;

    /** Before opset 11 there was no choice of coordinates, and the factors came second. */
    private final boolean legacy;

    private final String mode;
    private final String coordinates;

    private ResizeOperators(Operands in) {
        this.in = in;
        torch = in.node.operator().startsWith("torch");
        legacy = in.isBefore(11) || in.node.operator().equals("Upsample");
        mode = in.node.text("mode").replaceFirst("^(bi|tri)", "");
        if (legacy || (torch && mode.equals("nearest"))) {
            coordinates = "asymmetric";
        } else if (torch && in.node.isSet("align_corners")) {
            coordinates = "align_corners";
        } else {
            coordinates = in.node.text("coordinate_transformation_mode");
        }
    }

    static void register(Map<String, Function<Operands, Object>> table) {
        for (String name : List.of("Resize", "Upsample", "torch.interpolate")) {
            table.put(name, in -> new ResizeOperators(in).resize());
        }
    }

    private Object resize() {
        Map<Integer, Axis> changes = changes();
        Object x = in.get(0);
        // ONNX Runtime copies a tensor that keeps its whole shape, whatever the factors.
        if (torch || !changes.values().stream().allMatch(Axis::keepsExtent)) {
            for (Map.Entry<Integer, Axis> change : changes.entrySet()) {
                x = in.algebra.resample(x, change.getKey(), taps(change.getValue()));
            }
        }
        return x;
    }

    private Map<Integer, Axis> changes() {
        long[] shape = in.shape(0);
        boolean spatial = torch || in.node.has("height_scale");
        int firstAxis = spatial ? shape.length - in.spatialAxes() : 0;
        long[] axes = in.list("axes").orElse(LongStream.range(firstAxis, shape.length).toArray());
        float[] sizes = in.floats("sizes", 3);
        double[] scales = scales();
        for (int count : new int[] {sizes.length, scales.length}) {
            if (count > (spatial ? 1 : 0) && count != axes.length) {
                throw Misfit.rank(shape.length, shape.length + count - axes.length, 0);
            }
        }
        if (sizes.length + scales.length == 0
                || !in.node.text("keep_aspect_ratio_policy").matches("|stretch")) {
            throw new Refusal("it needs plain sizes or scales");
        }
        boolean crops = coordinates.equals(CROP);
        float[] region = crops ? in.constant(1).values() : new float[0];
        if (crops && (region.length != 2 * axes.length || in.node.isSet("extrapolation_value"))) {
            throw new Refusal("it needs a region for each axis, and an extrapolation_value of 0");
        }
        Map<Integer, Axis> changes = new LinkedHashMap<>();
        for (int i = 0; i < axes.length; i++) {
            int axis = Shapes.axis((double) axes[i], shape.length);
            long from = shape[axis];
            double given = scales.length == 0 ? 0 : scales[i % scales.length];
            long to = (long) (torch ? given * (double) from : (float) given * (float) from);
            if (sizes.length > 0) {
                to = (long) sizes[i % sizes.length];
                to = (torch && to == 0) || (axis == 0 && to == in.algebra.fixedBatch) ? from : to;
            }
            if (to < 1 || from < 1) {
                throw new Refusal("it resizes an axis of " + from + " to " + to);
            }
            // PyTorch's linear modes copy an axis that keeps its size, whatever the factor.
            boolean copies = torch && to == from && mode.equals("linear");
            boolean exact = given > 0 && !copies && !in.node.isSet("recompute");
            double scale = exact ? given : (double) to / (double) from;
            float end = crops ? region[axes.length + i] : 1;
            Axis own = new Axis(from, to, scale, crops ? region[i] : 0, end);
            if (!own.keepsExtent() || scale != 1) {
                changes.put(axis, own);
            }
        }
        return changes;
    }

    /** PyTorch rounds a size down from a double, so its reader also gives the factors as text. */
    private double[] scales() {
        if (in.node.has("height_scale")) {
            return new double[] {
                in.node.number("height_scale", 1), in.node.number("width_scale", 1)
            };
        }
        double[] scales = Vectors.toDoubles(in.floats("scales", legacy ? 1 : 2));
        String[] exact = in.node.text("factors").split(" ", -1);
        if (torch && exact.length == scales.length) {
            Arrays.setAll(
                    scales, i -> exact[i].isEmpty() ? scales[i] : Double.parseDouble(exact[i]));
        }
        return scales;
    }

    private AxisTaps taps(Axis axis) {
        boolean known = mode.matches("|nearest(-exact)?|linear|cubic|area");
        if (!known || (in.node.isSet("antialias") && axis.scale() < 1)) {
            throw Refusal.of("the mode '%s' is not supported, or not with antialiasing", mode);
        }
        long width = mode.equals("area") ? axis.from() / axis.to() + 2 : 4;
        return new AxisTaps(axis.to(), width, in.budget, (j, row) -> addTerms(axis, j, row));
    }

    private void addTerms(Axis axis, int j, AxisTaps.Row row) {
        long last = axis.from() - 1;
        double x = source(axis, (float) j);
        AxisTaps.Row clamped = (at, weight) -> row.add(Math.max(0, Math.min(last, at)), weight);
        if (coordinates.equals(CROP) && (x < 0 || x > (double) last)) {
            return;
        }
        switch (mode) {
            case "area" -> {
                long first = j * axis.from() / axis.to();
                long end = ((j + 1L) * axis.from() + axis.to() - 1) / axis.to();
                row.addRange(first, end, 1.0 / (double) (end - first));
            }
            case "linear" -> {
                clamped.add((long) Math.floor(x), 1 - (x - Math.floor(x)));
                clamped.add((long) Math.floor(x) + 1, x - Math.floor(x));
            }
            case "cubic" -> cubic(x, last, clamped);
            default -> clamped.add((long) nearest(axis, x), 1);
        }
    }

    /** Returns where a position of the result lies in the input. */
    private float source(Axis axis, float j) {
        float from = (float) axis.from();
        float to = (float) axis.to();
        // PyTorch multiplies by the inverse factor, and ONNX Runtime divides.
        float scale = (float) axis.scale();
        float inverse = (float) (1 / axis.scale());
        float centre = torch ? (j + 0.5f) * inverse : (j + 0.5f) / scale;
        return switch (coordinates) {
            case "", "half_pixel" -> centre - 0.5f;
            case "half_pixel_symmetric" -> from / 2 * (1 - to / (scale * from)) + centre - 0.5f;
            case "pytorch_half_pixel" -> to > 1 ? centre - 0.5f : 0;
            case "align_corners" -> to > 1 ? j * (from - 1) / (to - 1) : 0;
            case "asymmetric" -> torch ? j * inverse : j / scale;
            case "tf_half_pixel_for_nn" -> centre;
            case CROP ->
                    to > 1
                            ? axis.start() * (from - 1)
                                    + j * (axis.end() - axis.start()) * (from - 1) / (to - 1)
                            : (axis.start() + axis.end()) * (from - 1) / 2;
            default -> throw Refusal.of("its coordinate_transformation_mode is '%s'", coordinates);
        };
    }

    private double nearest(Axis axis, double x) {
        String rounding = in.node.text("nearest_mode");
        if (legacy) {
            rounding = axis.scale() < 1 ? "ceil" : "floor";
        } else if (torch) {
            rounding = mode.equals("nearest") ? "floor" : "round_prefer_ceil";
        }
        return switch (rounding) {
            case "", "round_prefer_floor" -> Math.ceil(x - 0.5);
            case "round_prefer_ceil" -> Math.floor(x + 0.5);
            case "floor" -> Math.floor(x);
            case "ceil" -> Math.ceil(x);
            default -> throw new Refusal("its nearest_mode is '" + rounding + "'");
        };
    }

    /** Keys's cubic convolution. */
    private void cubic(double x, long last, AxisTaps.Row row) {
        double a = in.node.number("cubic_coeff_a", -0.75);
        boolean excludes = in.node.isSet("exclude_outside");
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
