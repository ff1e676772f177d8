package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.List;

/**
 * The inverse of a last sigmoid or tanh, which an engine does not stop before. Followed by that
 * function it changes nothing, and lets the likelihood work on logits, as for an import.
 *
 * @param low the lower bound: 0 for a sigmoid, or −1 for tanh
 */
record Unsquash(int low) implements Activation {

    /** Floats resolve about this much beside 1, and far less beside 0. */
    private static final double BESIDE_ONE = 6e-8;

    private static final double BESIDE_ZERO = 1e-30;

    Activation squash() {
        return low == 0 ? Activations.SIGMOID : Activations.TANH;
    }

    @Override
    public String name() {
        return low == 0 ? "logit" : "atanh";
    }

    @Override
    public List<Double> kinks() {
        return List.of(low + (low == 0 ? BESIDE_ZERO : BESIDE_ONE), 1 - BESIDE_ONE);
    }

    @Override
    public double value(double x) {
        return Math.log(above(x) / below(x)) / (1 - low);
    }

    @Override
    public double slope(double x) {
        return 1 / (above(x) * below(x));
    }

    private double above(double x) {
        return Math.max(x - low, low == 0 ? BESIDE_ZERO : BESIDE_ONE);
    }

    private static double below(double x) {
        return Math.max(1 - x, BESIDE_ONE);
    }
}
