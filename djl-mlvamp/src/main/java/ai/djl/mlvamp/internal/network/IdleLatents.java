package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * The latent values that a generator all but ignores, as a trained VAE does with many of its own.
 * The refinement carries no covariance for them while the data say next to nothing about them. This
 * is not in the paper. Immutable, and its arrays are shared.
 */
public final class IdleLatents {
    private static final int DRAWS = 32;

    /** If no value looks idle after so many draws, more would only cost time. */
    private static final int FIRST_DRAWS = 4;

    private static final float NUDGE = 0.25f;

    /** Idle values together move the signal by under this share of what all the values do. */
    private static final double IDLE_SHARE = 0.01;

    /** An idle value is also this much weaker than the average of the others. */
    private static final double WEAKNESS = 0.01;

    /** Past this precision from the data, against the prior's 1, an idle value counts again. */
    private static final double MOST_PRECISION = 0.5;

    /** The same holds if the data pull one this many of the prior's standard deviations out. */
    private static final double MOST_GRADIENT = 2;

    /** The values that are not idle, in order. */
    public final int[] active;

    public final int[] idle;

    /** The strongest idle value's effect, over the sum of the active ones'. */
    private final double strength;

    private IdleLatents(double[] effects) {
        double[] sorted = Arrays.stream(effects).sorted().toArray();
        double total = Arrays.stream(sorted).sum();
        double below = 0;
        double strongest = -1;
        double rest = total;
        for (int k = 0; k + 1 < sorted.length; k++) {
            below += sorted[k];
            if (below < IDLE_SHARE * total
                    && sorted[k] < WEAKNESS * (total - below) / (sorted.length - k - 1)) {
                strongest = sorted[k];
                rest = total - below;
            }
        }
        double bound = strongest;
        active = IntStream.range(0, effects.length).filter(i -> !(effects[i] <= bound)).toArray();
        idle = IntStream.range(0, effects.length).filter(i -> effects[i] <= bound).toArray();
        strength = idle.length == 0 ? 0 : strongest / rest;
    }

    /** Returns the same for a latent in which every value counts. */
    public static IdleLatents none(int size) {
        return new IdleLatents(new double[size]);
    }

    /** Measures each value's effect: the mean squared move of the signal when it is nudged. */
    static IdleLatents of(Network network) {
        int labels = network.generator.conditionSize();
        Pipeline pipeline = new Pipeline(network.programs, new Workspace());
        RandomGenerator random = new SplittableRandom(0);
        double[] effects = new double[network.latent.size()];
        for (int draw = 0; draw < DRAWS; draw++) {
            if (draw == FIRST_DRAWS && new IdleLatents(effects).idle.length == 0) {
                break;
            }
            float[] label = new float[labels];
            if (labels > 0) {
                label[draw % labels] = 1;
            }
            float[] point = network.latent.samplePrior(random);
            float[] centre = network.link.apply(pipeline.forward(new float[][] {point}, label)[0]);
            for (int first = 0; first < effects.length; first += pipeline.rowsPerPass()) {
                float[][] nudged =
                        new float[Math.min(pipeline.rowsPerPass(), effects.length - first)][];
                for (int n = 0; n < nudged.length; n++) {
                    nudged[n] = point.clone();
                    nudged[n][first + n] += NUDGE;
                }
                float[][] preactivations = pipeline.forward(nudged, label);
                for (int n = 0; n < nudged.length; n++) {
                    effects[first + n] +=
                            Vectors.squaredDistance(network.link.apply(preactivations[n]), centre);
                }
            }
        }
        return new IdleLatents(effects);
    }

    /**
     * Returns whether a row's data have come to bear on the idle values.
     *
     * @param precision the sum of the precisions that the data give the active values
     * @param gradient the log-likelihood's slope in each latent value
     */
    public boolean areInformed(double precision, float[] gradient) {
        boolean informed = strength * precision > MOST_PRECISION;
        for (int i : idle) {
            informed |= Math.abs(gradient[i]) > MOST_GRADIENT;
        }
        return informed;
    }
}
