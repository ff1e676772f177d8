package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;

/** The means and variances over one Markov chain's states, by Welford's recurrence. */
final class RunningMoments {
    private final Estimate sum;
    private final float[] pointMean;
    private final float[] pointVariance;
    private int count = 1;

    /** Takes over the first state. */
    RunningMoments(Estimate first, float[] point) {
        pointMean = point.clone();
        pointVariance = new float[point.length];
        sum = first;
    }

    void add(Estimate state, float[] point) {
        float share = 1f / ++count;
        Vectors.updateMoments(pointMean, pointVariance, point, share);
        Vectors.updateMoments(sum.latent(), sum.latentVariance(), state.latent(), share);
        Vectors.updateMoments(sum.signal(), sum.signalVariance(), state.signal(), share);
        for (int s = 0; s < sum.hidden().size(); s++) {
            float[] mean = sum.hidden().get(s);
            Vectors.combine(mean, 1 - share, mean, share, state.hidden().get(s), mean.length);
        }
    }

    /** Returns the moments of the solvers' latent. */
    Gaussian belief() {
        return Gaussian.independent(pointMean, pointVariance);
    }

    Estimate estimate() {
        return sum;
    }
}
