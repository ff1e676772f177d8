package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntUnaryOperator;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The operators that pick, repeat or pad positions along axes. */
final class SliceOperators {

    private SliceOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("Slice", SliceOperators::slice);
        table.put("Gather", SliceOperators::gather);
        table.put("Split", SliceOperators::split);
        table.put("Tile", SliceOperators::tile);
        table.put("Pad", SliceOperators::pad);
        table.put("torch.pad", SliceOperators::padFromLastAxis);
        table.put("torch.piece", SliceOperators::piece);
    }

    private static Object slice(Operands in) {
        long[] starts = in.required("starts", 1);
        long[] ends = in.required("ends", 2);
        long[] axes = in.list("axes", 3).orElse(LongStream.range(0, starts.length).toArray());
        long[] steps = in.list("steps", 4).orElse(Arrays.stream(starts).map(start -> 1).toArray());
        if (Stream.of(ends, axes, steps).anyMatch(list -> list.length != starts.length)) {
            throw new Refusal("its starts, ends, axes and steps differ in number");
        }
        Object x = in.get(0);
        for (int i = 0; i < starts.length; i++) {
            x = slice(in, x, axes[i], starts[i], ends[i], steps[i]);
        }
        return x;
    }

    private static Object slice(
            Operands in, Object x, long given, long start, long end, long step) {
        int axis = Shapes.axis((double) given, Algebra.shapeOf(x).length);
        if (step == 0 || step < -Budget.MAX_TENSOR_VALUES || step > Budget.MAX_TENSOR_VALUES) {
            throw new Refusal("its step is " + step);
        }
        if (start != 0 || step != 1 || end < in.algebra.fixedBatch) {
            in.algebra.requireWithinSample(x, axis);
        }
        long length = Algebra.shapeOf(x)[axis];
        long highest = step > 0 ? length : length - 1;
        long first = Math.max(0, Math.min(start < 0 ? start + length : start, highest));
        long stop = Math.max(step > 0 ? 0 : -1, Math.min(end < 0 ? end + length : end, highest));
        long count =
                length == 0 ? 0 : Math.max(0, (stop - first + step - Long.signum(step)) / step);
        return in.algebra.pick(x, axis, count, j -> (int) (first + j * step));
    }

    private static Object gather(Operands in) {
        int axis = in.axis("axis", 0);
        if (in.get(1) instanceof Variable label) {
            return LinearOperators.lookUp(in, in.constant(0), label, axis == 0);
        }
        in.algebra.requireWithinSample(in.get(0), axis);
        int length = (int) in.shape(0)[axis];
        float[] indices = in.constant(1).values();
        IntUnaryOperator source = j -> Shapes.axis(indices[j], length);
        Object picked = in.algebra.pick(in.get(0), axis, indices.length, source);
        return in.algebra.spliced(picked, axis, axis + 1, in.shape(1));
    }

    /** Returns the sizes of the pieces: as listed, or else equal but for a smaller last one. */
    private static long[] pieces(Operands in, long length, long count) {
        double[] listed = Vectors.toDoubles(in.floats("split", 1));
        long[] given = Arrays.stream(listed).mapToLong(size -> Shapes.toInt((long) size)).toArray();
        if (given.length > 1) {
            if (Arrays.stream(given).sum() != length) {
                throw Misfit.width(length, Arrays.stream(given).sum());
            }
            return given;
        }
        long even = (length + count - 1) / Math.max(1, count);
        long size = Math.max(1, given.length == 1 ? given[0] : even);
        in.budget.work(8 * length);
        return LongStream.iterate(0, at -> at < length, at -> at + size)
                .map(at -> Math.min(size, length - at))
                .toArray();
    }

    private static Object split(Operands in) {
        int axis = in.axis("axis", 0);
        List<Object> results = new ArrayList<>();
        long start = 0;
        for (long size : pieces(in, in.shape(0)[axis], in.node.outputs().size())) {
            results.add(in.algebra.range(in.get(0), axis, start, size));
            start += size;
        }
        return results;
    }

    private static Object piece(Operands in) {
        int axis = in.axis("axis", 0);
        long[] sizes = pieces(in, in.shape(0)[axis], (int) in.node.number("num_outputs", 1));
        int index = Shapes.axis(in.node.number("index", 0), sizes.length);
        return in.algebra.range(
                in.get(0), axis, Arrays.stream(sizes, 0, index).sum(), sizes[index]);
    }

    private static Object tile(Operands in) {
        long[] given = in.required("repeats", 1);
        long[] shape = Shapes.padded(in.shape(0), given.length);
        long[] repeats = Shapes.padded(given, shape.length);
        Object x = in.algebra.reshape(in.get(0), shape);
        for (int axis = 0; axis < shape.length; axis++) {
            int length = (int) shape[axis];
            x =
                    in.algebra.pick(
                            x, axis, shape[axis] * Shapes.toInt(repeats[axis]), j -> j % length);
        }
        return x;
    }

    private static Object pad(Operands in) {
        long[] axes = in.list("axes", 3).orElse(LongStream.range(0, in.shape(0).length).toArray());
        return pad(in, axes, in.required("pads", 1), 1, axes.length);
    }

    /** PyTorch lists both ends of the last axis, then of the one before, and so on. */
    private static Object padFromLastAxis(Operands in) {
        long[] pads = in.required("pad", 1);
        long[] axes = LongStream.range(0, pads.length / 2).map(i -> -1 - i).toArray();
        return pad(in, axes, pads, 2, 1);
    }

    /**
     * A constant fill is added to the zeros alone, so that the values inside keep every bit.
     *
     * @param step the distance in the list from one axis to the next
     * @param gap the distance there from an axis's start to its end
     */
    private static Object pad(Operands in, long[] axes, long[] pads, int step, int gap) {
        if (pads.length != 2 * axes.length) {
            throw Misfit.rank(axes.length, pads.length / 2, 0);
        }
        String mode = in.node.text("mode");
        double fill = mode.matches("|constant") ? in.uniform("value", 2, 0) : 0;
        // PyTorch's reflections and edges may reach into what a negative side cuts off.
        boolean cropsFirst = mode.equals("circular") || !in.node.operator().equals("torch.pad");
        Object x = in.get(0);
        long[] ones = Arrays.stream(in.shape(0)).map(size -> 1).toArray();
        Object inside = in.algebra.reshape(Tensor.scalar(1, false), ones);
        for (int i = 0; i < axes.length; i++) {
            int axis = Shapes.axis((double) axes[i], ones.length);
            int length = (int) Algebra.shapeOf(x)[axis];
            int first = Shapes.toInt(pads[step * i]);
            int last = Shapes.toInt(pads[step * i + gap]);
            int start = cropsFirst ? Math.max(0, -first) : 0;
            int end = cropsFirst ? length - Math.max(0, -last) : length;
            AxisTaps taps =
                    AxisTaps.picking(
                            (long) length + first + last,
                            in.budget,
                            j -> source(mode, j - first, start, end));
            x = in.algebra.resample(x, axis, taps);
            if (fill != 0 && !taps.isIdentity(length)) {
                long[] whole = Shapes.with(Algebra.shapeOf(inside), axis, length);
                inside = in.algebra.resample(in.algebra.expand(inside, whole), axis, taps);
            }
        }
        if (fill == 0) {
            return x;
        }
        Object outside = in.apply("Equal", inside, 0);
        return in.apply(
                "Add", x, ElementwiseOperators.masked(in, Tensor.scalar(fill, false), outside));
    }

    /** Returns the position from start to end that stands for any other, or −1 for none. */
    private static int source(String mode, int position, int start, int end) {
        int offset = position - start;
        int period = Math.max(1, 2 * (end - start) - 2);
        return switch (end <= start ? "" : mode) {
            case "", "constant" -> position >= start && position < end ? position : -1;
            case "edge", "replicate" -> Math.max(start, Math.min(end - 1, position));
            case "wrap", "circular" -> start + Math.floorMod(offset, end - start);
            case "reflect" ->
                    start + Math.min(Math.floorMod(offset, period), Math.floorMod(-offset, period));
            default -> throw new Refusal("its mode is '" + mode + "'");
        };
    }
}
