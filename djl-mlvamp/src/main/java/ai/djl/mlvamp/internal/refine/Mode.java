package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.problem.Estimate;
import java.util.List;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/**
 * A fit, and its moments in the user's units, which are worked out when first needed.
 *
 * @param draws latents that serve as samples better than the fit's Gaussian would, or none
 */
public record Mode(Fit fit, Supplier<Estimate> estimate, List<float[]> draws) {

    /** Creates a mode whose samples come from its Gaussian. */
    public Mode(Fit fit, Supplier<Estimate> estimate) {
        this(fit, estimate, List.of());
    }

    /** Returns this mode with its own samples. */
    public Mode withDraws(List<float[]> latents) {
        return new Mode(fit, estimate, latents);
    }

    /** Returns the latent of one sample, by its number. */
    public float[] sample(int number, RandomGenerator random) {
        return draws.isEmpty() ? fit.belief().sample(random) : draws.get(number);
    }
}
