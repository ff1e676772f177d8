package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * One factor p(y | u) of a row's likelihood, where y is some or all of its measured values, and u
 * is the network's output before its link. The four abstract methods serve the sampled route, Adam,
 * SGLD, the learning of the noise and the test of the fit. ML-VAMP also needs {@link
 * GaussianIntegrals}. Immutable.
 */
public interface Term {

    /** Returns −log p(y | u), up to a constant. */
    double energy(Observation row, Noise noise, float[] u);

    /**
     * Sets, at its observed values, the log-likelihood's gradient in u and, if asked, the square
     * root of a curvature to go with it. Hidden values are left alone, or set to zero.
     */
    void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root);

    /**
     * Returns twice the log density of the data under a perfect fit, less that under some noiseless
     * values in the user's units.
     */
    double deviance(Observation row, Noise noise, float[] clean);

    /**
     * Returns the log density of the data under a perfect fit, with every constant. Less half the
     * deviance at some noiseless values, it is the log-likelihood there.
     */
    default double logPeak(Observation row, Noise noise, float[] clean) {
        return 0;
    }

    /** Returns this term as a variance function, if it is one. */
    default Optional<QuasiLikelihood> quasi(Observation row, Noise noise) {
        return Optional.empty();
    }

    /** Replaces noiseless values by a draw of the measured ones. */
    void draw(Noise noise, float[] values, RandomGenerator random);

    /** Replaces the mean and the variance of noiseless values by those of measured ones. */
    default void predict(Noise noise, float[] mean, float[] variance) {}

    /** Checks a new row's values, and converts them to this term's units, in place. */
    default void encode(Observation row) {}
}
