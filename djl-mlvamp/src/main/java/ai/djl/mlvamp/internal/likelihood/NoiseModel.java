package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;

/** Where a row's {@link Noise} starts, and how it is learned from the row's misses. Immutable. */
public class NoiseModel {
    /** With fewer measured values than this for each latent value, distant latents fit alike. */
    public static final double LEAST_MEASURED_FOR_EACH = 1.5;

    /** The share of the way to a pair of draws' estimate that one step takes. */
    private static final double RATE = 0.3;

    /** The same for the allowance for smooth misses, whose estimate is noisier. */
    private static final double ALLOWANCE_RATE = 0.1;

    /** Where the dispersion comes from. */
    public enum Source {
        /**
         * From the user or a calibration, so that a misfit can be judged against it. A row may add
         * a residual.
         */
        KNOWN,
        /** From each row, as the variance of additive noise. */
        LEARNED,
        /** From the family itself, as with cross-entropy. */
        IMPLIED
    }

    /** What a row's misses say of its dispersion. */
    private interface Estimator {
        /**
         * Takes two values of u on opposite sides of its mean, and the variance that they leave
         * out.
         */
        double dispersion(
                Observation row, Noise noise, float[] u, float[] opposite, double variance);
    }

    public final Source source;

    /** The dispersion of the model's own data, if it is known. */
    public final OptionalDouble usual;

    /** The dispersion that no row goes below. */
    public final double least;

    private final double start;
    private final @Nullable Estimator estimator;
    private final @Nullable Smoothness smoothness;

    /** Creates a model that keeps one dispersion. */
    NoiseModel(Source source, double dispersion) {
        this(source, OptionalDouble.of(dispersion), dispersion, dispersion, null, null);
    }

    private NoiseModel(
            Source source,
            OptionalDouble usual,
            double start,
            double least,
            @Nullable Estimator estimator,
            @Nullable Smoothness smoothness) {
        this.source = source;
        this.usual = usual;
        this.start = start;
        this.least = least;
        this.estimator = estimator;
        this.smoothness = smoothness;
    }

    /**
     * Returns a dispersion that EM learns for each row. It could chase an overfit to zero, and so
     * has a floor.
     */
    static NoiseModel learned(OptionalDouble usual, double start, double least) {
        return new NoiseModel(
                Source.LEARNED,
                usual,
                Math.max(start, least),
                least,
                NoiseModel::expectedDeviance,
                null);
    }

    /**
     * Returns a known dispersion, on top of which a row learns its residual. That is the part of
     * its deviance that the known noise cannot have given, so it vanishes on the model's own data.
     *
     * @param usualDeviance the mean deviance of a value under the known noise
     * @param latentSize too few values for it cannot show a residual, as a miss is then more likely
     *     a local optimum
     * @param caution the most that the residual is multiplied by, since its values are far from
     *     independent
     */
    static NoiseModel withResidual(
            double dispersion, double usualDeviance, int latentSize, double caution) {
        return known(
                dispersion,
                (row, noise, u, opposite, variance) -> {
                    int count = row.numbers.length;
                    if (count < LEAST_MEASURED_FOR_EACH * latentSize) {
                        return dispersion;
                    }
                    // Draws of a Gaussian leave a curved posterior, so only their midpoint's miss
                    // counts.
                    double deviance =
                            row.meanDeviance(row.startingNoise(), Vectors.midpoint(u, opposite));
                    double residual = deviance / usualDeviance - Deviance.bound(count) / count;
                    // With more caution, the misses that a wider noise leaves would keep it wide.
                    return dispersion
                            * (1 + Math.min(caution, (double) count / latentSize) * residual);
                });
    }

    /**
     * Returns the known noise before a sign, on top of which a row learns its residual from the
     * share of its signs that are wrong.
     *
     * @param power the mean square of the prior's noiseless values. The row's own will not do,
     *     since signs leave its scale free, and the two would shrink together.
     */
    static NoiseModel ofSigns(double dispersion, double power, int latentSize) {
        double sure = ProbitTerm.sure(latentSize) * dispersion;
        return known(
                dispersion,
                (row, noise, u, opposite, variance) -> {
                    float[] apart = Vectors.picked(Vectors.plus(u, -1, opposite), row.observed);
                    double scatter =
                            Vectors.dot(apart, apart) / (4 * apart.length) + Float.MIN_NORMAL;
                    double shown =
                            power * ProbitTerm.noiseShown(row, Vectors.midpoint(u, opposite));
                    boolean hasResidual = shown > sure + scatter + variance;
                    // A sign has no slope, so draws need a noise of half their own variance at
                    // least.
                    return Math.max(hasResidual ? shown : 0, scatter / 2);
                });
    }

    private static NoiseModel known(double dispersion, Estimator estimator) {
        return new NoiseModel(
                Source.KNOWN,
                OptionalDouble.of(dispersion),
                dispersion,
                dispersion,
                estimator,
                null);
    }

    /** Returns this model for pictures, if those are what it measures. */
    NoiseModel allowingFor(@Nullable Smoothness misses) {
        return new NoiseModel(source, usual, start, least, estimator, misses);
    }

    /** Returns whether every row keeps the noise that it starts with. */
    public final boolean isFixed() {
        return estimator == null;
    }

    /** Returns the noise as given, or where learning it starts. */
    public Noise start() {
        return new Noise(start);
    }

    /** Returns the noise of the model's own data, or says how to state it. */
    public final Noise known() {
        if (usual.isEmpty()) {
            throw new IllegalArgumentException(
                    "Simulation and error prediction need a known noise level; set noiseStd");
        }
        return new Noise(usual.getAsDouble());
    }

    /** Takes a step, given two draws of u on opposite sides of its mean. */
    void learn(Observation row, Noise noise, float[] u, float[] opposite) {
        step(row, noise, u, opposite, 0, false);
    }

    /** Takes a step, given the mean of u and its average variance. */
    final void learn(Observation row, Noise noise, float[] mean, double variance) {
        step(row, noise, mean, mean, variance, true);
    }

    private void step(
            Observation row,
            Noise noise,
            float[] u,
            float[] opposite,
            double variance,
            boolean whole) {
        double estimate =
                estimator == null
                        ? Double.NaN
                        : estimator.dispersion(row, noise.plain(), u, opposite, variance);
        if (!Double.isFinite(estimate)) {
            return;
        }
        double level =
                Math.max(least, noise.level() + (whole ? 1 : RATE) * (estimate - noise.level()));
        double allowance = 0;
        if (smoothness != null) {
            Noise white = row.knowsNoise() ? start() : new Noise(level);
            allowance =
                    smoothness.learn(noise, whole ? 1 : ALLOWANCE_RATE, row, white, u, opposite);
        }
        noise.setDispersion(level, allowance);
    }

    /** The deviance of a Gaussian u exceeds its mean's by its variance times the curvature. */
    private static double expectedDeviance(
            Observation row, Noise noise, float[] u, float[] opposite, double variance) {
        if (variance == 0) {
            return noise.dispersion()
                    * (row.meanDeviance(noise, u) + row.meanDeviance(noise, opposite))
                    / 2;
        }
        float[] root = new float[u.length];
        row.differentiate(noise, u, new float[u.length], root);
        return noise.dispersion()
                * (row.meanDeviance(noise, u)
                        + variance * Vectors.dot(root, root) / row.numbers.length);
    }
}
