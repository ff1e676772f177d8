package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.ForwardModel;
import java.util.Locale;

/** A measurement that the user wrote, as a map. */
public record UserKernel(ForwardModel model, int outputs) implements DifferentiableMap {

    /** Returns the program of a model whose pullback agrees with its values at some signals. */
    public static Program checked(ForwardModel model, float[][] signals) {
        int outputs = model.apply(signals[0].clone()).length;
        Checks.positive("The number of values that the forward model gives", outputs);
        MapKernel kernel =
                new MapKernel(new UserKernel(model, outputs), signals[0].length, 0, outputs, 0);
        double error = kernel.gradientError(signals, new float[0], 1);
        if (Double.isNaN(error)) {
            throw new IllegalArgumentException(
                    "The forward model gave values that are not finite; it must be defined at every"
                            + " signal that the generator draws");
        } else if (error > MapKernel.TOLERANCE) {
            throw new IllegalArgumentException(
                    String.format(
                            Locale.ROOT,
                            "The forward model's pullback differs from finite differences of apply"
                                + " by %.0f%%; it must be the transposed Jacobian at the signal,"
                                + " times the weights",
                            100 * error));
        }
        Program.Builder program = new Program.Builder(signals[0].length, 0);
        return program.build(program.add(kernel, Program.LATENT));
    }

    @Override
    public float[][] forward(float[][] inputs, float[][] labels) {
        float[][] values = new float[inputs.length][];
        for (int n = 0; n < values.length; n++) {
            values[n] = model.apply(inputs[n]).clone();
            Checks.length("forward model's result", values[n].length, outputs);
        }
        return values;
    }

    @Override
    public float[][] pullback(float[][] inputs, float[][] labels, float[][] cotangents) {
        float[][] gradients = new float[inputs.length][];
        for (int n = 0; n < gradients.length; n++) {
            gradients[n] = model.pullback(inputs[n], cotangents[n]).clone();
            Checks.length("forward model's pullback", gradients[n].length, inputs[n].length);
        }
        return gradients;
    }
}
