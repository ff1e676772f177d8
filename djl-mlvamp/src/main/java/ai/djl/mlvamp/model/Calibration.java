package ai.djl.mlvamp.model;

import java.util.Optional;
import java.util.OptionalDouble;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What examples showed a generator to lack: how far real data stray from its output, and the
 * factors that make its error bars true. An empty array stands for a part that was not fitted.
 * Immutable.
 */
public final class Calibration {

    /** The calibration of a generator that has none. */
    public static final Calibration NONE = new Calibration();

    /** How far apart, along each axis, a picture's residuals may be correlated. */
    public static final int REACH = 6;

    /** The number of values in {@link #neighbours()}. */
    public static final int OFFSETS = (REACH + 1) * (2 * REACH + 1);

    /** What the examples were, which an output's shape cannot always tell. */
    public enum Data {
        /** Whatever the shape suggests. */
        UNSTATED,
        /** Values in order along one axis, even if their number is a square. */
        SIGNAL,
        /** Values in no order. */
        TABLE
    }

    /** The factors on the variances of hidden values, for rows with each kind of gap. */
    public record GapFactors(VarianceFactors scattered, VarianceFactors holes) {

        /** A row has holes if this share of its hidden values touch no observed one. */
        private static final double HOLE_SHARE = 0.4;

        /** Returns whether gaps of some depths are holes, and not just scattered values. */
        public static boolean hasHoles(int[] depths) {
            int hidden = 0;
            int inner = 0;
            for (int depth : depths) {
                hidden += depth > 0 ? 1 : 0;
                inner += depth > 1 ? 1 : 0;
            }
            return inner > HOLE_SHARE * hidden;
        }

        /** Returns the factor on each value's variance, given its depth in a gap. */
        public float[] at(int[] depths) {
            return (hasHoles(depths) ? holes : scattered).at(depths);
        }
    }

    // Only the methods that return a changed copy write these, and only in that copy.
    private Data data = Data.UNSTATED;
    private float[] noise = {};
    private float[] neighbours = {};
    private float[] correlation = {};
    private OptionalDouble threshold = OptionalDouble.empty();
    private @Nullable GapFactors gapFactors;
    private boolean unevenResidual;
    private float sensorFingerprint;
    private float[] sensorFactors = {};
    private @Nullable VarianceFactors windowFactors;

    private Calibration() {}

    /** Returns what the examples were. */
    public Data data() {
        return data;
    }

    /** Returns a copy with another {@link #data()}. */
    public Calibration withData(Data kind) {
        return changed(copy -> copy.data = kind);
    }

    /** Returns the residual's standard deviation: one for all the outputs, or one for each. */
    public float[] noise() {
        return noise.clone();
    }

    /** Returns a copy with another {@link #noise()}. */
    public Calibration withNoise(float... stds) {
        return changed(copy -> copy.noise = stds.clone());
    }

    /**
     * Returns a picture's standardised residual's covariance by offset: rows 0 to {@link #REACH},
     * and within each the columns to either side.
     */
    public float[] neighbours() {
        return neighbours.clone();
    }

    /** Returns a copy with other {@link #neighbours()}. */
    public Calibration withNeighbours(float... covariances) {
        return changed(copy -> copy.neighbours = covariances.clone());
    }

    /** Returns the correlation between the residuals of a table's columns, row by row. */
    public float[] correlation() {
        return correlation.clone();
    }

    /** Returns a copy with another {@link #correlation()}. */
    public Calibration withCorrelation(float... matrix) {
        return changed(copy -> copy.correlation = matrix.clone());
    }

    /** Returns the score above which a fit is poor. */
    public OptionalDouble threshold() {
        return threshold;
    }

    /** Returns a copy with another {@link #threshold()}. */
    public Calibration withThreshold(float score) {
        return changed(copy -> copy.threshold = OptionalDouble.of(score));
    }

    /** Returns the factors on the variances of hidden values, where the data are seen directly. */
    public Optional<GapFactors> gapFactors() {
        return Optional.ofNullable(gapFactors);
    }

