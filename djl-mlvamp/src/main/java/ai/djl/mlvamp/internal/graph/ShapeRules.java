package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Checks an operation against its operands, and gives its shape and its cost. */
final class ShapeRules {
    private ShapeRules() {}

    /** Returns the result's shape, in longs since the sizes are not yet known to be sane. */
    static long[] shape(Operation operation, List<Value> inputs) {
        if (operation instanceof Operation.Latent latent) {
            return new long[] {latent.size()};
        }
        if (operation instanceof Operation.Labels labels) {
            return new long[] {labels.size()};
        }
        if (operation instanceof Operation.Constant constant) {
            long[] shape = longs(constant.shape());
            require(
                    count(shape) == Checks.finite("constant", constant.values()).length,
                    "its values do not fill its shape");
            return shape;
        }
        boolean binary =
                operation instanceof Operation.Sum
                        || operation instanceof Operation.Product
                        || operation instanceof Operation.Maximum;
        require(
                operation instanceof Operation.Concat
                        ? !inputs.isEmpty()
                        : inputs.size() == (binary ? 2 : 1),
                "it has the wrong number of operands");
        long[] shape = longs(inputs.get(0).shape());
        if (binary) {
            return broadcast(shape, longs(inputs.get(1).shape()));
        }
        if (operation instanceof Operation.Convolve convolve) {
            return convolved(convolve, shape);
        }
        if (operation instanceof Operation.Reshape reshape) {
            require(
                    count(longs(reshape.shape())) == count(shape),
                    Arrays.toString(shape) + " does not fill " + Arrays.toString(reshape.shape()));
            return longs(reshape.shape());
        }
        if (operation instanceof Operation.Transpose transpose) {
            require(
                    Arrays.equals(
                            Arrays.stream(transpose.order()).sorted().toArray(),
                            IntStream.range(0, shape.length).toArray()),
                    "it does not name each axis once");
            return Arrays.stream(transpose.order()).mapToLong(a -> shape[a]).toArray();
        }
        resizeAxis(operation, inputs, shape);
        return shape;
    }

    /** Returns the number of multiply-adds. */
    static double work(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Dense dense) {
            return (double) value.size() * dense.weights().length / dense.bias().length;
        }
        if (operation instanceof Operation.Convolve convolve) {
            int[] grid = (convolve.transposed() ? value.input() : value).shape();
            return (double) grid[1] * grid[2] * convolve.weights().length;
        }
        if (operation instanceof Operation.Resample resample) {
            return (double) value.size()
                    / resample.sources().length
                    * Arrays.stream(resample.sources()).mapToLong(row -> row.length).sum();
        }
        return 0;
    }

    /** Returns the number of values, in a double so that it cannot wrap around. */
    static double count(long[] shape) {
        return Arrays.stream(shape).asDoubleStream().reduce(1, (a, b) -> a * b);
    }

    private static void resizeAxis(Operation operation, List<Value> inputs, long[] shape) {
        if (operation instanceof Operation.Dense dense) {
            long width = shape[shape.length - 1];
            require(
                    width * Checks.finite("bias", dense.bias()).length
                            == Checks.finite("weights", dense.weights()).length,
                    "its weights do not take " + width + " inputs");
            shape[shape.length - 1] = dense.bias().length;
        } else if (operation instanceof Operation.Resample resample) {
            long length = shape[axis(resample.axis(), shape)];
            for (int j = 0; j < resample.sources().length; j++) {
                require(
                        Arrays.stream(resample.sources()[j]).allMatch(i -> i >= 0 && i < length),
                        "it reads beyond an axis of " + length);
                Checks.length(
                        "list of weights",
                        Checks.finite("weights", resample.weights()[j]).length,
                        resample.sources()[j].length);
            }
            shape[resample.axis()] = resample.sources().length;
        } else if (operation instanceof Operation.Concat concat) {
            int axis = axis(concat.axis(), shape);
            for (Value input : inputs.subList(1, inputs.size())) {
                int[] other = input.shape();
                require(
                        other.length == shape.length
                                && IntStream.range(0, shape.length)
                                        .allMatch(a -> a == axis || other[a] == shape[a]),
                        "its operands differ on another axis");
                shape[axis] += other[axis];
            }
        } else if (operation instanceof Operation.Activate activate) {
            Activation f = activate.activation();
            require(
                    f.forUnit(0).equals(f)
                            || f.parameters().size() == shape[axis(activate.axis(), shape)],
                    "it does not have one slope for each unit");
        } else if (operation instanceof Operation.Normalise normalise) {
            axis(normalise.firstAxis(), shape);
            Checks.nonNegative("A norm's epsilon", normalise.epsilon());
        } else if (operation instanceof Operation.Softmax softmax) {
            axis(softmax.axis(), shape);
        } else if (operation instanceof Operation.LogSoftmax softmax) {
            axis(softmax.axis(), shape);
        }
    }

    private static long[] convolved(Operation.Convolve convolve, long[] shape) {
        require(
                shape.length == 3,
                "a convolution takes channels x height x width, not " + Arrays.toString(shape));
        int channels = Checks.finite("bias", convolve.bias()).length;
        int groups = convolve.groups();
        require(
                groups > 0 && channels % groups == 0 && shape[0] % groups == 0,
                groups + " groups do not divide its channels");
        long[] kernel = {
            channels, shape[0] / groups, convolve.down().kernel(), convolve.across().kernel()
        };
        require(
                count(kernel) == Checks.finite("weights", convolve.weights()).length,
                "its weights do not take " + shape[0] + " channels");
        return new long[] {
            channels,
            convolve.down().resultLength(shape[1], convolve.transposed()),
            convolve.across().resultLength(shape[2], convolve.transposed())
        };
    }

    private static long[] broadcast(long[] a, long[] b) {
        long[] shape = (a.length >= b.length ? a : b).clone();
        long[] other = a.length >= b.length ? b : a;
        for (int i = 0; i < other.length; i++) {
            int axis = shape.length - other.length + i;
            require(
                    shape[axis] == other[i] || shape[axis] == 1 || other[i] == 1,
                    "the shapes "
                            + Arrays.toString(a)
                            + " and "
                            + Arrays.toString(b)
                            + " do not broadcast");
            shape[axis] = Math.max(shape[axis], other[i]);
        }
        return shape;
    }

    private static int axis(int axis, long[] shape) {
        require(
                axis >= 0 && axis < shape.length,
                "it works across samples, or on an axis that is not there");
        return axis;
    }

    private static long[] longs(int[] shape) {
        return Arrays.stream(shape).asLongStream().toArray();
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new IllegalArgumentException(otherwise);
        }
    }
}
