package ai.djl.mlvamp.internal.lowering;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.IntUnaryOperator;
import java.util.function.LongUnaryOperator;
import java.util.stream.LongStream;

/** The operators that reshape, reorder or join values, or that compute shapes. */
final class ShapeOperators {

    private static final Set<Integer> FLOAT_TYPES = Set.of(1, 10, 11, 16);
    private static final int BOOL_TYPE = 9;

    private ShapeOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("Identity", in -> in.get(0));
        table.put(
                "CastLike", in -> cast(in, in.get(1) instanceof Tensor like && like.isIntegral()));
        table.put("Cast", in -> cast(in, !FLOAT_TYPES.contains((int) in.node.number("to", 1))));
        table.put("Dropout", ShapeOperators::dropout);
        table.put("Shape", ShapeOperators::shape);
        table.put("Size", in -> Tensor.scalar(Budget.size(in.shape(0)), true));
        table.put("ReduceProd", ShapeOperators::reduceProd);
        table.put("Range", ShapeOperators::range);
        table.put(
                "ConstantOfShape",
                in -> {
                    Tensor value = in.node.tensor("value").orElse(Tensor.scalar(0, false));
                    return expand(
                            in,
                            Tensor.scalar(value.toScalar(), value.isIntegral()),
                            in.constant(0).toLongs());
                });
        table.put("Expand", in -> expand(in, in.get(0), sizes(in, in.constant(1).toLongs())));
        table.put("Concat", ShapeOperators::concat);
        table.put(
                "Transpose",
                in -> {
                    int rank = in.shape(0).length;
                    long[] reversed =
                            LongStream.range(0, rank).map(axis -> rank - 1 - axis).toArray();
                    return in.algebra.transpose(in.get(0), in.list("perm", 1).orElse(reversed));
                });
        table.put(
                "torch.transpose",
                in -> in.algebra.swap(in.get(0), in.axis("first", 0), in.axis("last", 1)));
        table.put("DepthToSpace", in -> shuffle(in, true));
        table.put("SpaceToDepth", in -> shuffle(in, false));
        BiConsumer<String, Function<Operands, long[]>> reshape =
                (name, shape) ->
                        table.put(name, in -> in.algebra.reshape(in.get(0), shape.apply(in)));
        reshape.accept(
                "Reshape", in -> Shapes.reshape(in.shape(0), sizes(in, in.required("shape", 1))));
        reshape.accept("Flatten", ShapeOperators::flatten);
        reshape.accept("Squeeze", ShapeOperators::squeeze);
        reshape.accept("Unsqueeze", in -> Shapes.unsqueeze(in.shape(0), in.required("axes", 1)));
        reshape.accept(
                "torch.flatten",
                in -> {
                    int first = in.axis("first", 0);
                    int last = Math.max(first, in.axis("last", -1));
                    return Shapes.splice(in.shape(0), first, last + 1, -1);
                });
        reshape.accept(
                "torch.unflatten",
                in -> {
                    int axis = in.axis("axis", 0);
                    return Shapes.splice(in.shape(0), axis, axis + 1, in.constant(1).toLongs());
                });
    }

    /** A file with a fixed batch size writes it into its shapes, where one sample has 1. */
    private static long[] sizes(Operands in, long[] sizes) {
        if (in.get(0) instanceof Variable
                && sizes.length > 1
                && sizes[0] == in.algebra.fixedBatch) {
            sizes[0] = 1;
        }
        return sizes;
    }

    private static Object cast(Operands in, boolean integral) {
        boolean truth = in.node.number("to", 1) == BOOL_TYPE;
        if (in.get(0) instanceof Tensor tensor) {
            float[] values = integral ? in.budget.floats(tensor.shape()) : tensor.values();
            for (int i = 0; integral && i < values.length; i++) {
                values[i] =
                        truth
                                ? Math.abs(Math.signum(tensor.values()[i]))
                                : (float) (long) tensor.values()[i];
            }
            return new Tensor(tensor.shape(), values, integral);
        }
        if (truth) {
            return in.apply("Or", in.get(0), 0);
        }
        if (integral && in.variable(0).varies()) {
            throw new Unsupported("it rounds to whole numbers, as a cast to bytes does");
        }
        return in.get(0);
    }

    private static Object dropout(Operands in) {
        if (in.setting("training", 2).map(Tensor::toScalar).orElse(0.0) != 0) {
            throw NormOperators.inTrainingMode();
        }
        return in.get(0);
    }

    private static Object shape(Operands in) {
        long[] whole = in.shape(0);
        IntUnaryOperator bound =
                at -> Math.max(0, Math.min(whole.length, at < 0 ? at + whole.length : at));
        int start = bound.applyAsInt((int) in.node.number("start", 0));
        int end = bound.applyAsInt((int) in.node.number("end", Budget.MAX_RANK));
        return Tensor.integers(Arrays.copyOfRange(whole, start, Math.max(start, end)));
    }

    private static Object reduceProd(Operands in) {
        if (in.shape(0).length != 1 || in.node.isSet("noop_with_empty_axes")) {
            throw new Refusal("it is supported only on a list of sizes");
        }
        long product = Budget.size(in.constant(0).toLongs());
        return in.node.number("keepdims", 1) == 0
                ? Tensor.scalar((double) product, true)
                : Tensor.integers(product);
    }

    private static Object range(Operands in) {
        double start = in.constant(0).toScalar();
        double step = in.constant(2).toScalar();
        float[] values =
                in.budget.floats(
                        (long) Math.max(0, Math.ceil((in.constant(1).toScalar() - start) / step)));
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) (start + i * step);
        }
        return new Tensor(new long[] {values.length}, values, in.constant(0).isIntegral());
    }

    /** In PyTorch, −1 keeps a size, and so needs an axis that is there. */
    private static Object expand(Operands in, Object x, long[] target) {
        int rank = Algebra.shapeOf(x).length;
        if (Arrays.stream(target, 0, Math.max(0, target.length - rank))
                .anyMatch(size -> size == -1)) {
            throw Misfit.rank(rank, target.length, 0);
        }

        long[] shape =
                Shapes.common(
                        Algebra.shapeOf(x),
                        Arrays.stream(target).map(size -> size == -1 ? 1 : size).toArray());
        return in.algebra.expand(x, shape);
    }

    private static long[] flatten(Operands in) {
        long[] shape = in.shape(0);
        int axis = in.node.number("axis", 1) == shape.length ? shape.length : in.axis("axis", 1);
        return new long[] {
            Shapes.product(shape, 0, axis), Shapes.product(shape, axis, shape.length)
        };
    }

    /** A fixed batch of several is no axis of size 1, although it is run as one. */
    private static long[] squeeze(Operands in) {
        int kept = in.get(0) instanceof Variable && in.algebra.fixedBatch > 1 ? 1 : 0;
        return Shapes.squeeze(
                in.shape(0),
                in.list("axes", 1).orElse(LongStream.range(kept, in.shape(0).length).toArray()));
    }

    private static Object concat(Operands in) {
        List<Object> parts = in.all();
        int rank =
                parts.stream().mapToInt(part -> Algebra.shapeOf(part).length).max().orElseThrow();
        for (int i = 0; i < parts.size(); i++) {
            if (in.shape(i).length != rank) {
                throw Misfit.rank(in.shape(i).length, rank, i);
            }
        }
        return in.algebra.concat(parts, in.axis("axis", 0));
    }

    /** Moves blocks between the channels and the image, as a pixel shuffle and its inverse do. */
    private static Object shuffle(Operands in, boolean toSpace) {
        long[] old = in.shape(0);
        long block = Shapes.toInt((long) in.node.number("blocksize", 0));
        if (old.length != 4) {
            throw Misfit.rank(old.length, 4, 0);
        }
        if (block < 1
                || (toSpace ? old[1] % (block * block) : old[2] % block + old[3] % block) != 0) {
            throw new Refusal(
                    "blocks of " + block + " do not fit the shape " + Arrays.toString(old));
        }
        boolean channelFirst = in.node.text("mode").equals("CRD");
        long[] split;
        long[] order;
        if (toSpace) {
            long channels = old[1] / (block * block);
            split =
                    channelFirst
                            ? Shapes.spliced(old, 1, 2, channels, block, block)
                            : Shapes.spliced(old, 1, 2, block, block, channels);
            order = channelFirst ? new long[] {0, 1, 4, 2, 5, 3} : new long[] {0, 3, 4, 1, 5, 2};
        } else {
            split = Shapes.spliced(old, 2, 4, old[2] / block, block, old[3] / block, block);
            order = channelFirst ? new long[] {0, 1, 3, 5, 2, 4} : new long[] {0, 3, 5, 1, 2, 4};
        }
        LongUnaryOperator side = size -> toSpace ? size * block : size / block;
        return in.algebra.reshape(
                in.algebra.transpose(in.algebra.reshape(in.get(0), split), order),
                Shapes.reshape(
                        old, old[0], -1, side.applyAsLong(old[2]), side.applyAsLong(old[3])));
    }
}
