package ai.djl.mlvamp.internal.inference.likelihood;

/**
 * What measured values are like under the prior.
 *
 * @param mean the mean over all values
 * @param spread the typical standard deviation of one value
 * @param largest the largest standard deviation, or mean in size, of any value
 * @param spreads the standard deviation of each
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Typical(double mean, double spread, double largest, float[] spreads) {}
