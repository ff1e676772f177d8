package ai.djl.mlvamp.internal.blocks;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.types.DataType;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Reshaping, joining and reducing. */
final class AxisRules {
    private AxisRules() {}

    static void addTo(Map<String, Call.Rule> rules) {
        List.of("reshape", "flatten", "expandDims", "squeeze")
                .forEach(name -> rules.put(name, c -> c.self().anyShape()));
        List.of("duplicate", "stopGradient", "toDevice", "toType")
                .forEach(name -> rules.put(name, AxisRules::copy));
        rules.put("transpose", AxisRules::transpose);
        rules.put("concat", c -> joined(c, false));
        rules.put("stack", c -> joined(c, true));
        rules.put("sum", c -> reduced(c, givenAxes(c), false));
        rules.put("mean", c -> reduced(c, givenAxes(c), true));
        rules.put("globalAvgPool", c -> reduced(c, axesFrom(c, 2), true));
    }

    private static Value copy(Call call) {
        DataType type = call.result().getDataType();
        if (type != DataType.FLOAT32 && type != DataType.FLOAT64) {
            throw new IllegalArgumentException(
                    "it rounds to " + type + "; end the block before the cast");
        }
        return call.self().anyShape();
    }

    private static Value transpose(Call call) {
        Operand x = call.self();
        int rank = x.shape().length;
        int[] order =
                call.arguments().isEmpty()
                        ? IntStream.range(0, rank).map(a -> rank - 1 - a).toArray()
                        : call.argument(0, int[].class);
        // An axis of one value may go anywhere, so the batch's can be left out.
        return call.graph()
                .add(
                        new Operation.Transpose(
                                Arrays.stream(order).map(x::axis).filter(a -> a >= 0).toArray()),
                        x.value());
    }

    private static Value joined(Call call, boolean newAxis) {
        int[] whole = call.resultShape();
        int axis = Math.floorMod(call.integer(1), whole.length);
        int batchAxes = axis == 0 ? 0 : Operand.batchAxes(whole);
        List<?> others = call.argument(0, List.class);
        List<Value> parts =
                Stream.concat(Stream.of(call.self()), others.stream().map(Operand.class::cast))
                        .map(
                                part -> {
                                    int[] shape = whole.clone();
                                    shape[axis] = newAxis ? 1 : part.shape()[axis];
                                    return part.as(
                                            Arrays.copyOfRange(shape, batchAxes, shape.length));
                                })
                        .toList();
        return call.graph().add(new Operation.Concat(axis - batchAxes), parts);
    }

    private static int[] givenAxes(Call call) {
        return call.arguments().isEmpty() ? axesFrom(call, 0) : call.argument(0, int[].class);
    }

    private static int[] axesFrom(Call call, int first) {
        return IntStream.range(first, call.self().shape().length).toArray();
    }

    private static Value reduced(Call call, int[] axes, boolean mean) {
        Value x = call.self().value();
        for (int axis : Arrays.stream(axes).map(call.self()::axis).filter(a -> a >= 0).toArray()) {
            int length = x.shape()[axis];
            int[][] all = {IntStream.range(0, length).toArray()};
            float[][] weights = {Vectors.filled(length, mean ? 1f / length : 1)};
            x = call.graph().add(new Operation.Resample(axis, all, weights), x);
        }
        return x;
    }
}
