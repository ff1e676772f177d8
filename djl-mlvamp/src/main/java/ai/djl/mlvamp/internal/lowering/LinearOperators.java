package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.IntStream;

/** Matrix products and embeddings. */
final class LinearOperators {

    private LinearOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put("MatMul", in -> product(in, in.get(0), in.get(1)));
        table.put("Gemm", LinearOperators::gemm);
        table.put("Einsum", Einsum::apply);
        table.put("OneHot", LinearOperators::oneHot);
        table.put("Scatter", LinearOperators::scatter);
        table.put("ScatterElements", LinearOperators::scatter);
        table.put("torch.eye", in -> diagonal(in, (long) in.constant(0).toScalar(), 0, 1));
    }

    /** A table lookup is linear in the one-hot label. */
    static Object lookUp(Operands in, Tensor table, Variable label, boolean byRows) {
        if (table.shape().length == 0 || !byRows || label.varies()) {
            throw new Refusal(
                    "its indices depend on the latent; if they are labels, name their input with"
                            + " `conditionInput`");
        }
        int classes = (int) table.shape()[0];
        Value oneHot =
                label.oneHot()
                        .filter(value -> value.size() == classes && Budget.size(label.shape()) == 1)
                        .orElseThrow(() -> Misfit.classes(classes));
        Object rows = in.algebra.reshape(table, classes, table.values().length / classes);
        return in.algebra.reshape(
                product(in, Variable.of(new long[] {1, classes}, oneHot), rows),
                Shapes.spliced(table.shape(), 0, 1, label.shape()));
    }

    private static Object oneHot(Operands in) {
        long classes = (long) in.constant(1).toScalar();
        float[] levels = in.has(2) ? in.constant(2).values() : new float[] {0, 1};
        if (classes < 1 || levels.length != 2) {
            throw new Refusal("it needs a stated number of classes, and an off and an on value");
        }
        Object row = lookUp(in, diagonal(in, classes, levels[0], levels[1]), in.variable(0), true);
        int axis = Shapes.axis(in.node.number("axis", -1), in.shape(0).length + 1);
        return in.algebra.reshape(row, Shapes.spliced(in.shape(0), axis, axis, classes));
    }

    /** Newer code makes a label one-hot by comparing it with each class. */
    static Optional<Object> matchClasses(Operands in, Object a, Object b) {
        if (!(a instanceof Variable label && !label.varies() && Budget.size(label.shape()) == 1)
                || !(b instanceof Tensor classes && classes.values().length > 1)
                || IntStream.range(0, classes.values().length)
                        .anyMatch(i -> classes.values()[i] != (float) i)) {
            return Optional.empty();
        }
        Object row = lookUp(in, diagonal(in, classes.values().length, 0, 1), label, true);
        return Optional.of(in.algebra.reshape(row, Shapes.common(label.shape(), classes.shape())));
    }

    /** Older code makes a one-hot label by scattering ones into a row of zeros. */
    private static Object scatter(Operands in) {
        Tensor row = in.algebra.oneRow(in.constant(0));
        long classes = row.shape()[in.axis("axis", 0)];
        if (!row.isUniform()
                || !in.constant(2).isUniform()
                || classes != row.values().length
                || !in.node.text("reduction").matches("|none")) {
            throw new Refusal("it is supported only as a way to make a label one-hot");
        }
        Tensor table = diagonal(in, classes, row.values()[0], in.constant(2).values()[0]);
        return in.algebra.reshape(lookUp(in, table, in.variable(1), true), row.shape());
    }

    private static Tensor diagonal(Operands in, long size, float off, float on) {
        float[] values = in.budget.floats(size, size);
        for (int i = 0; i < values.length; i++) {
            values[i] = i % (size + 1) == 0 ? on : off;
        }
        return new Tensor(new long[] {size, size}, values, false);
    }

    private static Object gemm(Operands in) {
        boolean transposeRight = in.node.isSet("transB");
        Object left = in.node.isSet("transA") ? in.algebra.swap(in.get(0), -1, -2) : in.get(0);
        Object result =
                transposeRight ? timesRows(in, left, in.get(1)) : product(in, left, in.get(1));
        result = in.apply("Mul", result, in.node.number("alpha", 1));
        return in.has(2)
                ? in.apply("Add", result, in.apply("Mul", in.get(2), in.node.number("beta", 1)))
                : result;
    }

    /** Returns x·Wᵀ, which for a variable needs no copy of W. */
    static Object timesRows(Operands in, Object left, Object right) {
        return left instanceof Variable x
                        && right instanceof Tensor rows
                        && rows.shape().length <= 2
                ? dense(in, x, rows)
                : product(in, left, in.algebra.swap(right, -1, -2));
    }

    /** The sample may be on either side, or on both, as in attention. */
    static Object product(Operands in, Object left, Object right) {

        Algebra algebra = in.algebra;
        long[] a = Algebra.shapeOf(left);
        long[] b = Algebra.shapeOf(right);
        if (a.length == 0 || b.length == 0) {
            throw new Refusal("one of its operands is a single number");
        }
        if (b.length == 1) {
            Object column = product(in, left, algebra.reshape(right, b[0], 1));
            return algebra.spliced(column, a.length - 1, a.length);
        }
        if (left instanceof Variable x && right instanceof Tensor && b.length == 2) {
            return dense(in, x, (Tensor) algebra.swap(right, 0, 1));
        }
        if (left instanceof Tensor rows && right instanceof Variable && a.length == 2) {
            return algebra.swap(dense(in, (Variable) algebra.swap(right, -1, -2), rows), -1, -2);
        }
        if (a[a.length - 1] != b[b.length - 2]) {
            throw Misfit.width(a[a.length - 1], b[b.length - 2]);
        }
        if (left instanceof Tensor x && right instanceof Tensor matrix && b.length == 2) {
            return constantProduct(x, matrix, in.budget);
        }
        Object rows = algebra.spliced(left, a.length, a.length, 1);
        Object columns =
                a.length == 1 ? right : algebra.spliced(right, b.length - 2, b.length - 2, 1);
        Object terms = in.apply("Mul", rows, columns);
        int inner = Algebra.shapeOf(terms).length - 2;
        return algebra.spliced(NormOperators.sum(in, terms, inner, 1), inner, inner + 1);
    }

    private static Tensor constantProduct(Tensor left, Tensor matrix, Budget budget) {
        int inner = (int) matrix.shape()[0];
        int columns = (int) matrix.shape()[1];
        long[] shape = Shapes.with(left.shape(), left.shape().length - 1, columns);
        float[] values = budget.floats(shape);
        budget.work((long) values.length * inner);
        for (int i = 0; i < values.length; i++) {
            double sum = 0;
            for (int k = 0; k < inner; k++) {
                sum +=
                        (double) left.values()[i / columns * inner + k]
                                * matrix.values()[k * columns + i % columns];
            }
            values[i] = (float) sum;
        }
        return new Tensor(shape, values, false);
    }

    /** Multiplies the last axis by a matrix of outputs × inputs. */
    private static Object dense(Operands in, Variable x, Tensor matrix) {
        long[] sides = matrix.shape();
        int last = x.shape().length - 1;
        if (sides.length != 2 || last < 0 || matrix.values().length == 0) {
            throw new Refusal(
                    "its weights have shape " + Arrays.toString(sides) + ", and are no matrix");
        }
        if (x.shape()[last] != sides[1]) {
            throw Misfit.width(x.shape()[last], sides[1]);
        }
        in.budget.work(matrix.values().length);
        Operation dense = new Operation.Dense(matrix.values(), in.budget.floats(sides[0]));
        return in.algebra.along(x, last, Shapes.with(x.shape(), last, sides[0]), axis -> dense);
    }
}
