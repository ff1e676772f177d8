package ai.djl.mlvamp.internal.lowering;

import java.util.Arrays;
import java.util.stream.LongStream;

/** Operators that compute weights from constants, as weight and spectral normalisation do. */
final class WeightOperators {

    private WeightOperators() {}

    /** Returns g·v / ‖v‖, with a norm for each row, each column or the whole, as g's shape says. */
    static Object weightNorm(Operands in) {
        Tensor direction = in.constant(0);
        long[] groups = in.shape(1);
        if (!Arrays.equals(Shapes.common(direction.shape(), groups), direction.shape())) {
            throw new Refusal(
                    "its gains of shape " + Arrays.toString(groups) + " do not fit its weights");
        }
        Object squares = in.apply("Pow", direction, 2);
        long[] kept = Shapes.padded(groups, direction.shape().length);
        for (int axis = 0; axis < kept.length; axis++) {
            squares = kept[axis] == 1 ? NormOperators.sum(in, squares, axis, 1) : squares;
        }
        return in.apply(
                "Mul", direction, in.apply("Div", in.constant(1), in.apply("Pow", squares, 0.5)));
    }

    /** Returns the product of a constant and a constant vector or matrix. */
    static Tensor product(Tensor left, Tensor right, Budget budget) {
        long[] a = left.shape();
        long[] b = right.shape();
        if (a.length < 1 || b.length < 1 || b.length > 2 || a[a.length - 1] != b[0]) {
            throw Refusal.of(
                    "it multiplies constants of shapes %s and %s",
                    Arrays.toString(a), Arrays.toString(b));
        }
        long[] shape =
                LongStream.concat(Arrays.stream(a, 0, a.length - 1), Arrays.stream(b, 1, b.length))
                        .toArray();
        int inner = (int) b[0];
        int columns = b.length == 2 ? (int) b[1] : 1;
        float[] values = budget.floats(shape);
        budget.work((long) values.length * inner);
        for (int i = 0; i < values.length; i++) {
            double sum = 0;
            for (int k = 0; k < inner; k++) {
                sum +=
                        (double) left.values()[i / columns * inner + k]
                                * right.values()[k * columns + i % columns];
            }
            values[i] = (float) sum;
        }
        return new Tensor(shape, values, false);
    }
}
