package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
import java.util.Arrays;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.LongStream;

/** Convolutions and pooling, which slide a window along one or two axes. */
final class WindowOperators {

    private WindowOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("Conv", in -> convolve(in, false));
        table.put("ConvTranspose", in -> convolve(in, true));
        table.put("AveragePool", in -> pool(in, true));
        table.put("MaxPool", in -> pool(in, false));
    }

    private static Object convolve(Operands in, boolean transposed) {
        Tensor weights = in.constant(1);
        long[] sides = weights.shape();
        int axes = sides.length - 2;
        if (axes < 1 || axes > 2 || weights.values().length == 0) {
            throw new Refusal(
                    "its weights have shape "
                            + Arrays.toString(sides)
                            + ", but only convolutions along one or two axes are supported");
        }
        Variable x = in.variable(0);
        long[] shape = x.shape();
        if (shape.length != sides.length) {
            throw Misfit.rank(shape.length, sides.length, 0);
        }
        int groups = (int) in.node.number("group", 1);
        long inputs = transposed ? sides[0] : sides[1] * groups;
        if (shape[1] != inputs || shape[0] != 1) {
            throw Misfit.width(shape[0] * shape[1], inputs);
        }
        float[] bias =
                in.has(2)
                        ? in.constant(2).values()
                        : in.budget.floats(transposed ? sides[1] * groups : sides[0]);
        in.budget.work(weights.values().length);
        Footprint down = axes == 1 ? Footprint.POINT : window(in, 0, sides[2], transposed);
        Footprint across = window(in, axes - 1, sides[axes + 1], transposed);
        Operation convolve =
                new Operation.Convolve(weights.values(), bias, down, across, groups, transposed);
        Object image = axes == 1 ? in.algebra.spliced(x, 2, 2, 1) : x;
        Value result = in.algebra.add(convolve, in.algebra.sample(image));
        int[] own = result.shape();
        return Variable.of(
                axes == 1 ? new long[] {1, own[0], own[2]} : new long[] {1, own[0], own[1], own[2]},
                result);
    }

    /**
     * Returns the window along one spatial axis, with any automatic padding worked out. A window
     * that {@code tiles} steps by its own size unless told otherwise, as in PyTorch's pooling.
     */
    private static Footprint window(Operands in, int axis, long kernel, boolean transposed) {
        int axes = in.spatialAxes();
        long length = in.shape(0)[2 + axis];
        // PyTorch and Keras give the word "same" in place of the padding.
        String automatic =
                in.node.text("pads").equals("same") ? "SAME_UPPER" : in.node.text("auto_pad");
        if (!automatic.matches("|NOTSET|VALID|SAME_UPPER|SAME_LOWER")) {
            throw new Refusal("its auto_pad is '" + automatic + "'");
        }
        boolean padded = !automatic.equals("VALID");
        int stride = entry(in, "strides", axis, in.node.isSet("tiles") ? (int) kernel : 1);
        int dilation = entry(in, "dilations", axis, 1);
        long reach = (long) dilation * (kernel - 1) + 1;
        long extra = transposed ? entry(in, "output_padding", axis, 0) : 0;
        long before = padded ? entry(in, "pads", axis, 0) : 0;
        long after = (padded ? entry(in, "pads", axes + axis, 0) : 0) - extra;
        long[] wanted = transposed ? in.list("output_shape").orElse(new long[0]) : new long[0];
        if (automatic.startsWith("SAME") || wanted.length >= axes) {
            long result =
                    wanted.length >= axes ? wanted[wanted.length - axes + axis] : length * stride;
            long lacking = (length - 1) / Math.max(1, stride) * stride + reach - length;
            long total = transposed ? (length - 1) * stride + reach - result : Math.max(0, lacking);
            long shared = Math.max(0, total + extra);
            before = automatic.equals("SAME_UPPER") ? shared / 2 : shared - shared / 2;
            after = total - before;
        }
        return new Footprint(
                (int) kernel, stride, dilation, Shapes.toInt(before), Shapes.toInt(after));
    }

    /** A short list repeats, as PyTorch gives one number for all axes, or both ends of each. */
    private static int entry(Operands in, String attribute, int index, int otherwise) {
        long value =
                in.list(attribute).map(list -> list[index % list.length]).orElse((long) otherwise);
        if (value < 0) {
            throw new Refusal("its " + attribute + " has the negative entry " + value);
        }
        return Shapes.toInt(value);
    }

    /** A window's mean or maximum can be taken one axis at a time. */
    private static Object pool(Operands in, boolean average) {
        Object x = in.get(0);
        for (int axis = 0; axis < in.spatialAxes(); axis++) {
            Footprint window = window(in, axis, entry(in, "kernel_shape", axis, 0), false);
            x = average ? average(in, x, 2 + axis, window) : maximum(in, x, 2 + axis, window);
        }
        return x;
    }

    private static Object average(Operands in, Object x, int axis, Footprint window) {
        long length = in.shape(0)[axis];
        boolean countsPadding = in.node.isSet("count_include_pad");
        long from = countsPadding ? -window.padBefore() : 0;
        long to = countsPadding ? length + window.padAfter() : length;
        BiConsumer<Integer, AxisTaps.Row> rows =
                (j, row) -> {
                    double share = 1.0 / covered(window, j, from, to).length;
                    for (long source : covered(window, j, 0, length)) {
                        row.add(source, share);
                    }
                };
        long count = positions(in, window, length);
        return in.algebra.resample(x, axis, new AxisTaps(count, window.kernel(), in.budget, rows));
    }

    private static Object maximum(Operands in, Object x, int axis, Footprint window) {
        Object largest = in.algebra.resample(x, axis, nth(in, axis, window, 0));
        for (int n = 1; n < window.kernel(); n++) {
            largest =
                    in.apply(
                            "Max", largest, in.algebra.resample(x, axis, nth(in, axis, window, n)));
        }
        return largest;
    }

    /** Picks value n of each window. One that hangs over an edge repeats its last value inside. */
    private static AxisTaps nth(Operands in, int axis, Footprint window, int n) {
        long length = in.shape(0)[axis];
        BiConsumer<Integer, AxisTaps.Row> rows =
                (j, row) -> {
                    long[] inside = covered(window, j, 0, length);
                    if (inside.length > 0) {
                        row.add(inside[Math.min(n, inside.length - 1)], 1);
                    }
                };
        return new AxisTaps(positions(in, window, length), window.kernel(), in.budget, rows);
    }

    /** Rounding up adds a window only if it starts before the padding at the end. */
    private static long positions(Operands in, Footprint window, long length) {
        long count = window.resultLength(length, false);
        boolean more =
                in.node.isSet("ceil_mode")
                        && window.resultLength(length + window.stride() - 1, false) > count
                        && count * window.stride() < length + window.padBefore();
        if (count < (more ? 0 : 1)) {
            throw new Refusal("its window is larger than its input");
        }
        return more ? count + 1 : count;
    }

    private static long[] covered(Footprint window, int position, long from, long to) {
        long first = (long) position * window.stride() - window.padBefore();
        LongStream all =
                LongStream.range(0, window.kernel()).map(n -> first + n * window.dilation());
        return all.filter(source -> source >= from && source < to).toArray();
    }
}
