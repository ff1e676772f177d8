package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.LongStream;

/** Normalisations, and the reductions from which others are spelt out. */
final class NormOperators {

    /** Lets a zero vector stay zero. A smaller norm's square is no normal float. */
    private static final double LEAST_NORM = 1e-19;

    private NormOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("BatchNormalization", NormOperators::batchNorm);
        table.put("InstanceNormalization", NormOperators::instanceNorm);
        table.put("GroupNormalization", NormOperators::groupNorm);
        table.put("LayerNormalization", in -> layerNorm(in, true));
        table.put("RMSNormalization", in -> layerNorm(in, false));
        table.put("LpNormalization", NormOperators::lpNorm);
        table.put("torch.weight_norm", NormOperators::weightNorm);
        table.put("ReduceSum", in -> finish(in, reduce(in, in.get(0), false)));
        table.put("ReduceMean", in -> finish(in, reduce(in, in.get(0), true)));
        table.put("ReduceSumSquare", in -> finish(in, reduce(in, squares(in), false)));
        table.put(
                "ReduceL2", in -> finish(in, in.apply("Pow", reduce(in, squares(in), false), 0.5)));
        table.put("ReduceL1", in -> finish(in, reduce(in, magnitudes(in), false)));
        table.put("ReduceMax", in -> extreme(in, "Max"));
        table.put("ReduceMin", in -> extreme(in, "Min"));
        table.put("CumSum", NormOperators::cumulativeSum);

