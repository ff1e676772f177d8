package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An operation that only moves values: a new shape, and the source of each position in it. */
final class Rearrangement {

    final long[] shape;

    /** Absent if the order is unchanged. */
    final int @Nullable [] sources;

    Rearrangement(long[] shape, int @Nullable [] sources) {
        Budget.size(shape);
        this.shape = shape;
        this.sources = sources;
    }

    static int axis(double given, int rank) {
        if (!(given >= -rank && given < rank)) {
            throw new Refusal(
                    "axis " + (long) given + " does not exist in a tensor of " + rank + " axes");
        }
        return (int) (given < 0 ? given + rank : given);
    }

    static long product(long[] shape, int from, int to) {
        return Budget.size(Arrays.copyOfRange(shape, from, to));
    }

    /** A size of 0 copies the old one, and one of −1 takes what is left. */
    static Rearrangement reshape(long[] old, long[] target) {
        long[] shape = target.clone();
        int open = -1;
        for (int axis = 0; axis < shape.length; axis++) {
            if (shape[axis] == 0 && axis < old.length) {
                shape[axis] = old[axis];
            } else if (shape[axis] == -1 && open < 0) {
                open = axis;
                shape[axis] = 1;
            }
        }
        int size = Budget.size(old);
        int known = Budget.size(shape);
        if (open >= 0 && known > 0 && size % known == 0) {
            shape[open] = size / known;
        } else if (known != size) {
            throw new WidthMismatch(size, known);
        }
        return new Rearrangement(shape, null);
    }

    /** Replaces the axes from first up to, but not including, end. */
    static Rearrangement splice(long[] old, int first, int end, long... sizes) {
        long[] middle = reshape(Arrays.copyOfRange(old, first, end), sizes).shape;
        return new Rearrangement(spliced(old, first, end, middle), null);
    }

    static Rearrangement squeeze(long[] old, Optional<long[]> axes) {
        Set<Integer> chosen = new HashSet<>();
        Arrays.stream(axes.orElse(new long[0]))
                .forEach(axis -> chosen.add(axis((double) axis, old.length)));
        return new Rearrangement(
                IntStream.range(0, old.length)
                        .filter(
                                axis ->
                                        old[axis] != 1
                                                || (axes.isPresent() && !chosen.contains(axis)))
                        .mapToLong(axis -> old[axis])
                        .toArray(),
                null);
    }

    static Rearrangement unsqueeze(long[] old, long[] axes) {
        long[] shape = old;
        for (int axis :
                Arrays.stream(axes)
                        .mapToInt(given -> axis((double) given, old.length + axes.length))
                        .sorted()
                        .distinct()
                        .toArray()) {
            shape =
                    spliced(
                            shape,
                            Math.min(axis, shape.length),
                            Math.min(axis, shape.length),
                            new long[] {1});
        }
        return new Rearrangement(shape, null);
    }

    static Rearrangement transpose(long[] old, long[] order, Budget budget) {
        int[] axes =
                Arrays.stream(order).mapToInt(axis -> axis((double) axis, old.length)).toArray();
        if (axes.length != old.length || Arrays.stream(axes).distinct().count() != old.length) {
            throw new Refusal(
                    "its order "
                            + Arrays.toString(order)
                            + " does not fit a tensor of "
                            + old.length
                            + " axes");
        }
        long[] strides = Tensor.strides(old);
        return view(
                Arrays.stream(axes).mapToLong(axis -> old[axis]).toArray(),
                0,
                Arrays.stream(axes).mapToLong(axis -> strides[axis]).toArray(),
                budget);
    }

