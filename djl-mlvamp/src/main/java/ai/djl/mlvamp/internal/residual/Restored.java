package ai.djl.mlvamp.internal.residual;

import java.util.List;

/**
 * The best estimate of a row's own data.
 *
 * @param draws a joint draw of the data for each sample of the signal
 * @param advice what the row showed to be wrong with the operator, or else ""
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Restored(float[] mean, float[] variance, List<float[]> draws, String advice) {}
