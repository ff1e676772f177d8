package ai.djl.mlvamp.internal.residual;

import java.util.random.RandomGenerator;

/** The correlation C between the residuals of a row's values. Immutable. */
interface Correlation {

    /** Returns one entry of C. */
    double between(int one, int other);

    /** Returns the seen values that a hidden one is best guessed from. */
    int[] informants(int index, boolean[] seen);

    /**
     * Returns a few seen values before another, given which it is nearly independent of the rest.
     */
    int[] predecessors(int index, boolean[] seen);

    /** Returns C·x. */
    float[] times(float[] x);

    /** Draws from N(0, C). */
    float[] draw(RandomGenerator random);

    /** Returns sums over the neighbours of each value, with whom it can pool an estimate. */
    float[] pooled(float[] x);

    /** Returns how many draws give a variance to about a quarter of its size, once pooled. */
    int drawsForVariance();
}
