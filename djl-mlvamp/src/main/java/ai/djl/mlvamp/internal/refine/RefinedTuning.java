package ai.djl.mlvamp.internal.refine;

/** The tuned values of the refined route. */
final class RefinedTuning {

    // What is refined

    /** Latent size times weights: a quarter of a step's arithmetic, with no unit skipped. */
    static final long MAX_DEFAULT_WORK = 1_000_000_000;

    /** A larger latent is refined only on request. */
    static final int MAX_DEFAULT_LATENT = 256;

    /** A larger one is never refined. */
    static final int MAX_LATENT = 2048;

    // The ML-VAMP iterations before it, where more would cost more than the steps that they save

    /** With one hidden layer of straight pieces. */
    static final int SHORT_WARM_START = 2;

    /**
     * With several, or with curved ones. After the short start, a dense GAN has 4% to 7% more
     * error.
     */
    static final int LONG_WARM_START = 10;

    /** Deeper chains have more local optima, and get a whole run of ML-VAMP. */
    static final int MAX_LAYERS_FOR_SHORT_START = 3;

    // When to stop

    /** Most rows need under ten. */
    static final int DEFAULT_REFINE_STEPS = 50;

    /** The step that ends a run, in posterior standard deviations. */
    static final double REFINE_TOLERANCE = 0.05;

    /**
     * Steps through two stages converge faster, so the last one leaves less undone. At 0.12 a run
     * saves about one step, but its error under a sparse mask rises by about 2%.
     */
    static final double SHALLOW_TOLERANCE = 0.075;

    // The length of a step

    /** A first linearisation over more of the prior than this is too coarse to help. */
    static final double MAX_START_VARIANCE = 0.3;

    /** Newton's step for an idle value that has nearly as much precision as it may. */
    static final float IDLE_STEP = 0.7f;

    /** The shortest share of a whole natural-gradient step. */
    static final double LEAST_STEP = 0.1;

    /** The least factor on that share after a move that fell short. */
    static final double STEP_GROWTH = 1.2;

    /** A move has overshot if the slope along it has become this share of what it was. */
    static final double OVERSHOOT = -0.2;

    /** The most of the last move that is repeated. */
    static final double MOST_MOMENTUM = 0.6;

    // Tempering

    /** A given noise variance starts at this many times the squared miss that it leaves. */
    static final double TEMPERING_GAIN = 8;

    /** A step this short has gained what its temperature offers. */
    static final double SETTLED = 0.4;

    // What is skipped

    /** The skipped outputs together hold under this share of the data's influence. */
    static final double DROPPED_SHARE = 0.05;

    /** Caps the average influence, so that a few very sharp outputs cannot crowd out the rest. */
    static final double STRONG_INFLUENCE = 0.1;

    /** A step is rough after one of over this many tolerances. */
    static final double FAR = 8;

    /** It takes a unit for flat this many standard deviations inside a flat part. */
    static final double ROUGH_FLAT_SDS = 1.5;

    /** It skips this share of the influence. */
    static final double ROUGH_SHARE = 0.55;

    /** The units of a fine step are held until the belief has moved by this many tolerances. */
    static final double LEEWAY = 13;

    private RefinedTuning() {}
}
