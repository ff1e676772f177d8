package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * A graph's output as scale·f(preactivation) + shift, so that a likelihood can see the logits.
 * Reshapes, transpositions and crops after the activation move in front of it.
 */
public final class Tail {
    private static final double FAR = 1e9;

    private final Value preactivation;
    private final Activation activation;
    private final float[] scale;
    private final float[] shift;

    private Tail(Value preactivation, Activation activation, float[] scale, float[] shift) {
        this.preactivation = preactivation;
        this.activation = activation;
        this.scale = scale;
        this.shift = shift;
    }

    /** Splits an output. One that ends in no activation is its own preactivation. */
    public static Tail of(Value output) {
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
            tail = inner.isKeptBy(last.activation()) ? inner : tail;
        }
        for (Value step : steps) {
            tail = tail.then(step);
        }
        return tail;
    }

    /**
     * Returns which operand of a sum or product is a constant that leaves the shape alone, or −1.
     */
    public static int constantOperand(Value value) {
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
    public static float[] constantValues(Value value) {
        Operation.Constant constant =
                (Operation.Constant) value.inputs().get(constantOperand(value)).operation();
        return Vectors.picked(
                constant.values(), Indexing.broadcast(constant.shape(), value.shape()));
    }

    /** Returns what the activation is applied to, in the output's order. */
    public Value preactivation() {
        return preactivation;
    }

    /** Returns f. */
    public Activation activation() {
        return activation;
    }

    /** Returns each output's factor. */
    public float[] scale() {
        return scale;
    }

    /** Returns each output's term. */
    public float[] shift() {
        return shift;
    }

    private static Tail plain(Value preactivation, Activation activation) {
        return new Tail(
                preactivation,
                activation,
                Vectors.filled(preactivation.size(), 1),
                new float[preactivation.size()]);
    }

    /** Whether a clamp's bounds hold already, as when a model for display ends with one. */
    private boolean isKeptBy(Activation clamp) {
        boolean logistic =
                activation.equals(Activations.SIGMOID) || activation.equals(Activations.TANH);
        return logistic
                && IntStream.range(0, scale.length)
                        .allMatch(
                                i ->
                                        DoubleStream.of(-FAR, 0, FAR)
                                                .map(x -> scale[i] * activation.value(x) + shift[i])
                                                .allMatch(
                                                        y ->
                                                                Math.abs(clamp.value(y) - y)
                                                                        <= 1e-6
                                                                                * Math.abs(
                                                                                        scale[i])));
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
