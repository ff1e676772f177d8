package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;

/**
 * A graph's output as scale·f(preactivation) + shift, so that a likelihood can see the logits.
 * Reshapes, transpositions and crops after the activation move in front of it.
 *
 * @param preactivation what f is applied to, in the output's order
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Tail(Value preactivation, Activation activation, float[] scale, float[] shift) {
    private static final double FAR = 1e9;

    /** Splits an output. One that ends in no activation is its own preactivation. */
    static Tail of(Value output) {
        Deque<Value> steps = new ArrayDeque<>();
        Value at = output;
        while (at.isMove() || constantOperand(at) >= 0) {
            steps.push(at);
            at = at.inputs().get(at.isMove() ? 0 : 1 - constantOperand(at));
        }
        if (!(at.operation() instanceof Operation.Activate last)
                || !last.activation().forUnit(0).equals(last.activation())) {
            return plain(output, Activations.IDENTITY);
        }
        Tail tail = plain(at.input(), last.activation());
        if (last.activation().isPiecewiseLinear()) {
            Tail inner = of(at.input());
            tail =
                    keeps(last.activation(), inner.activation, inner.scale, inner.shift)
                            ? inner
                            : tail;
        }
        for (Value step : steps) {
            tail = tail.then(step);
        }
        return tail;
    }

    /**
     * Returns which operand of a sum or product is a constant that leaves the shape alone, or −1.
     */
    static int constantOperand(Value value) {
        boolean binary =
                value.operation() instanceof Operation.Sum
                        || value.operation() instanceof Operation.Product;
        for (int i = 0; binary && i < 2; i++) {
            if (value.inputs().get(i).operation() instanceof Operation.Constant
                    && value.inputs().get(1 - i).size() == value.size()) {
                return i;
            }
        }
        return -1;
    }

    /** Returns that operand's value at each of the result's places. */
    static float[] constantValues(Value value) {
        Operation.Constant constant =
                (Operation.Constant) value.inputs().get(constantOperand(value)).operation();
        return Vectors.picked(
                constant.values(), Indexing.broadcast(constant.shape(), value.shape()));
    }

    private static Tail plain(Value preactivation, Activation activation) {
        return new Tail(
                preactivation,
                activation,
                Vectors.filled(preactivation.size(), 1),
                new float[preactivation.size()]);
    }

    /** Returns whether a clamp leaves scale·f + shift as it is, as many a model's last one does. */
    public static boolean keeps(Activation clamp, Activation f, float[] scale, float[] shift) {
        if (!clamp.isPiecewiseLinear()
                || !clamp.forUnit(0).equals(clamp)
                || !(f.equals(Activations.SIGMOID) || f.equals(Activations.TANH))) {
            return false;
        }
        for (int i = 0; i < scale.length; i++) {
            for (double x : new double[] {-FAR, 0, FAR}) {
                double y = scale[i] * f.value(x) + shift[i];
                if (!(Math.abs(clamp.value(y) - y) <= 1e-6 * Math.abs(scale[i]))) {
                    return false;
                }
            }
        }
        return true;
    }

    private Tail then(Value step) {
        GraphBuilder builder = new GraphBuilder();
        if (step.isMove()) {
            int[] sources = step.origins();
            return new Tail(
                    builder.add(step.operation(), preactivation),
                    activation,
                    Vectors.picked(scale, sources),
                    Vectors.picked(shift, sources));
        }
        float[] constant = constantValues(step);
        if (step.operation() instanceof Operation.Product) {
            Vectors.multiply(scale, scale, constant, scale.length);
            Vectors.multiply(shift, shift, constant, shift.length);
        } else {
            Vectors.addScaled(shift, 1, constant, shift.length);
        }
        return Arrays.equals(preactivation.shape(), step.shape())
                ? this
                : new Tail(
                        builder.add(new Operation.Reshape(step.shape()), preactivation),
                        activation,
                        scale,
                        shift);
    }
}
