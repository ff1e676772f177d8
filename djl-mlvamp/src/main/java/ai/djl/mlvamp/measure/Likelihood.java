package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linalg.Checks;
import java.io.Serializable;
import java.util.Arrays;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;

/** How each measured value y arises from its noiseless value x. Immutable. */
public final class Likelihood implements Serializable {

    private static final long serialVersionUID = 1L;

    /** The families of likelihood. */
    public enum Kind {
        /** y = x + noise. */
        GAUSSIAN,
        /** Cross-entropy between y and a sigmoid or tanh output x; y may be grey. */
        BERNOULLI,
        /** y = sign(x + noise), as ±1 or as 0 and 1. */
        PROBIT,
        /** y = |x| + noise. */
        MAGNITUDE,
        /** y is a count with the mean exposure·x. */
        POISSON,
        /** A {@link Density} of the user's. */
        CUSTOM
    }

    private final Kind kind;
    private final double noiseStd;
    private final boolean learnsGround;
    private final double @Nullable [] noiseStds;

    private final @Nullable Density density;

    private Likelihood(Kind kind, double noiseStd) {
        this(kind, noiseStd, false, null, null);
    }

    private Likelihood(
            Kind kind,
            double noiseStd,
            boolean learnsGround,
            double @Nullable [] noiseStds,
            @Nullable Density density) {
        this.density = density;
        this.noiseStds = noiseStds;
        this.learnsGround = learnsGround;
        this.kind = kind;
        this.noiseStd = noiseStd;
    }

    /**
     * Returns y = x + N(0, noiseStd²). The noise is the sensor's alone, and the generator's own
     * error is learned on top of it.
     */
    public static Likelihood gaussian(double noiseStd) {
        return new Likelihood(Kind.GAUSSIAN, Checks.nonNegative("noiseStd", noiseStd));
    }

    /** Returns such noise with a level for each measured value, as for a table's columns. */
    public static Likelihood gaussianByColumn(double... noiseStds) {
        Checks.positive("The number of noise levels", noiseStds.length);
        return new Likelihood(
                Kind.GAUSSIAN,
                Double.NaN,
                false,
                Arrays.stream(noiseStds)
                        .map(std -> Checks.positive("A column's noiseStd", std))
                        .toArray(),
                null);
    }

    /**
     * Returns Gaussian noise whose level the model gives, by a log-variance head or a calibration,
     * or that is else learned for each sample by EM.
     */
    public static Likelihood gaussianOfUnknownNoise() {
        return new Likelihood(Kind.GAUSSIAN, Double.NaN);
    }

    /** Returns the cross-entropy that VAEs are trained with, for a sigmoid or tanh output. */
    public static Likelihood bernoulli() {
        return new Likelihood(Kind.BERNOULLI, Double.NaN);
    }

    /**
     * Returns that cross-entropy for pictures whose background is not quite blank, as in scans. The
     * mean of y is a + (1 − a)·x, where the ground a is learned for each sample.
     */
    public static Likelihood bernoulliWithGround() {
        return new Likelihood(Kind.BERNOULLI, Double.NaN, true, null, null);
    }

    /** Returns one-bit measurements, y = sign(x + N(0, noiseStd²)). */
    public static Likelihood probit(double noiseStd) {
        return new Likelihood(Kind.PROBIT, Checks.nonNegative("noiseStd", noiseStd));
    }

    /** Returns y = |x| + N(0, noiseStd²), as in real phase retrieval. */
    public static Likelihood magnitude(double noiseStd) {
        return new Likelihood(Kind.MAGNITUDE, Checks.nonNegative("noiseStd", noiseStd));
    }

    /** Returns counts, as of photons, with the mean exposure·x. */
    public static Likelihood poisson(double exposure) {
        return new Likelihood(
                Kind.POISSON,
                Double.NaN,
                false,
                null,
                new Poisson(Checks.positive("exposure", exposure)));
    }

    /** Returns a likelihood of your own. Such problems take the sampled route. */
    public static Likelihood of(Density density) {
        return new Likelihood(
                Kind.CUSTOM, Double.NaN, false, null, Objects.requireNonNull(density));
    }

    /** Returns the density of a Poisson or custom likelihood. */
    public Optional<Density> density() {
        return Optional.ofNullable(density);
    }

    /** Returns the family. */
    public Kind kind() {
        return kind;
    }

    /** Returns the noise's standard deviation, unless it is learned or the family has none. */
    public OptionalDouble noiseStd() {
        return Double.isNaN(noiseStd) ? OptionalDouble.empty() : OptionalDouble.of(noiseStd);
    }

    /** Returns the noise level of each output if they were given by column, and else nothing. */
    public double[] noiseStds() {
        return noiseStds == null ? new double[0] : noiseStds.clone();
    }

    /** Returns whether each sample's ground is learned. */
    public boolean learnsGround() {
        return learnsGround;
    }

    @Override
    public String toString() {
        return kind.name().toLowerCase(Locale.ROOT)
                + (learnsGround ? " with a learned ground" : "")
                + (Double.isNaN(noiseStd) ? "" : " with noise " + noiseStd);
    }
}
