package ai.djl.mlvamp.solver;

/** The ways in which a solve can go. Files store a route as its {@link #code()}. */
public enum Route {
    /** The paper's ML-VAMP alone. */
    MLVAMP(0),
    /** ML-VAMP, and then our analytic refinement. */
    REFINED(1),
    /** Our sampled natural gradient, which works on any generator. */
    SAMPLED(2),
    /** Adam. */
    ADAM(3),
    /** Langevin dynamics. */
    SGLD(4),
    /** Our closed form, for a linear generator under Gaussian noise. */
    EXACT(5);

    private final int code;

    Route(int code) {
        this.code = code;
    }

    /** Returns the number that stands for this route in files. */
    public int code() {
        return code;
    }
}
