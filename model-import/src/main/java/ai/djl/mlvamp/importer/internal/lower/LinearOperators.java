package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.util.Arrays;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Matrix products, batch normalisation and embeddings. Consecutive ones merge into one stage. */
final class LinearOperators {

    /** Shows how many classes a label input that is an index into a table stands for. */
    static final class IndexedLabel extends Refusal {
        private static final long serialVersionUID = 1L;

        final int classes;

        IndexedLabel(int classes) {
            super("it looks up something other than a single label input");
            this.classes = classes;
        }
    }

    private LinearOperators() {}

    static void register(Map<String, Function<Operands, Object>> table) {
        table.put(
                "MatMul",
                in ->
                        in.get(0) instanceof Tensor left && in.get(1) instanceof Tensor right
                                ? WeightOperators.product(left, right, in.budget)
                                : product(in, false, false));
        table.put("torch.weight_norm", WeightOperators::weightNorm);
        table.put("OneHot", LinearOperators::oneHot);
        table.put("Gemm", LinearOperators::gemm);
        table.put("BatchNormalization", LinearOperators::batchNorm);
    }

    static Refusal inTrainingMode() {
        return new Refusal("it was saved in training mode; call model.eval() and export again");
    }

    /** Shapes a list so that it broadcasts along axis 1. */
    static Tensor alongChannels(Tensor list, int rank) {
        long[] shape = new long[Math.max(1, rank - 1)];
        Arrays.fill(shape, 1);
        shape[0] = list.values().length;
        return list.shape().length > 1 ? list : new Tensor(shape, list.values(), false);
    }

    static Object embedding(Operands in) {
        return lookUp(in, in.constant(0), in.flow(1), in.node.number("axis", 0) == 0);
    }

    private static Object oneHot(Operands in) {
        long classes = (long) in.constant(1).toScalar();
        float[] levels = in.has(2) ? in.constant(2).values() : new float[] {0, 1};
        if (classes < 1 || levels.length != 2) {
            throw new Refusal("it needs a stated number of classes, and an off and an on value");
        }
        float[] table = in.budget.floats(classes, classes);
        for (int i = 0; i < table.length; i++) {
            table[i] = levels[i % (classes + 1) == 0 ? 1 : 0];
        }
        double axis = in.node.number("axis", -1);
        return lookUp(
                in,
                new Tensor(new long[] {classes, classes}, table, false),
                in.flow(0),
                axis == -1 || axis == in.shape(0).length);
    }

    /** A table lookup is linear in the one-hot label. */
    private static Object lookUp(Operands in, Tensor table, Flow label, boolean byRows) {
        if (table.shape().length != 2 || !byRows || !label.isLabelsOnly()) {
            throw new Refusal(
                    "its indices depend on the latent; if they are labels, name their input with"
                            + " --condition-input");
        }
        int classes = (int) table.shape()[0];
        if (label.map.size() != 1
                || label.map.labelSize != classes
                || label.map.scale[0] != 1
                || label.map.shift[0] != 0) {
            throw new IndexedLabel(classes);
        }
        Affine oneHot = Affine.picking(0, classes, IntStream.range(0, classes).toArray());
        long[] shape = Arrays.copyOf(label.shape, label.shape.length + 1);
        shape[shape.length - 1] = table.shape()[1];
        return new Variable(
                label.with(
                        shape,
                        oneHot.multiplied(
                                transposed(table, in.budget), (int) table.shape()[1], in.budget)));
    }

    private static Object gemm(Operands in) {
        Object result =
                product(in, in.node.number("transA", 0) != 0, in.node.number("transB", 0) != 0);
        result =
                ElementwiseOperators.arithmetic(
                        in, "Mul", result, Tensor.scalar(in.node.number("alpha", 1), false));
        if (!in.has(2)) {
            return result;
        }
        Object bias =
                ElementwiseOperators.arithmetic(
                        in, "Mul", in.get(2), Tensor.scalar(in.node.number("beta", 1), false));
        return ElementwiseOperators.arithmetic(in, "Add", result, bias);
    }

    /** The sample may be on either side: as a row on the left, or as a column on the right. */
    private static Object product(Operands in, boolean transposeLeft, boolean transposeRight) {
        boolean onLeft = in.get(0) instanceof Variable;
        Flow flow = in.flow(onLeft ? 0 : 1);
        Tensor matrix = in.constant(onLeft ? 1 : 0);
        if (matrix.shape().length != 2 || flow.shape.length == 0) {
            throw new Refusal(
                    "its weights have shape "
                            + Arrays.toString(matrix.shape())
                            + ", and not two axes");
        }
        boolean byRows = onLeft ? transposeRight : !transposeLeft;
        long outputs = matrix.shape()[byRows ? 0 : 1];
        long inputs = matrix.shape()[byRows ? 1 : 0];
        long[] shape = flow.shape.clone();
        if (shape.length == 2 && (onLeft ? transposeLeft : transposeRight)) {
            shape = new long[] {shape[1], shape[0]};
        }
        int axis = onLeft ? shape.length - 1 : Math.max(0, shape.length - 2);
        if (shape[axis] != flow.map.size()) {
            throw new Refusal(
                    "it applies one matrix to several rows of a sample, of shape "
                            + Arrays.toString(shape)
                            + "; only plain dense layers can be inverted");
        }
        if (shape[axis] != inputs) {
            throw new WidthMismatch(shape[axis], inputs);
        }
        shape[axis] = outputs;
        return new Variable(
                flow.with(
                        shape,
                        flow.map.multiplied(
                                byRows ? matrix.values() : transposed(matrix, in.budget),
                                (int) outputs,
                                in.budget)));
    }

    private static float[] transposed(Tensor matrix, Budget budget) {
        float[] values = matrix.values();
        float[] moved = budget.floats(matrix.shape());
        long[] shape = matrix.shape();
        Tensor.walk(
                new long[] {shape[1], shape[0]},
                0,
                new long[] {1, shape[1]},
                (position, source) -> moved[position] = values[source]);
        return moved;
    }

    private static Object batchNorm(Operands in) {
        if (in.node.number("training_mode", 0) != 0
                || in.node.outputs().stream().filter(name -> !name.isEmpty()).count() > 1) {
            throw inTrainingMode();
        }
        IntFunction<Tensor> channelwise =
                index -> alongChannels(in.constant(index), in.shape(0).length);
        Object variance =
                ElementwiseOperators.arithmetic(
                        in,
                        "Add",
                        channelwise.apply(4),
                        Tensor.scalar(in.node.number("epsilon", 1e-5), false));
        Object value = ElementwiseOperators.arithmetic(in, "Sub", in.get(0), channelwise.apply(3));
        value =
                ElementwiseOperators.arithmetic(
                        in,
                        "Div",
                        value,
                        ElementwiseOperators.arithmetic(
                                in, "Pow", variance, Tensor.scalar(0.5, false)));
        value =
                in.has(1)
                        ? ElementwiseOperators.arithmetic(in, "Mul", value, channelwise.apply(1))
                        : value;
        return in.has(2)
                ? ElementwiseOperators.arithmetic(in, "Add", value, channelwise.apply(2))
                : value;
    }
}
