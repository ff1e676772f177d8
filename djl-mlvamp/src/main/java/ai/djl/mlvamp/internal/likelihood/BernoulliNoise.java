package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;

/**
 * What a row learns under cross-entropy: the level of its ground, and a temperature. On a chain,
 * {@link BernoulliTerm} gathers the sums for both while it visits the values anyway.
 */
final class BernoulliNoise extends NoiseModel {

    /**
     * The temperature is this many times Pearson's dispersion, as the residuals are far from
     * independent.
     */
    static final double CAUTION = 10;

    /** The ground at the start. A value below it counts as blank. */
    static final double FIRST_GROUND = 0.02;

    private static final double LEAST_GROUND = 1e-4;
    private static final double MOST_GROUND = 0.45;

    /** With fewer values, the latent can fit them all whatever their noise. */
    private static final int LEAST_FOR_COOLING = 100;

    // The most that one step of each route lowers the temperature by. Sampled steps are short.
    private static final double SAMPLED_COOLING = 0.8;
    private static final double REFINED_COOLING = 0.3;

    private static final double LEAST_TEMPERATURE = 2e-3;

    /** Keeps a saturated value's variance above zero. */
    private static final float LEAST_VARIANCE = 1e-3f;

    final boolean learnsGround;
    private final boolean learnsTemperature;
    private final double gain;

    /** Takes the factor from u to the logit. */
    BernoulliNoise(double gain, boolean learnsGround, boolean learnsTemperature) {
        super(Source.IMPLIED, 1);
        this.gain = gain;
        this.learnsGround = learnsGround;
        this.learnsTemperature = learnsTemperature;
    }

    @Override
    public Noise start() {
        Noise noise = super.start();
        noise.setGround(learnsGround ? FIRST_GROUND : 0);
        return noise;
    }

    @Override
    void learn(Observation row, Noise noise, float[] u, float[] opposite) {
        if (!learnsTemperature) {
            return;
        }
        int size = row.values.length;
        float[] one = Logistic.values((float) gain, u, size);
        float[] other = Logistic.values((float) gain, opposite, size);
        if (learnsGround) {
            float[] ofGround = new float[size];
            addGroundShares(ofGround, row.values, one, (float) noise.ground());
            addGroundShares(ofGround, row.values, other, (float) noise.ground());
            double sum = Vectors.sum(ofGround, row.observed) / 2;
            learnGround(row, noise, sum, sum);
        }
        cool(row, noise, Vectors.midpoint(one, other), SAMPLED_COOLING);
    }

    /**
     * Takes a step on the ground a, given Σ y·r and Σ y·r² for its shares r = σ(log a − l). EM sets
     * a / (1 − a) to the first over Σ (1 − y). That crawls towards a ground of zero, so a fall
     * takes Newton's step in log a, which is longer by the ratio of the sums. Equal sums give EM's
     * step.
     */
    void learnGround(Observation row, Noise noise, double ofGround, double squares) {
        if (learnsGround && ofGround >= 0) {
            double blank = row.observed.length - row.total;
            double ground = ofGround / (ofGround + blank + 1e-9);
            if (ground < noise.ground() && squares < ofGround) {
                ground = noise.ground() * Math.pow(ground / noise.ground(), ofGround / squares);
            }
            noise.setGround(Math.min(MOST_GROUND, Math.max(LEAST_GROUND, ground)));
        }
    }

    /** Takes the refinement's step on the temperature, given each value's probability. */
    void learnTemperature(Observation row, Noise noise, float[] p) {
        if (learnsTemperature) {
            cool(row, noise, p, REFINED_COOLING);
        }
    }

    /** Adds y·σ(log a − l), given p = σ(l). */
    private static void addGroundShares(float[] sum, float[] y, float[] p, float ground) {
        for (int i = 0; i < p.length; i++) {
            float part = ground * (1 - p[i]);
            sum[i] += y[i] * part / (part + p[i]);
        }
    }

    /**
     * Lowers the temperature by no more than a factor. Its target follows the squared residuals
     * over the p·(1 − p) that cross-entropy assumes.
     */
    private static void cool(Observation row, Noise noise, float[] p, double factor) {
        float ground = (float) noise.ground();
        float squares = 0;
        float variances = Float.MIN_NORMAL;
        for (int i : row.observed) {
            float mean = p[i] + ground * (1 - p[i]);
            squares += (row.values[i] - mean) * (row.values[i] - mean);
            variances += mean * (1 - mean) + LEAST_VARIANCE;
        }
        double target = Math.max(CAUTION * squares / variances, LEAST_TEMPERATURE);
        // Blanks fit exactly at any temperature, so it takes a whole mark to show one.
        boolean shows = row.observed.length >= LEAST_FOR_COOLING && row.total >= 1;
        if (shows && target < noise.dispersion()) {
            noise.setDispersion(Math.max(target, factor * noise.dispersion()));
        }
    }
}