    /** Returns a copy with other {@link #gapFactors()}, or with none. */
    public Calibration withGapFactors(@Nullable GapFactors factors) {
        return changed(copy -> copy.gapFactors = factors);
    }

    /**
     * Returns whether the factors of gaps and of a sensor were learned for a picture's residual
     * that follows the signal's variance, or in a bounded picture widens it, and not for an even
     * one.
     */
    public boolean unevenResidual() {
        return unevenResidual;
    }

    /** Returns a copy with another {@link #unevenResidual()}. */
    public Calibration withUnevenResidual(boolean uneven) {
        return changed(copy -> copy.unevenResidual = uneven);
    }

    /** Returns the number that tells the sensor of the {@link #sensorFactors()} from others. */
    public float sensorFingerprint() {
        return sensorFingerprint;
    }

    /** Returns the factor on each output's variance behind one sensor. */
    public float[] sensorFactors() {
        return sensorFactors.clone();
    }

    /** Returns a copy with the factors of another sensor. */
    public Calibration withSensorFactors(float fingerprint, float... factors) {
        return changed(
                copy -> {
                    copy.sensorFingerprint = fingerprint;
                    copy.sensorFactors = factors.clone();
                });
    }

    /**
     * Returns the factors on the variances of a model that slides over larger data. They mark it as
     * a model of windows.
     */
    public Optional<VarianceFactors> windowFactors() {
        return Optional.ofNullable(windowFactors);
    }

    /** Returns a copy with other {@link #windowFactors()}, or with none. */
    public Calibration withWindowFactors(@Nullable VarianceFactors factors) {
        return changed(copy -> copy.windowFactors = factors);
    }

    /** Returns whether nothing was fitted. */
    public boolean isEmpty() {
        return noise.length + neighbours.length + correlation.length + sensorFactors.length == 0
                && threshold.isEmpty()
                && gapFactors == null
                && windowFactors == null;
    }

    /**
     * Returns the refusal of a part that cannot be right.
     *
     * @param part its name
     */
    public static IllegalArgumentException damaged(String part) {
        return new IllegalArgumentException(
                "The model's calibration ("
                        + part
                        + ") is damaged, or is for another model; calibrate the original again");
    }

    /**
     * Refuses parts that cannot describe so many outputs. A calibration may come from an untrusted
     * file.
     */
    void check(int outputs) {
        check("noise", noise, noise.length == 1 ? 1 : outputs, noise.length);
        check("neighbours", neighbours, OFFSETS, 1);
        check("correlation", correlation, (long) outputs * outputs, 1);
        check("threshold", new float[] {(float) threshold.orElse(1)}, 1, 1);
        check("sensor", sensorFactors, outputs, outputs);

        if (gapFactors != null) {
            check("gaps", gapFactors.scattered(), outputs);
            check("gaps", gapFactors.holes(), outputs);
        }
        if (windowFactors != null) {
            check("windows", windowFactors, 0);
        }
    }

    private static void check(String part, VarianceFactors factors, int positions) {
        if (factors.byPosition().length != positions) {
            throw damaged(part);
        }
        check(part, factors.byDepth(), VarianceFactors.DEPTHS, VarianceFactors.DEPTHS);
        check(part, factors.byPosition(), positions, positions);
    }

    /** A part that is there has its size, is finite, and starts with so many positive values. */
    private static void check(String part, float[] values, long size, int positive) {
        for (int i = 0; i < values.length; i++) {
            if (values.length != size
                    || !Float.isFinite(values[i])
                    || (i < positive && values[i] <= 0)) {
                throw damaged(part);
            }
        }
    }

    private Calibration changed(Consumer<Calibration> change) {
        Calibration copy = new Calibration();
        copy.data = data;
        copy.noise = noise;
        copy.neighbours = neighbours;
        copy.correlation = correlation;
        copy.threshold = threshold;
        copy.gapFactors = gapFactors;
        copy.unevenResidual = unevenResidual;
        copy.sensorFingerprint = sensorFingerprint;
        copy.sensorFactors = sensorFactors;
        copy.windowFactors = windowFactors;

        change.accept(copy);
        return copy;
    }
}
