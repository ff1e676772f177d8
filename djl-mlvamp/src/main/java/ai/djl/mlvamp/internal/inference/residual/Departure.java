package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.random.RandomGenerator;

/**
 * The Gaussian N(0, K) of how far one row's data lie from its signal. K is the residual's
 * covariance plus the signal's own.
 */
final class Departure {

    private final Correlation correlation;
    private final float[] scale;
    private final Estimate estimate;
    private final float[] unspanned;
    private final NativeFloats factors;
    private final Workspace workspace;

    /** Takes the residual's standard deviations, and room for the signal's factors. */
    Departure(
            Correlation correlation,
            float[] scale,
            Estimate estimate,
            NativeFloats room,
            Workspace workspace) {
        this.correlation = correlation;
        this.scale = scale;
        this.estimate = estimate;
        this.workspace = workspace;
        unspanned = estimate.unspannedVariance();
        factors = room;
        factors.reserve((long) estimate.factors.size() * scale.length);
        for (int k = 0; k < estimate.factors.size(); k++) {
            factors.putRow(k, estimate.factors.get(k), scale.length);
        }
    }

    /** Returns the residual's covariance alone times each x. */
    static float[][] residualTimes(Correlation correlation, float[] scale, float[][] x) {
        float[][] result = new float[x.length][scale.length];
        for (int n = 0; n < x.length; n++) {
            Vectors.multiply(result[n], x[n], scale, scale.length);
            Vectors.multiply(result[n], correlation.times(result[n]), scale, scale.length);
        }
        return result;
    }

    /** Returns K times each x. */
    float[][] times(float[][] x) {
        int size = scale.length;
        int rank = estimate.factors.size();
        float[][] result = residualTimes(correlation, scale, x);
        float[][] spanned = new float[x.length][size];
        if (rank > 0) {
            float[][] shares = new float[x.length][rank];
            workspace.multiply(x, factors, true, shares, x.length, rank, size);
            workspace.multiply(shares, factors, false, spanned, x.length, size, rank);
        }
        for (int n = 0; n < x.length; n++) {
            Vectors.addProducts(spanned[n], unspanned, x[n], size);
            Vectors.addScaled(result[n], 1, spanned[n], size);
        }
        return result;
    }

    /** Returns the diagonal of K. */
    float[] variance() {
        float[] variance = estimate.signalVariance.clone();
        Vectors.addScaledSquares(variance, 1, scale, scale.length);
        return variance;
    }

    /** Draws a departure. */
    float[] draw(RandomGenerator random) {
        float[] signal = estimate.signal.clone();
        Vectors.addProducts(
                signal,
                Vectors.normal(signal.length, random),
                Vectors.sqrt(unspanned),
                signal.length);
        estimate.factors.forEach(
                factor ->
                        Vectors.addScaled(
                                signal, (float) random.nextGaussian(), factor, signal.length));
        return draw(signal, random);
    }

    /** Draws one, given a draw of the signal. */
    float[] draw(float[] signal, RandomGenerator random) {
        float[] draw = new float[signal.length];
        Vectors.combine(draw, 1, signal, -1, estimate.signal, draw.length);
        Vectors.addProducts(draw, correlation.draw(random), scale, draw.length);
        return draw;
    }
}
