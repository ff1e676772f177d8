package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;

/**
 * A sensor's Gaussian noise as the user stated it, and how a residual adds to it. Under a
 * dispersion D, value i has the variance base·own(i) + (D − base)·shape(i). Immutable, and its
 * arrays are shared.
 */
public final class StatedNoise {
    /** The sensor's standard deviation at each value. */
    public final float[] std;

    /**
     * The dispersion with no residual but a calibration's: the harmonic mean of those variances.
     */
    final double base;

    /** The same mean of the sensor's variances alone. */
    public final double ofSensor;

    private final float[] own;
    private final float[] shape;

    /**
     * Takes the levels, of which only the seen ones are read.
     *
     * @param gains the standard deviation of each value's residual, up to a factor
     * @param calibrated that factor, if a calibration gives it, and else 0
     * @param least the least standard deviation that floats resolve, in a value of the usual gain
     */
    StatedNoise(float[] given, boolean[] seen, float[] gains, double calibrated, double least) {
        std = new float[seen.length];
        double[] variances = new double[seen.length];
        double precision = 0;
        double sensed = 0;
        double weight = 0;
        int count = 0;
        double usualGain = Math.sqrt(Vectors.dot(gains, gains) / gains.length) + Double.MIN_NORMAL;
        for (int i = 0; i < seen.length; i++) {
            float level = given[given.length == 1 ? 0 : i];
            if (seen[i] && !Float.isFinite(level)) {
                throw Faults.of(
                        "The noise of value %s is %s; give a finite level, or hide the value with"
                                + " a mask",
                        i, level);
            }
            std[i] =
                    (float)
                            Math.max(
                                    Float.isFinite(level) ? level : 0,
                                    gains[i] > 0 ? least * gains[i] / usualGain : least);
            variances[i] = Math.pow(std[i], 2) + Math.pow(calibrated * gains[i], 2);
            if (seen[i]) {
                precision += 1 / variances[i];
                weight += Math.pow(gains[i], 2) / variances[i];
                sensed += Math.pow(std[i], -2);
                count++;
            }
        }
        base = count == 0 ? variances[0] : count / precision;
        ofSensor = count == 0 ? base : count / sensed;
        // With this scale, doubling the dispersion about halves the deviance.
        double scale = weight > 0 ? count / weight / base : 0;
        own = new float[seen.length];
        shape = new float[seen.length];
        for (int i = 0; i < seen.length; i++) {
            own[i] = (float) Math.min(variances[i] / base, Float.MAX_VALUE);
            shape[i] = (float) (scale * gains[i] * gains[i]);
        }
    }

    /** Returns a value's variance. */
    double variance(double dispersion, int unit) {
        return base * own[unit] + (dispersion - base) * shape[unit];
    }
}
