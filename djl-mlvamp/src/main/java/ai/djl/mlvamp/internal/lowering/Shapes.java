package ai.djl.mlvamp.internal.lowering;

import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Arithmetic on the shapes and axes that a file gives, with the checks that those need. */
final class Shapes {

    private Shapes() {}

    static int axis(double given, int rank) {
        if (!(given >= -rank && given < rank)) {
            throw new Refusal("axis or index " + (long) given + " does not exist among " + rank);
        }
        return (int) (given < 0 ? given + rank : given);
    }

    /** Returns 1 if an operation on an axis can do without the first, which is the batch's. */
    static int dropped(long[] shape, int axis) {
        return axis > 0 && shape.length > 1 && shape[0] == 1 ? 1 : 0;
    }

    static long product(long[] shape, int from, int to) {
        return Budget.size(Arrays.copyOfRange(shape, from, to));
    }

    static int toInt(long size) {
        if (size > Budget.MAX_TENSOR_VALUES || size < -Budget.MAX_TENSOR_VALUES) {
            throw new Refusal(
                    "the size " + size + " is past the limit of " + Budget.MAX_TENSOR_VALUES);
        }
        return (int) size;
    }

    static int[] toInts(long[] shape) {
        return Arrays.stream(shape).mapToInt(Shapes::toInt).toArray();
    }

    static long[] with(long[] old, int axis, long size) {
        return spliced(old, axis, axis + 1, size);
    }

    /** Returns the shape in which a list broadcasts along axis 1. */
    static long[] alongChannels(long size, int rank) {
        return LongStream.range(0, Math.max(1, rank - 1))
                .map(axis -> axis == 0 ? size : 1)
                .toArray();
    }

    /** Adds leading axes of size 1 up to a rank. */
    static long[] padded(long[] old, int rank) {
        return spliced(old, 0, 0, LongStream.range(old.length, rank).map(axis -> 1).toArray());
    }

    /** A size of 0 copies the old one, and one of −1 takes what is left. */
    static long[] reshape(long[] old, long... target) {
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
            throw Misfit.width(size, known);
        }
        return shape;
    }

    /** Reshapes the axes from first up to, but not including, end. */
    static long[] splice(long[] old, int first, int end, long... sizes) {
        return spliced(old, first, end, reshape(Arrays.copyOfRange(old, first, end), sizes));
    }

    /** Replaces those axes by any others. */
    static long[] spliced(long[] old, int first, int end, long... middle) {
        return Stream.of(
                        Arrays.copyOf(old, first), middle, Arrays.copyOfRange(old, end, old.length))
                .flatMapToLong(Arrays::stream)
                .toArray();
    }

    /** Drops those of some axes that have a size of 1. */
    static long[] squeeze(long[] old, long[] axes) {
        List<Integer> chosen =
                Arrays.stream(axes).mapToObj(axis -> axis((double) axis, old.length)).toList();
        return IntStream.range(0, old.length)
                .filter(axis -> old[axis] != 1 || !chosen.contains(axis))
                .mapToLong(axis -> old[axis])
                .toArray();
    }

    static long[] unsqueeze(long[] old, long[] axes) {
        long[] shape = old;
        Set<Integer> places = new TreeSet<>();
        Arrays.stream(axes)
                .forEach(given -> places.add(axis((double) given, old.length + axes.length)));
        for (int axis : places) {
            shape = spliced(shape, Math.min(axis, shape.length), Math.min(axis, shape.length), 1);
        }
        Budget.size(shape);
        return shape;
    }

    /** Returns the shape of parts that are joined along an axis. */
    static long[] joined(List<long[]> parts, int axis) {
        long[] first = parts.get(0);
        for (long[] part : parts) {
            if (!Arrays.equals(with(part, axis, 0), with(first, axis, 0))) {
                throw Refusal.of(
                        "it joins shapes %s and %s", Arrays.toString(first), Arrays.toString(part));
            }
        }
        return with(first, axis, parts.stream().mapToLong(part -> part[axis]).sum());
    }

    /** Returns the shape that two broadcast to. */
    static long[] common(long[] a, long[] b) {
        long[] shape = (a.length > b.length ? a : b).clone();
        for (int back = 1; back <= Math.min(a.length, b.length); back++) {
            long left = a[a.length - back];
            long right = b[b.length - back];
            if (left != right && left != 1 && right != 1) {
                throw Misfit.width(left, right);
            }
            shape[shape.length - back] = left == 1 ? right : left;
        }
        Budget.size(shape);
        return shape;
    }
}
