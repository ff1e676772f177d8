package ai.djl.mlvamp.internal.problem;

import java.util.OptionalDouble;
import java.util.OptionalInt;

/**
 * The user's options, as the routes read them.
 *
 * @param samples the number of draws of the latent that the user gets
 * @param draws that number, and any more that the hidden stages need
 */
public record Settings(
        OptionalInt iterations,
        OptionalInt refineSteps,
        OptionalInt starts,
        OptionalDouble damping,
        OptionalDouble tolerance,
        OptionalDouble learningRate,
        int restarts,
        int samples,
        int draws,
        long seed,
        boolean trace) {

    /** Returns whether nothing is asked that only an iterative route could do. */
    public boolean isDefault() {
        return iterations.isEmpty()
                && refineSteps.isEmpty()
                && starts.isEmpty()
                && damping.isEmpty()
                && tolerance.isEmpty()
                && !trace;
    }
}