        table.put("GlobalAveragePool", NormOperators::globalAverage);
    }

    static Refusal inTrainingMode() {
        return new Refusal("it was saved in training mode; call model.eval() and export again");
    }

    /** Shapes a list so that it broadcasts along axis 1. */
    static Tensor alongChannels(Tensor list, int rank) {
        long[] shape = Shapes.alongChannels(list.values().length, rank);
        return list.shape().length > 1 ? list : new Tensor(shape, list.values(), false);
    }

    /** Returns a multiple of the sum along an axis, which stays with a size of 1. */
    static Object sum(Operands in, Object x, int axis, double factor) {
        in.algebra.requireWithinSample(x, axis);
        long length = Algebra.shapeOf(x)[axis];
        Optional<Object> fused =
                factor == 1 && x instanceof Variable terms
                        ? WeightedGather.summed(in.algebra, terms, axis)
                        : Optional.empty();
        BiConsumer<Integer, AxisTaps.Row> all = (j, row) -> row.addRange(0, length, factor);
        return fused.orElseGet(
                () -> in.algebra.resample(x, axis, new AxisTaps(1, length, in.budget, all)));
    }

    private static Object instanceNorm(Operands in) {
        in.spatialAxes();
        return byChannel(in, normalise(in, in.variable(0), 2, true));
    }

    private static Object lpNorm(Operands in) {
        boolean absolute = in.node.number("p", 2) == 1;
        Object total = sum(in, absolute ? magnitudes(in) : squares(in), in.axis("axis", -1), 1);
        Object norm = absolute ? total : in.apply("Pow", total, 0.5);
        return in.apply("Div", in.get(0), in.apply("Max", norm, LEAST_NORM));
    }

    /** Returns g·v / ‖v‖, with a norm for each row, each column or the whole, as g's shape says. */
    private static Object weightNorm(Operands in) {
        long[] shape = in.constant(0).shape();
        if (!Arrays.equals(Shapes.common(shape, in.shape(1)), shape)) {
            throw Refusal.of(
                    "its gains of shape %s do not fit its weights", Arrays.toString(in.shape(1)));
        }
        Object squares = squares(in);
        long[] kept = Shapes.padded(in.shape(1), shape.length);
        for (int axis = 0; axis < kept.length; axis++) {
            squares = kept[axis] == 1 ? sum(in, squares, axis, 1) : squares;
        }
        Object gains = in.apply("Div", in.constant(1), in.apply("Pow", squares, 0.5));
        return in.apply("Mul", in.get(0), gains);
    }

    private static Object globalAverage(Operands in) {
        Object x = in.get(0);
        for (int axis = in.spatialAxes() + 1; axis > 1; axis--) {
            x = sum(in, x, axis, 1.0 / (double) in.shape(0)[axis]);
        }
        return x;
    }

    private static Object magnitudes(Operands in) {
        return in.activate(in.get(0), ActivationOperators.ABS);
    }

    private static Object cumulativeSum(Operands in) {
        int axis = Shapes.axis(in.constant(1).toScalar(), in.shape(0).length);
        long length = in.shape(0)[axis];
        long gap = in.node.isSet("exclusive") ? 1 : 0;
        boolean reverse = in.node.isSet("reverse");
        BiConsumer<Integer, AxisTaps.Row> rows =
                (j, row) -> row.addRange(reverse ? j + gap : 0, reverse ? length : j + 1L - gap, 1);
        return in.algebra.resample(
                in.constant(0), axis, new AxisTaps(length, length, in.budget, rows));
    }

    private static Object squares(Operands in) {
        return in.apply("Pow", in.get(0), 2);
    }

    private static int[] axes(Operands in) {
        int rank = in.shape(0).length;
        long[] all =
                LongStream.range(0, !in.node.isSet("noop_with_empty_axes") ? rank : 0).toArray();
        return Arrays.stream(in.list("axes", 1).orElse(all))
                .mapToInt(axis -> Shapes.axis((double) axis, rank))
                .distinct()
                .toArray();
    }

    private static Object reduce(Operands in, Object terms, boolean mean) {
        Object x = terms;
        for (int axis : axes(in)) {
            x = sum(in, x, axis, mean ? 1.0 / (double) in.shape(0)[axis] : 1);
        }
        return x;
    }

    /** Halves each axis until one value is left; the halves of an odd length overlap. */
    private static Object extreme(Operands in, String operator) {
        Object x = in.get(0);
        for (int axis : axes(in)) {
            in.algebra.requireWithinSample(x, axis);
            for (long length = in.shape(0)[axis]; length > 1; length = (length + 1) / 2) {
                long half = (length + 1) / 2;
                Object first = in.algebra.range(x, axis, 0, half);
                x = in.apply(operator, first, in.algebra.range(x, axis, length - half, half));
            }
        }
        return finish(in, x);
    }

    private static Object finish(Operands in, Object reduced) {
        long[] gone = Arrays.stream(axes(in)).asLongStream().toArray();
        boolean keeps = in.node.number("keepdims", 1) != 0;
        return keeps
                ? reduced
                : in.algebra.reshape(reduced, Shapes.squeeze(Algebra.shapeOf(reduced), gone));
    }

    private static Object batchNorm(Operands in) {
        if (in.node.isSet("training_mode")
                || in.node.outputs().stream().filter(name -> !name.isEmpty()).count() > 1) {
            throw inTrainingMode();
        }
        IntFunction<Tensor> channelwise =
                index -> alongChannels(in.constant(index), in.shape(0).length);
        double epsilon = in.node.number("epsilon", 1e-5);
        Object gain = in.apply("Pow", in.apply("Add", channelwise.apply(4), epsilon), -0.5);
        gain = in.has(1) ? in.apply("Mul", gain, channelwise.apply(1)) : gain;
        Object bias = in.has(2) ? channelwise.apply(2) : Tensor.scalar(0, false);
        Object shift = in.apply("Sub", bias, in.apply("Mul", gain, channelwise.apply(3)));
        return in.apply("Add", in.apply("Mul", in.get(0), gain), shift);
    }

    private static Variable normalise(Operands in, Variable x, int firstAxis, boolean centred) {
        float epsilon = (float) in.node.number("epsilon", 1e-5);
        return in.algebra.along(
                x, firstAxis, x.shape(), axis -> new Operation.Normalise(axis, epsilon, centred));
    }

    /** Applies the optional scale and bias, which are inputs 1 and 2. */
    private static Object rescale(Operands in, Object x, IntFunction<Object> parameter) {
        Object scaled = in.has(1) ? in.apply("Mul", x, parameter.apply(1)) : x;
        return in.has(2) ? in.apply("Add", scaled, parameter.apply(2)) : scaled;
    }

    private static Object byChannel(Operands in, Variable x) {
        return rescale(in, x, index -> alongChannels(in.constant(index), x.shape().length));
    }

    private static Object layerNorm(Operands in, boolean centred) {
        return rescale(in, normalise(in, in.variable(0), in.axis("axis", -1), centred), in::get);
    }

    /** Opset 18 had a scale for each group, and later ones have one for each channel. */
    private static Object groupNorm(Operands in) {
        Variable x = in.variable(0);
        long groups = (long) in.node.number("num_groups", 0);
        long[] shape = x.shape();
        if (shape.length < 2 || groups < 1 || shape[1] % groups != 0) {
            throw new Refusal(
                    groups + " groups do not divide the channels of " + Arrays.toString(shape));
        }
        Variable grouped = normalise(in, x.reshaped(Shapes.reshape(shape, 0, groups, -1)), 2, true);
        return in.has(1) && Budget.size(in.shape(1)) != shape[1] && in.isBefore(21)
                ? in.algebra.reshape(byChannel(in, grouped), shape)
                : byChannel(in, grouped.reshaped(shape));
    }
}
