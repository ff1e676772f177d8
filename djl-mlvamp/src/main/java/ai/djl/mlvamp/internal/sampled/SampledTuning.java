package ai.djl.mlvamp.internal.sampled;

/** The tuned values of the sampled route. */
final class SampledTuning {

    // The length of a step

    /** The share of a whole natural-gradient step that the first rounds take. */
    static final double RATE = 0.5;

    /** The last round's rate falls to about this share of that. */
    static final double LEAST_RATE_SHARE = 0.1;

    /** The longest step, as a root mean square in the prior's standard deviations. */
    static final double LONGEST_STEP = 0.3;

    /** A given noise variance starts at this many times the squared miss that it leaves. */
    static final double TEMPERING_GAIN = 4;

    // The precision

    /** Sketches are averaged over at least this many steps. */
    static final double LEAST_MEMORY = 14;

    /** The average also spans this share of the run so far. */
    static final double MEMORY_PER_STEP = 0.15;

    /** It grows to this many steps for each latent value. */
    static final double MEMORY_PER_VALUE = 0.5;

    // When to stop

    /** Only a rough posterior needs as many. */
    static final int DEFAULT_STEPS = 300;

    /** The distance from the optimum that ends a run, in posterior standard deviations. */
    static final double DEFAULT_TOLERANCE = 0.15;

    /** The steps in a round. Shorter rounds stop before the mean has arrived. */
    static final int FIRST_LENGTH = 7;

    /** Rounds double up to this length. */
    static final int MOST_LENGTH = 28;

    /** The last round is this much longer. With less, both the error and the error bars suffer. */
    static final int AVERAGING = 14;

    /**
     * It also has this many steps for each latent value, and so about one sketch for each. With 100
     * values, that lowers the error by about 2%.
     */
    static final double LAST_STEPS_PER_VALUE = 2.0 / 3;

    /** It has no more than this, since each of its steps leaves a vector of the signal's size. */
    static final int MOST_LAST_LENGTH = 70;

    /**
     * This share of the last round only decodes its draws, since the steps would be tiny by then.
     */
    static final double RESTING_SHARE = 1.0 / 3;

    /**
     * A steady round may drift by this share of its sampling noise, as gradients near an optimum
     * partly cancel.
     */
    static final double NOISE_ALLOWANCE = 0.7;

    /** The most variance that a round's noise may leave in the mean, over the posterior's. */
    static final double MOST_JITTER = 0.5;

    /** With more than this even in the longest rounds, the run has not converged. */
    static final double MOST_FINAL_JITTER = 2;

    // Sharp posteriors

    /** Sketches misjudge a precision whose log determinant passes this for each latent value. */
    static final double SHARP_FOR_EACH_VALUE = 1.5;

    /** It must also pass this in all, since a few values are soon sketched well. */
    static final double SHARP_IN_ALL = 20;

    /**
     * With this many measured values for each latent one, a learned noise is mostly misfit, and not
     * spread.
     */
    static final int AMPLE_DATA = 10;

    /** If that noise then falls to this share, the data lie close to the model. */
    static final double CLOSE_FALL = 1.0 / 3;

    /** The steps under a measured precision that bring the mean and the noise to rest. */
    static final int ARRIVAL = 5;

    /** The steps in the last round after them. */
    static final int MEASURED_LENGTH = 10;

    /** The pairs of perturbed draws that finish a sharp row. */
    static final int SHARP_PAIRS = 4;

    /**
     * Draws start this many of the prior's standard deviations apart from the mean. From nearer,
     * the kinks of a ReLU hold them in.
     */
    static final float SCATTER = 0.1f;

    /**
     * A posterior is rough if its draws lie this far from those of its Gaussian, as a share of
     * their variance. Local optima then hold them in.
     */
    static final double MOST_DEPARTURE = 2.0 / 3;

    // Perturbed draws

    /**
     * With no Gaussian, there are enough pairs to draw this many latent values, and at least two.
     */
    static final int DRAWN_VALUES = 4096;

    /** They stop at this many. */
    static final int MOST_PAIRS = 8;

    /** The mode only gives the draws a common start, so it is found to this looser tolerance. */
    static final double MODE_TOLERANCE = 0.3;

    /** Its start is moved by this many of the prior's standard deviations. */
    static final float NUDGE = 0.01f;

    /** The most iterations of ML-VAMP, where a chain lets it give that start. */
    static final int WARM_START_ITERATIONS = 30;

    /** The moves that L-BFGS remembers. */
    static final int SECANTS = 30;

    /** A large latent gains nothing from more than this, and each costs two products. */
    static final int LARGE_SECANTS = 6;

    /**
     * How far its steps go towards their longer scale. At a third, a smooth network needs a sixth
     * more passes.
     */
    static final double LENGTHENING = 0.2;

    /** A descent has settled when this many steps together gain less than the tolerance. */
    static final int JUDGED_STEPS = 3;

    /** A step that fails below this share of its length counts as one that gains nothing. */
    static final double LEAST_LENGTH = 0.3;

    /** The steps on the noise after each descent of the first pair. */
    static final int NOISE_STEPS = 10;

    /** The noise has settled when those change the logarithm of its variance by less than this. */
    static final double LEAST_NOISE_CHANGE = 0.04;

    /** The steps towards the mode between two estimates of the residual. */
    static final int STEPS_BETWEEN_RESIDUALS = 25;

    /** What chance may add to a draw's miss, however small the latent. */
    static final double STUCK_NATS = 10;

    /** The fewest products with the precision that estimate its log determinant. */
    static final int LEAST_LANCZOS_STEPS = 5;

    /** Chance explains a large latent's power up to this many standard deviations. */
    static final double CHANCE_SDS = 1.5;

    /** It is judged as if the data settled this share of it at least, since less shows little. */
    static final double LEAST_INFORMED = 0.3;

    private SampledTuning() {}
}
