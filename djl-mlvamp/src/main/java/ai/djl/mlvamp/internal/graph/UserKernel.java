package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.measure.ForwardModel;
import java.util.Arrays;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/** A measurement that the user wrote, as one step. */
public final class UserKernel implements Kernel {

    /** A difference over this share of a signal's size balances rounding against curvature. */
    private static final double STEP = 2e-3;

    private static final double TOLERANCE = 0.05;

    private final ForwardModel model;
    private final int outputs;

    private UserKernel(ForwardModel model, int outputs) {
        this.model = model;
        this.outputs = outputs;
    }

    /** Returns the program of a model whose pullback agrees with its values at some signals. */
    public static Program checked(ForwardModel model, float[][] signals) {
        int outputs = model.apply(signals[0].clone()).length;
        Checks.positive("The number of values that the forward model gives", outputs);
        UserKernel kernel = new UserKernel(model, outputs);
        kernel.check(signals);
        Program.Builder program = new Program.Builder(signals[0].length, 0);
        return program.build(program.add(kernel, Program.LATENT));
    }

    @Override
    public int outputs() {
        return outputs;
    }

    @Override
    public void forward(Forward pass, Workspace workspace) {
        for (int r = 0; r < pass.rows(); r++) {
            System.arraycopy(apply(pass.operands()[0][r]), 0, pass.result()[r], 0, outputs);
        }
    }

    @Override
    public void pullback(int operand, Derivative request, Workspace workspace) {
        for (int n = 0; n < request.count(); n++) {
            float[] pulled =
                    pullbackAt(request.operands()[0][n % request.rows()], request.vectors()[n]);
            System.arraycopy(pulled, 0, request.result()[n], 0, pulled.length);
        }
    }

    @Override
    public void pushforward(int operand, Derivative request, Workspace workspace) {
        for (int n = 0; n < request.count(); n++) {
            float[] pushed = push(request.operands()[0][n % request.rows()], request.vectors()[n]);
            System.arraycopy(pushed, 0, request.result()[n], 0, outputs);
        }
    }

    private float[] apply(float[] signal) {
        float[] values = model.apply(signal.clone());
        Checks.length("forward model's result", values.length, outputs);
        return values;
    }

    private float[] pullbackAt(float[] signal, float[] weights) {
        float[] gradient = model.pullback(signal.clone(), Arrays.copyOf(weights, outputs));
        Checks.length("forward model's pullback", gradient.length, signal.length);
        return gradient;
    }

    /** A central difference. */
    private float[] push(float[] signal, float[] tangent) {
        float[] slope = new float[outputs];
        double length = Math.sqrt(Vectors.dot(tangent, tangent));
        if (length > 0) {
            double size = Math.sqrt(Vectors.dot(signal, signal));
            float step = (float) (STEP * (size > 0 ? size : 1) / length);
            float[] moved = new float[signal.length];
            for (int sign = -1; sign <= 1; sign += 2) {
                Vectors.combine(moved, 1, signal, sign * step, tangent, moved.length);
                Vectors.addScaled(slope, sign * 0.5f / step, apply(moved), outputs);
            }
        }
        return slope;
    }

    /** Tests ⟨J·t, w⟩ = ⟨t, Jᵀ·w⟩ along the lines between signals, where the model is defined. */
    private void check(float[][] signals) {
        RandomGenerator random = new SplittableRandom(0);
        double gaps = 0;
        double sizes = 0;
        for (int n = 1; n < signals.length; n++) {
            float[] middle = new float[signals[n].length];
            float[] tangent = new float[middle.length];
            Vectors.combine(middle, 0.5f, signals[n], 0.5f, signals[n - 1], middle.length);
            Vectors.combine(tangent, 1, signals[n], -1, signals[n - 1], middle.length);
            float[] weights = Vectors.normal(outputs, random);
            double expected = Vectors.dot(push(middle, tangent), weights);
            gaps += Math.abs(Vectors.dot(pullbackAt(middle, weights), tangent) - expected);
            sizes += Math.abs(expected);
        }
        if (!(gaps <= TOLERANCE * sizes)) {
            throw new IllegalArgumentException(
                    Double.isFinite(gaps)
                            ? String.format(
                                    Locale.ROOT,
                                    "The forward model's pullback differs from finite differences"
                                        + " of apply by %.0f%%; it must be the transposed Jacobian"
                                        + " at the signal, times the weights",
                                    100 * gaps / sizes)
                            : "The forward model gave values that are not finite; it must be"
                                    + " defined at every signal that the generator draws");
        }
    }
}
