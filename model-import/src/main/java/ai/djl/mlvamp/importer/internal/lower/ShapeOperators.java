package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The operators that move values, or that compute shapes. */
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
        table.put(
                "ConstantOfShape",
                in -> {
                    Tensor value = in.node.tensor("value").orElse(Tensor.scalar(0, false));
                    return expand(
                            in,
                            Tensor.scalar(value.toScalar(), value.isIntegral()),
                            sizes(in, in.constant(0)));
                });
        table.put("Expand", in -> expand(in, in.get(0), sizes(in, in.constant(1))));
        table.put("Concat", ShapeOperators::concat);
        table.put("Slice", ShapeOperators::slice);
        table.put(
                "Gather",
                in ->
                        in.get(1) instanceof Variable
                                ? LinearOperators.embedding(in)
                                : in.move(
                                        in.get(0),
                                        Rearrangement.gather(
                                                in.shape(0),
                                                axis(in, "axis", 0),
                                                in.constant(1),
                                                in.budget)));

        Map<String, Function<Operands, Rearrangement>> moves =
                Map.of(
                        "Reshape",
                                in ->
                                        Rearrangement.reshape(
                                                in.shape(0), sizes(in, required(in, "shape", 1))),
                        "Flatten", ShapeOperators::flatten,
                        "Squeeze",
                                in ->
                                        Rearrangement.squeeze(
                                                in.shape(0),
                                                in.setting("axes", 1).map(Tensor::toLongs)),
                        "Unsqueeze",
                                in ->
                                        Rearrangement.unsqueeze(
                                                in.shape(0), required(in, "axes", 1).toLongs()),
                        "Transpose", ShapeOperators::transpose,
                        "torch.flatten",
                                in ->
                                        Rearrangement.splice(
                                                in.shape(0),
                                                axis(in, "first", 0),
                                                Math.max(axis(in, "first", 0), axis(in, "last", -1))
                                                        + 1,
                                                -1),
                        "torch.unflatten",
                                in ->
                                        Rearrangement.splice(
                                                in.shape(0),
                                                axis(in, "axis", 0),
                                                axis(in, "axis", 0) + 1,
                                                in.constant(1).toLongs()),
                        "torch.transpose", ShapeOperators::swap);
        moves.forEach((name, move) -> table.put(name, in -> in.move(in.get(0), move.apply(in))));
    }

    private static int axis(Operands in, String attribute, int otherwise) {
        return Rearrangement.axis(in.node.number(attribute, otherwise), in.shape(0).length);
    }

    private static Tensor required(Operands in, String attribute, int index) {
        return in.setting(attribute, index)
                .orElseThrow(() -> new Refusal("it lacks its " + attribute));
    }

    /** A file with a fixed batch size writes it into its shapes, where one sample has 1. */
    private static long[] sizes(Operands in, Tensor target) {
        long[] sizes = target.toLongs();
        if (in.get(0) instanceof Variable && sizes.length > 1 && sizes[0] == in.fixedBatch) {
            sizes[0] = 1;
        }
        return sizes;
    }

    private static Object cast(Operands in, boolean integral) {
        if (in.get(0) instanceof Tensor tensor) {
            boolean truth = in.node.number("to", 1) == BOOL_TYPE;
            float[] values = integral ? in.budget.floats(tensor.shape()) : tensor.values();
            for (int i = 0; integral && i < values.length; i++) {
                values[i] =
                        truth
                                ? Math.abs(Math.signum(tensor.values()[i]))
                                : (float) (long) tensor.values()[i];
            }
            return new Tensor(tensor.shape(), values, integral);
        }
        if (integral && !in.flow(0).isLabelsOnly()) {
            throw new Refusal("it rounds to whole numbers; end the model before it with --to");
        }
        return in.get(0);
    }

    private static Object dropout(Operands in) {
        if (in.setting("training", 2).map(Tensor::toScalar).orElse(0.0) != 0) {
            throw LinearOperators.inTrainingMode();
        }
        return in.get(0);
    }

    private static Object shape(Operands in) {
        Tensor whole = Tensor.integers(in.shape(0));
        return Rearrangement.slice(
                        whole.shape(),
                        0,
                        (long) in.node.number("start", 0),
                        (long) in.node.number("end", Budget.MAX_RANK),
                        1,
                        in.budget)
                .apply(whole, in.budget);
    }

    private static Object reduceProd(Operands in) {
        if (in.shape(0).length != 1) {
            throw new Refusal("it is supported only on a list of sizes");
        }
        long product = Budget.size(in.constant(0).toLongs());
        return in.node.number("keepdims", 1) == 0
                ? Tensor.scalar((double) product, true)
                : Tensor.integers(product);
    }

    private static Object expand(Operands in, Object value, long[] target) {
        long[] shape = Operands.shapeOf(value);
        return in.move(
                value,
                Rearrangement.broadcast(shape, Rearrangement.common(shape, target), in.budget));
    }

    private static Rearrangement flatten(Operands in) {
        long[] shape = in.shape(0);
        int axis = in.node.number("axis", 1) == shape.length ? shape.length : axis(in, "axis", 1);
        return new Rearrangement(
                new long[] {
                    Rearrangement.product(shape, 0, axis),
                    Rearrangement.product(shape, axis, shape.length)
                },
                null);
    }

    private static Rearrangement transpose(Operands in) {
        int rank = in.shape(0).length;
        long[] order =
                in.setting("perm", 1)
                        .map(Tensor::toLongs)
                        .orElse(
                                IntStream.range(0, rank)
                                        .mapToLong(axis -> rank - 1L - axis)
                                        .toArray());
        return Rearrangement.transpose(in.shape(0), order, in.budget);
    }

    private static Rearrangement swap(Operands in) {
        long[] order = IntStream.range(0, in.shape(0).length).asLongStream().toArray();
        order[axis(in, "first", 0)] = axis(in, "last", 1);
        order[axis(in, "last", 1)] = axis(in, "first", 0);
        return Rearrangement.transpose(in.shape(0), order, in.budget);
    }

    private static Object slice(Operands in) {
        long[] starts = required(in, "starts", 1).toLongs();
        long[] ends = required(in, "ends", 2).toLongs();
        long[] axes =
                in.setting("axes", 3)
                        .map(Tensor::toLongs)
                        .orElse(IntStream.range(0, starts.length).asLongStream().toArray());
        long[] steps =
                in.setting("steps", 4)
                        .map(Tensor::toLongs)
                        .orElse(Arrays.stream(starts).map(start -> 1).toArray());
        if (Stream.of(ends, axes, steps).anyMatch(list -> list.length != starts.length)) {
            throw new Refusal("its starts, ends, axes and steps differ in number");
        }
        Object value = in.get(0);
        for (int i = 0; i < starts.length; i++) {
            long[] shape = Operands.shapeOf(value);
            value =
                    in.move(
                            value,
                            Rearrangement.slice(
                                    shape,
                                    Rearrangement.axis((double) axes[i], shape.length),
                                    starts[i],
                                    ends[i],
                                    steps[i],
                                    in.budget));
        }
        return value;
    }

    private static Object concat(Operands in) {
        List<Object> parts = in.all();
        Rearrangement move =
                Rearrangement.concat(
                        parts.stream().map(Operands::shapeOf).toList(),
                        axis(in, "axis", 0),
                        in.budget);
        if (parts.stream().allMatch(Tensor.class::isInstance)) {
            FloatBuffer joined = FloatBuffer.wrap(in.budget.floats(move.shape));
            parts.forEach(part -> joined.put(((Tensor) part).values()));
            return new Tensor(
                    move.shape, move.apply(joined.array(), in.budget), in.constant(0).isIntegral());
        }
        Flow trunk =
                Flow.trunk(
                        parts.stream()
                                .filter(Variable.class::isInstance)
                                .map(part -> ((Variable) part).flow())
                                .toList());
        List<Affine> maps =
                parts.stream()
                        .map(
                                part ->
                                        part instanceof Tensor fixed
                                                ? Affine.picking(
                                                                trunk.map.sourceSize,
                                                                trunk.map.labelSize,
                                                                in.budget.indices(fixed.shape()))
                                                        .rescaled(
                                                                i -> 0,
                                                                i -> fixed.values()[i],
                                                                in.budget)
                                                : ((Variable) part).flow().map)
                        .toList();
        return new Variable(
                trunk.with(
                        move.shape, Affine.stacked(maps, in.budget).rearranged(move, in.budget)));
    }
}
