package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;

/** What DJL calls Mish: x·tanh(log₂(1 + eˣ)). Other frameworks take the natural logarithm. */
record BinaryMish() implements Activation {
    private static final double LN_2 = Math.log(2);

    @Override
    public String name() {
        return "djl_mish";
    }

    @Override
    public double value(double x) {
        return x * gate(x);
    }

    @Override
    public double slope(double x) {
        double gate = gate(x);
        return gate + x * (1 - gate * gate) * Activations.SIGMOID.value(x) / LN_2;
    }

    private static double gate(double x) {
        return Math.tanh(Activations.SOFTPLUS.value(x) / LN_2);
    }
}
