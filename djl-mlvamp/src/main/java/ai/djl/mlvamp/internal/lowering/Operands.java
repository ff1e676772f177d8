package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.model.Activation;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/** A node's evaluated inputs, each a {@link Tensor} or a {@link Variable}, or absent. */
public final class Operands {

    final Node node;
    final Algebra algebra;
    final Budget budget;
    private final List<Optional<Object>> values;

    /** Gathers what an operator needs. */
    public Operands(Node node, List<Optional<Object>> values, Algebra algebra) {
        this.node = node;
        this.values = values;
        this.algebra = algebra;
        budget = algebra.budget;
    }

    List<Object> all() {
        return IntStream.range(0, Math.max(1, values.size())).mapToObj(this::get).toList();
    }

    boolean has(int index) {
        return index < values.size() && values.get(index).isPresent();
    }

    Object get(int index) {
        if (!has(index)) {
            throw new Refusal(
                    "its input " + index + " is missing, or is of a kind that we do not read");
        }
        return values.get(index).orElseThrow();
    }

    long[] shape(int index) {
        return Algebra.shapeOf(get(index));
    }

    /** Returns an input as a variable, even if it is a constant such as a learned first map. */
    Variable variable(int index) {
        if (get(index) instanceof Tensor tensor) {
            return Variable.of(algebra.oneRow(tensor).shape(), algebra.sample(tensor));
        }
        return (Variable) get(index);
    }

    Tensor constant(int index) {
        if (get(index) instanceof Tensor tensor) {
            return tensor;
        }
        throw new Unsupported(
                "its input "
                        + index
                        + " depends on the latent or the labels, but must be a constant");
    }

    /** Returns a value that older opsets give as an attribute and newer ones as an input. */
    Optional<Tensor> setting(String attribute, int index) {
        return has(index) ? Optional.of(constant(index)) : node.tensor(attribute);
    }

    /** Returns such a setting as whole numbers, unless it is absent or empty. */
    Optional<long[]> list(String attribute, int index) {
        return setting(attribute, index).map(Tensor::toLongs).filter(list -> list.length > 0);
    }

    /** The same, of a setting that is only ever an attribute. */
    Optional<long[]> list(String attribute) {
        return list(attribute, Integer.MAX_VALUE);
    }

    /** Returns the values of a setting, or none. */
    float[] floats(String attribute, int index) {
        return setting(attribute, index).map(Tensor::values).orElse(new float[0]);
    }

    /** Returns the one number that a setting holds throughout, if it does. */
    double uniform(String attribute, int index, double otherwise) {
        Optional<Tensor> given = setting(attribute, index).filter(Tensor::isUniform);
        return given.isPresent() ? given.get().values()[0] : otherwise;
    }

    long[] required(String attribute, int index) {
        return setting(attribute, index)
                .orElseThrow(() -> new Refusal("it lacks its " + attribute))
                .toLongs();
    }

    /** Returns an attribute that names an axis of the first input. */
    int axis(String attribute, int otherwise) {
        return Shapes.axis(node.number(attribute, otherwise), shape(0).length);
    }

    /** Returns whether the file follows ONNX's definitions from before an opset. */
    boolean isBefore(int opset) {
        return node.number(Node.OPSET, Integer.MAX_VALUE) < opset;
    }

    /** Returns the number of axes after the batch's and the channels', of which there are some. */
    int spatialAxes() {
        if (shape(0).length < 3) {
            throw Misfit.rank(shape(0).length, 4, 0);
        }
        return shape(0).length - 2;
    }

    /** Applies a binary operator, with broadcasting. */
    Object apply(String operator, Object a, Object b) {
        return ElementwiseOperators.arithmetic(this, operator, a, b);
    }

    /** Applies an activation. */
    Object activate(Object x, Activation f) {
        return ElementwiseOperators.activate(this, x, f);
    }

    /** Applies a binary operator to an operand and a number. */
    Object apply(String operator, Object a, double b) {
        return apply(operator, a, Tensor.scalar(b, false));
    }
}
