package ai.djl.mlvamp.internal.problem;

/**
 * How a run ended.
 *
 * @param iterations the number of ML-VAMP iterations, or of Adam or SGLD steps
 * @param steps the number of natural-gradient steps
 * @param rough whether the run found the posterior to be far from its Gaussian
 */
public record Convergence(int iterations, int steps, boolean converged, boolean rough) {

    /** Describes a run that found nothing against its Gaussian. */
    public Convergence(int iterations, int steps, boolean converged) {
        this(iterations, steps, converged, false);
    }
}
