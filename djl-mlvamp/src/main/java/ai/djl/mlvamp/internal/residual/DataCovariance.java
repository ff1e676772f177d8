package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * The Gaussian N(0, K) of how far one row's data lie from its signal. K is the residual's
 * covariance plus the signal's own.
 */
final class DataCovariance {

    /** The signal's part of the diagonal. */
    final float[] signalVariance;

    private final Correlation correlation;
    private final float[] scale;
    private final float[] credible;
    private final Estimate estimate;
    private final List<float[]> sandwichFactors;
    private final int rank;
    private final float[] unspanned;
    private final NativeFloats factors;
    private final Workspace workspace;

    /**
     * Takes the residual's standard deviations, and room for the signal's factors.
     *
     * @param credible those standard deviations for the variances and the draws, which may be less
     * @param sandwichFactors more factors of the signal's covariance, which the solver did not know
     *     of
     */
    DataCovariance(
            Correlation correlation,
            float[] scale,
            float[] credible,
            Estimate estimate,
            List<float[]> sandwichFactors,
            NativeFloats room,
            Workspace workspace) {
        this.correlation = correlation;
        this.scale = scale;
        this.credible = credible;
        this.estimate = estimate;
        this.workspace = workspace;
        unspanned = estimate.unspannedVariance();
        factors = room;
        this.sandwichFactors = sandwichFactors;
        signalVariance = estimate.signalVariance().clone();
        for (float[] factor : sandwichFactors) {
            Vectors.addScaledSquares(signalVariance, 1, factor, scale.length);
        }
        List<float[]> all =
                Stream.concat(estimate.factors().stream(), sandwichFactors.stream()).toList();
        rank = all.size();
        factors.reserve((long) rank * scale.length);
        for (int k = 0; k < rank; k++) {
            factors.putRow(k, all.get(k), scale.length);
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
        float[] variance = signalVariance.clone();
        Vectors.addScaledSquares(variance, 1, credible, credible.length);
        return variance;
    }

    /** Draws a deviation. */
    float[] draw(RandomGenerator random) {
        return draw(estimate.drawSignal(Vectors.sqrt(unspanned), random), random);
    }

    /** Draws one, given a draw of the signal. */
    float[] draw(float[] signal, RandomGenerator random) {
        float[] draw = new float[signal.length];
        Vectors.combine(draw, 1, signal, -1, estimate.signal(), draw.length);
        Vectors.addProducts(draw, correlation.draw(random), credible, draw.length);
        sandwichFactors.forEach(
                factor ->
                        Vectors.addScaled(
                                draw, (float) random.nextGaussian(), factor, draw.length));
        return draw;
    }
}