    static Rearrangement slice(
            long[] old, int axis, long start, long end, long step, Budget budget) {
        long length = old[axis];
        if (step == 0 || step < -Budget.MAX_TENSOR_VALUES || step > Budget.MAX_TENSOR_VALUES) {
            throw new Refusal("its step is " + step);
        }
        long highest = step > 0 ? length : length - 1;
        long first = Math.max(0, Math.min(start < 0 ? start + length : start, highest));
        long stop = Math.max(step > 0 ? 0 : -1, Math.min(end < 0 ? end + length : end, highest));
        long[] shape = old.clone();
        shape[axis] =
                length == 0 ? 0 : Math.max(0, (stop - first + step - Long.signum(step)) / step);
        long[] strides = Tensor.strides(old);
        long offset = first * strides[axis];
        strides[axis] *= step;
        return view(shape, offset, strides, budget);
    }

    static Rearrangement gather(long[] old, int axis, Tensor indices, Budget budget) {
        long[] shape = spliced(old, axis, axis + 1, indices.shape());
        int[] sources = budget.indices(shape);
        long inner = product(old, axis + 1, old.length);
        int count = indices.values().length;
        for (int i = 0; i < sources.length; i++) {
            int picked = axis(indices.values()[(int) (i / inner % count)], (int) old[axis]);
            sources[i] = (int) ((i / inner / count * old[axis] + picked) * inner + i % inner);
        }
        return new Rearrangement(shape, sources);
    }

    /** The sources count through the parts, one whole part after another. */
    static Rearrangement concat(List<long[]> parts, int axis, Budget budget) {
        long[] shape = parts.get(0).clone();
        for (long[] part : parts) {
            if (part.length != shape.length
                    || IntStream.range(0, part.length)
                            .anyMatch(a -> a != axis && part[a] != shape[a])) {
                throw new Refusal(
                        "it joins shapes "
                                + Arrays.toString(shape)
                                + " and "
                                + Arrays.toString(part));
            }
        }
        shape[axis] = parts.stream().mapToLong(part -> part[axis]).sum();
        int[] sources = budget.indices(shape);
        long row = product(shape, axis, shape.length);
        long column = 0;
        int source = 0;
        for (long[] part : parts) {
            long width = product(part, axis, part.length);
            for (int i = 0, size = Budget.size(part); i < size; i++) {
                sources[(int) (i / width * row + column + i % width)] = source++;
            }
            column += width;
        }
        return new Rearrangement(shape, sources);
    }

    /** Returns the shape that two broadcast to. */
    static long[] common(long[] a, long[] b) {
        long[] shape = (a.length > b.length ? a : b).clone();
        for (int back = 1; back <= Math.min(a.length, b.length); back++) {
            long left = a[a.length - back];
            long right = b[b.length - back];
            if (left != right && left != 1 && right != 1) {
                throw new WidthMismatch(left, right);
            }
            shape[shape.length - back] = left == 1 ? right : left;
        }
        return shape;
    }

    static Rearrangement broadcast(long[] old, long[] shape, Budget budget) {
        if (Budget.size(old) == Budget.size(shape)) {
            return new Rearrangement(shape, null);
        }
        long[] own = Tensor.strides(old);
        long[] strides = new long[shape.length];
        for (int back = 1; back <= old.length; back++) {
            strides[shape.length - back] = old[old.length - back] == 1 ? 0 : own[old.length - back];
        }
        return view(shape, 0, strides, budget);
    }

    float[] apply(float[] values, Budget budget) {
        if (sources == null) {
            return values;
        }
        float[] moved = budget.floats(sources.length);
        Vectors.gather(moved, values, sources, moved.length);
        return moved;
    }

    Tensor apply(Tensor tensor, Budget budget) {
        return new Tensor(shape, apply(tensor.values(), budget), tensor.isIntegral());
    }

    private static long[] spliced(long[] old, int first, int end, long[] middle) {
        return Stream.of(
                        Arrays.copyOf(old, first), middle, Arrays.copyOfRange(old, end, old.length))
                .flatMapToLong(Arrays::stream)
                .toArray();
    }

    private static Rearrangement view(long[] shape, long offset, long[] strides, Budget budget) {
        int[] sources = budget.indices(shape);
        Tensor.walk(shape, offset, strides, (position, source) -> sources[position] = source);
        return new Rearrangement(shape, sources);
    }
}
