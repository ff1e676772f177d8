package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;

/** The means and variances over one Markov chain's states, by Welford's recurrence. */
final class RunningMoments {
    private final Estimate sum;
    private int count = 1;

    /** Takes over the first state. */
    RunningMoments(Estimate first) {
        sum = first;
    }

    void add(Estimate state) {
        float share = 1f / ++count;
        Vectors.updateMoments(sum.latent(), sum.latentVariance(), state.latent(), share);
        Vectors.updateMoments(sum.signal(), sum.signalVariance(), state.signal(), share);
        for (int s = 0; s < sum.hidden().size(); s++) {
            float[] mean = sum.hidden().get(s);
            Vectors.combine(mean, 1 - share, mean, share, state.hidden().get(s), mean.length);
        }
    }

    Estimate estimate() {
        return sum;
    }
}
