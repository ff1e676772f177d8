package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.List;

/** The moments of the signal over antithetic pairs of draws. */
final class SignalMoments {

    private final Network network;
    private final float[] mean;
    private final float[] variance;
    private final float[] headVariance;
    private final List<float[]> differences = new ArrayList<>();

    SignalMoments(Network network) {
        this.network = network;
        mean = new float[network.link.size()];
        variance = new float[mean.length];
        headVariance = new float[network.link.hasLogVariance ? mean.length : 0];
    }

    /** Takes a pair's preactivations. */
    void add(float[] one, float[] other) {
        float[] difference = network.link.activate(one);
        float[] opposite = network.link.activate(other);
        int draws = 2 * differences.size();
        Vectors.updateMoments(mean, variance, difference, 1f / (draws + 1));
        Vectors.updateMoments(mean, variance, opposite, 1f / (draws + 2));
        Vectors.combine(difference, 0.5f, difference, -0.5f, opposite, difference.length);
        differences.add(difference);
        Vectors.addScaled(headVariance, 1, network.link.headVariance(one), headVariance.length);
        Vectors.addScaled(headVariance, 1, network.link.headVariance(other), headVariance.length);
    }

    /** Gives these moments to the run whose Gaussian the pairs were drawn from. Call it once. */
    Inference finish(Inference run) {
        int pairs = differences.size();
        differences.forEach(d -> Vectors.scale(d, (float) (1 / Math.sqrt(pairs)), d, d.length));
        Gaussian belief = run.belief();
        run.setNoise(run.noise().withHeadVariance(Vectors.times(0.5f / pairs, headVariance)));
        return run.setEstimate(() -> Estimate.of(network, belief, mean, variance, differences));
    }
}
