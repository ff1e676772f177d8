package ai.djl.mlvamp.internal.vamp;

/** The tuned values of ML-VAMP, all of which are our additions to the paper. */
public final class VampTuning {

    // When to stop

    /** Trained decoders seldom gain from more. */
    public static final int PLAIN_ITERATIONS = 50;

    /** The change that ends a run, in posterior standard deviations. */
    static final double PLAIN_TOLERANCE = 0.01;

    // Damping

    /** The share of each new message that a row takes at first. */
    static final double FIRST_STEP = 0.6;

    /** Below this a row only stalls. */
    static final double LEAST_STEP = 0.3;

    /** Above this, messages oscillate on trained weights. */
    static final double MOST_STEP = 0.85;

    /** The factor on the step when the estimate turns back on itself. */
    static final double SHORTEN = 0.8;

    /** The factor while it keeps its course. */
    static final double LENGTHEN = 1.1;

    /** The cosine between two moves that counts as keeping the course. */
    static final double ON_COURSE = 0.5;

    // Starting

    /** The nudge, in standard deviations, that lets a likelihood with no sign choose one. */
    static final double SYMMETRY_BREAKING = 0.1;

    private VampTuning() {}
}
