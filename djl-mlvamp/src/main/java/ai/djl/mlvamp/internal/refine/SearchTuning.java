package ai.djl.mlvamp.internal.refine;

/** The tuned values of the search for modes. */
final class SearchTuning {

    // The bank of starts

    /** The size of the bank of prior draws for a cheap generator. */
    static final int MOST_BANK_DRAWS = 2048;

    /** Its size for a costly one. */
    static final int LEAST_BANK_DRAWS = 32;

    /** The multiply-adds that decoding it may take. */
    static final long BANK_WORK = 10_000_000_000L;

    /** A conditional generator's bank serves one label, and so gets about one solve's work. */
    static final long LABEL_WORK = 200_000_000;

    /**
     * Sets the radius within which draws are alike: a third of the prior's spread for two values.
     */
    static final double RADIUS_GAIN = 0.03;

    // How many starts

    /** With so few latent values, posteriors often have several modes, and a bank finds them. */
    static final int SMALL_LATENT = 4;

    static final int SMALL_LATENT_STARTS = 8;
    static final int COSTLY_STARTS = 2;
    static final long COSTLY_WORK = 20_000_000;
    static final int MOST_RESTARTS = 3;
    static final int SIGN_BLIND_RESTARTS = 7;

    static final double START_VARIANCE = 0.3;

    /** Narrow enough to stay in the start's own basin. */
    static final double SMALL_LATENT_VARIANCE = 0.01;

    // Importance sampling

    /** With more latent values, too few draws carry the weight. */
    static final int MOST_REWEIGHED_LATENT = 10;

    /** With more multiply-adds in a pass, the draws cost more than the climb. */
    static final long MOST_REWEIGHED_WORK = 50_000;

    /** The draws for importance sampling. */
    static final int WEIGHED_DRAWS = 512;

    /** Every so many pairs come from the prior, which bounds the weights. */
    static final int PRIOR_EVERY = 4;

    /** The others are this much wider than the modes. */
    static final float WIDENING = 1.25f;

    /** With fewer effective draws, the modes' own moments are better. */
    static final double LEAST_EFFECTIVE_DRAWS = 32;

    // Annealing

    /** Below this signal-to-noise ratio, a Gaussian is wide enough all the same. */
    static final double SHARP_SNR = 20;

    /** With more multiply-adds in a pass, a row would take over a few seconds. */
    static final long MOST_ANNEALED_WORK = 5_000_000;

    static final int ANNEALED_CHAINS = 24;

    /** The trajectories over which the likelihood is brought in. */
    static final int COOLING_ROUNDS = 36;

    /** They double up to this while too many chains get stuck, as they do without signs. */
    static final int MOST_COOLING_ROUNDS = 144;

    /** The trajectories that follow those, and again the ones whose ends are kept. */
    static final int SETTLING_ROUNDS = 4;

    static final int LEAPFROGS = 16;

    /** The first step, in the prior's standard deviations. */
    static final double FIRST_STEP = 0.2;

    /** A chain is stuck if its energy is this many standard deviations above the best one's. */
    static final double STUCK_SDS = 7;

    /**
     * Chains whose trajectories span less of the prior's standard deviation stay where cooling left
     * them.
     */
    static final double LEAST_TRAJECTORY = 0.1;

    /** Fewer chains than this say little of the spread. */
    static final int LEAST_CHAINS = 3;

    private SearchTuning() {}
}
