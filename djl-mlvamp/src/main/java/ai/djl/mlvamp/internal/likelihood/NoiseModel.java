package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.OptionalDouble;

/**
 * Where a row's {@link Noise} starts, and how it is learned from the row's deviance. As it is, it
 * learns nothing. Immutable.
 */
public class NoiseModel {

    /** The share of the way to a pair of draws' estimate that one step takes. */
    private static final double RATE = 0.3;

    /** With fewer measured values than this for each latent value, distant latents fit alike. */
    public static final double LEAST_MEASURED_FOR_EACH = 1.5;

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

    public final Source source;

    /** The dispersion of the model's own data, if it is known. */
    public final OptionalDouble usual;

    /** The dispersion that no row goes below. */
    public final double least;

    private final double start;

    NoiseModel(Source source, OptionalDouble usual, double start) {
        this(source, usual, start, start);
    }

    private NoiseModel(Source source, OptionalDouble usual, double start, double least) {
        this.least = least;
        this.source = source;
        this.usual = usual;
        this.start = start;
    }

    /** Returns a dispersion that holds for every row. */
    static NoiseModel fixed(double dispersion) {
        return new NoiseModel(Source.KNOWN, OptionalDouble.of(dispersion), dispersion);
    }

    /**
     * Returns a dispersion that EM learns for each row. It could chase an overfit to zero, and so
     * has a floor.
     */
    static NoiseModel learned(OptionalDouble usual, double start, double least) {
        return new NoiseModel(Source.LEARNED, usual, Math.max(start, least), least) {
            @Override
            void learn(Observation row, Noise noise, float[] u, float[] opposite) {
                double deviance =
                        (row.meanDeviance(noise, u) + row.meanDeviance(noise, opposite)) / 2;
                approach(noise, deviance * noise.dispersion(), least);
            }

            /**
             * The deviance of a Gaussian u exceeds its mean's by its variance times the curvature.
             */
            @Override
            void learn(Observation row, Noise noise, float[] mean, double variance) {
                float[] root = new float[mean.length];
                row.differentiate(noise, mean, new float[mean.length], root);
                double deviance =
                        row.meanDeviance(noise, mean)
                                + variance * Vectors.dot(root, root) / row.numbers.length;
                noise.setDispersion(Math.max(deviance * noise.dispersion(), least));
            }
        };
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
        return new NoiseModel(Source.KNOWN, OptionalDouble.of(dispersion), dispersion) {
            /**
             * Draws of a Gaussian leave a curved posterior, so only their midpoint's miss counts.
             */
            @Override
            void learn(Observation row, Noise noise, float[] u, float[] opposite) {
                approach(noise, supported(row, noise, Vectors.midpoint(u, opposite)), dispersion);
            }

            @Override
            void learn(Observation row, Noise noise, float[] mean, double variance) {
                noise.setDispersion(Math.max(dispersion, supported(row, noise, mean)));
            }

            private double supported(Observation row, Noise noise, float[] u) {
                if (row.numbers.length < LEAST_MEASURED_FOR_EACH * latentSize) {
                    return dispersion;
                }
                double bound = Deviance.bound(row.numbers.length) / row.numbers.length;
                double residual =
                        noise.dispersion() * row.meanDeviance(noise, u) / usualDeviance
                                - bound * dispersion;
                // With more, the misses that a wider noise leaves would keep it wide.
                double level =
                        dispersion
                                + Math.min(caution, (double) row.numbers.length / latentSize)
                                        * residual;
                return Double.isFinite(level) ? level : noise.dispersion();
            }
        };
    }

    /**
     * Returns the known noise before a sign. That has no slope, so the noise is kept at half the
     * draws' variance or more.
     */
    static NoiseModel smoothing(double variance) {
        return new NoiseModel(Source.KNOWN, OptionalDouble.of(variance), variance) {
            @Override
            void learn(Observation row, Noise noise, float[] u, float[] opposite) {
                double scatter =
                        Arrays.stream(row.observed)
                                .mapToDouble(i -> Math.pow((u[i] - opposite[i]) / 2, 2))
                                .average()
                                .orElse(0);
                approach(noise, scatter / 2 + Float.MIN_NORMAL, variance);
            }
        };
    }

    /** Returns whether every row keeps the noise that it starts with. */
    public final boolean isFixed() {
        return getClass() == NoiseModel.class;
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
    void learn(Observation row, Noise noise, float[] u, float[] opposite) {}

    /** Takes a step, given the mean of u and its average variance. */
    void learn(Observation row, Noise noise, float[] mean, double variance) {}

    private static void approach(Noise noise, double estimate, double least) {
        noise.setDispersion(
                Math.max(noise.dispersion() + RATE * (estimate - noise.dispersion()), least));
    }
}
