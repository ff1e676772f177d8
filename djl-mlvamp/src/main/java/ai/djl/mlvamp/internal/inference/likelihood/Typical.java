package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.inference.network.Equilibration;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;

/**
 * What noiseless values are like under the prior.
 *
 * @param draws some rows of them
 * @param mean the mean over all values
 * @param spread the typical standard deviation of one value
 * @param largest the largest standard deviation, or mean in size, of any value
 * @param spreads the standard deviation of each
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Typical(
        float[][] draws, double mean, double spread, double largest, float[] spreads) {

    /** How many draws tell enough. */
    public static final int DRAWS = 32;

    /** Summarises some draws. */
    public static Typical of(float[][] draws) {
        double[] variances = Equilibration.variances(draws);
        double spread = Math.sqrt(Arrays.stream(variances).average().orElse(0));
        double total = 0;
        double largest = 0;
        for (int i = 0; i < variances.length; i++) {
            double mean = 0;
            for (float[] draw : draws) {
                mean += (double) draw[i] / draws.length;
            }
            total += mean;
            largest = Math.max(largest, Math.max(Math.sqrt(variances[i]), Math.abs(mean)));
        }
        return new Typical(
                Arrays.copyOf(draws, 4),
                total / variances.length,
                spread > 0 && Double.isFinite(spread) ? spread : 1,
                largest,
                Vectors.sqrt(Vectors.toFloats(variances)));
    }
}
