package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.List;

/** The means and variances over one Markov chain's states, by Welford's recurrence. */
final class RunningMoments {

    /** States in the solvers' coordinates, kept whole. */
    final List<float[]> samples = new ArrayList<>();

    private final Chain chain;
    private final float[] latent;
    private final float[] latentVariance;
    private final StageEstimates stages;
    private int count;

    RunningMoments(Chain chain) {
        this.chain = chain;
        latent = new float[chain.latent.size()];
        latentVariance = new float[latent.length];
        List<float[]> hidden = new ArrayList<>();
        for (DenseLayer layer : chain.signalLayers) {
            hidden.add(new float[layer.outputs()]);
            hidden.add(new float[layer.outputs()]);
        }
        float[] output = hidden.remove(hidden.size() - 1);
        stages = new StageEstimates(hidden, output, new float[output.length]);
    }

    void add(float[] white, StageEstimates values) {
        float share = 1f / ++count;
        update(latent, latentVariance, chain.latent.toLatent(white), share);
        update(stages.outputMean, stages.outputVariance, values.outputMean, share);
        for (int s = 0; s < stages.hidden.size(); s++) {
            float[] mean = stages.hidden.get(s);
            Vectors.combine(mean, 1 - share, mean, share, values.hidden.get(s), mean.length);
        }
    }

    Outcome outcome(Row row) {
        return new Outcome(chain, row, stages, latent, latentVariance);
    }

    private static void update(float[] mean, float[] variance, float[] value, float share) {
        for (int i = 0; i < mean.length; i++) {
            float gap = value[i] - mean[i];
            mean[i] += share * gap;
            variance[i] = (1 - share) * (variance[i] + share * gap * gap);
        }
    }
}
