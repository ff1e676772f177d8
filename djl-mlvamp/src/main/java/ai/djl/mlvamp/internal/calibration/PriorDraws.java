package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;

/**
 * What noiseless values are like under the prior.
 *
 * @param draws some rows of them
 * @param mean the mean over all values
 * @param spread the typical standard deviation of one value
 * @param power the mean square of all values
 * @param largest the largest standard deviation, or mean in size, of any value
 * @param spreads the standard deviation of each
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record PriorDraws(
        float[][] draws,
        double mean,
        double spread,
        double power,
        double largest,
        float[] spreads) {

    /** How many draws tell enough. */
    public static final int DRAWS = 32;

    /** Returns the variance of each column of some draws. */
    public static double[] variances(float[][] draws) {
        double[] mean = new double[draws[0].length];
        double[] variance = new double[mean.length];
        for (float[] draw : draws) {
            for (int i = 0; i < mean.length; i++) {
                mean[i] += draw[i];
            }
        }
        Arrays.setAll(mean, i -> mean[i] / draws.length);
        for (float[] draw : draws) {
            for (int i = 0; i < mean.length; i++) {
                variance[i] += (draw[i] - mean[i]) * (draw[i] - mean[i]);
            }
        }
        Arrays.setAll(variance, i -> variance[i] / draws.length);
        return variance;
    }

    /** Summarises some draws. */
    public static PriorDraws of(float[][] draws) {
        double[] variances = variances(draws);
        double spread = Math.sqrt(Arrays.stream(variances).average().orElse(0));
        double total = 0;
        double squares = 0;
        double largest = 0;
        for (int i = 0; i < variances.length; i++) {
            double mean = 0;
            for (float[] draw : draws) {
                mean += (double) draw[i] / draws.length;
            }
            total += mean;
            squares += mean * mean + variances[i];
            largest = Math.max(largest, Math.max(Math.sqrt(variances[i]), Math.abs(mean)));
        }
        return new PriorDraws(
                Arrays.copyOf(draws, 4),
                total / variances.length,
                spread > 0 && Double.isFinite(spread) ? spread : 1,
                squares / variances.length,
                largest,
                Vectors.sqrt(Vectors.toFloats(variances)));
    }
}
