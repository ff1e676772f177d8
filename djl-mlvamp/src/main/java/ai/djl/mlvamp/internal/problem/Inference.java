package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.likelihood.Noise;
import java.util.List;
import java.util.function.DoubleSupplier;

/**
 * What a route found for one row.
 *
 * @param components the modes, the heaviest first; none from a route that finds no spread
 * @param draws latents from the posterior, in the solvers' coordinates
 * @param trace ML-VAMP's latents along the way, if they were asked for
 * @param logEvidence gives a bound on log p(y), up to a constant
 */
public record Inference(
        Estimate estimate,
        Noise noise,
        Convergence convergence,
        List<Component> components,
        List<float[]> draws,
        List<float[]> trace,
        DoubleSupplier logEvidence) {

    /** Creates an inference with no trace, and whose evidence is never asked for. */
    public Inference(
            Estimate estimate,
            Noise noise,
            Convergence convergence,
            List<Component> components,
            List<float[]> draws) {
        this(estimate, noise, convergence, components, draws, List.of(), () -> Double.NaN);
    }

    /** One mode. */
    public record Component(double weight, Estimate estimate) {}

    /** Returns this inference, marked as having a rough spread. */
    public Inference asRough() {
        return ended(convergence.converged(), true);
    }

    /** Returns this inference, marked as converged and as having a sound spread. */
    public Inference asSettled() {
        return ended(true, false);
    }

    private Inference ended(boolean converged, boolean rough) {
        return new Inference(
                estimate,
                noise,
                new Convergence(convergence.iterations(), convergence.steps(), converged, rough),
                components,
                draws,
                trace,
                logEvidence);
    }

    /** Returns this inference with a trace. */
    public Inference withTrace(List<float[]> latents) {
        return new Inference(estimate, noise, convergence, components, draws, latents, logEvidence);
    }
}
