package ai.djl.mlvamp.internal.inference.sampled;

import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Fit;
import ai.djl.mlvamp.internal.inference.problem.Mode;
import ai.djl.mlvamp.internal.inference.problem.StageEstimates;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Vectors;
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
        mean = new float[network.outputScale.length];
        variance = new float[mean.length];
        headVariance = new float[network.hasLogVariance() ? mean.length : 0];
    }

    /** Takes a pair's bodies. */
    void add(float[] one, float[] other) {
        float[] difference = network.activate(one);
        float[] opposite = network.activate(other);
        int draws = 2 * differences.size();
        Vectors.updateMoments(mean, variance, difference, 1f / (draws + 1));
        Vectors.updateMoments(mean, variance, opposite, 1f / (draws + 2));
        Vectors.combine(difference, 0.5f, difference, -0.5f, opposite, difference.length);
        differences.add(difference);
        if (network.hasLogVariance()) {
            Vectors.addScaled(headVariance, 1, network.headVariance(one), mean.length);
            Vectors.addScaled(headVariance, 1, network.headVariance(other), mean.length);
        }
    }

    /** Returns the mode of the belief that the pairs were drawn from. Call it once. */
    Mode mode(Fit fit) {
        LatentBelief belief = fit.belief();
        int pairs = differences.size();
        differences.forEach(d -> Vectors.scale(d, (float) (1 / Math.sqrt(pairs)), d, d.length));
        Vectors.scale(headVariance, 0.5f / pairs, headVariance, headVariance.length);
        return new Mode(
                network.hasLogVariance()
                        ? new Fit(belief, fit.noise().withHeadVariance(headVariance), fit.ending())
                        : fit,
                new Lazy<>(
                        () ->
                                Estimate.of(
                                        network,
                                        belief,
                                        new StageEstimates(
                                                List.of(), mean, variance, differences))));
    }
}
