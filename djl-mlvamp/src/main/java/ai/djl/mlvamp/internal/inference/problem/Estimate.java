package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/** The moments of the latent and of the signal, in the user's units. Its arrays are shared. */
public final class Estimate {
    public final float[] latent;
    public final float[] latentVariance;
    public final List<float[]> hidden;
    public final float[] signal;
    public final float[] signalVariance;

    /** How far out the latent lies: its mean square, over the prior's. */
    public final double squaredReach;

    private Estimate(
            float[] latent,
            float[] latentVariance,
            List<float[]> hidden,
            float[] signal,
            float[] signalVariance,
            double squaredReach) {
        this.squaredReach = squaredReach;
        this.latent = latent;
        this.latentVariance = latentVariance;
        this.hidden = hidden;
        this.signal = signal;
        this.signalVariance = signalVariance;
    }

    /** Converts from the solvers' units. */
    public static Estimate of(Network network, LatentBelief belief, StageEstimates stages) {
        return new Estimate(
                network.latent.toLatent(belief.mean),
                network.latent.variance(belief.spread),
                stages.hidden,
                stages.signal(network),
                stages.signalVariance(network),
                network.latent.squaredReach(belief.mean));
    }

    /** Returns the moments of a mixture, whose weights sum to 1. */
    public static Estimate mix(List<Estimate> parts, double[] weights) {
        if (parts.size() == 1) {
            return parts.get(0);
        }
        Function<Function<Estimate, float[]>, float[]> mean =
                field -> {
                    float[] sum = new float[field.apply(parts.get(0)).length];
                    for (int k = 0; k < weights.length; k++) {
                        Vectors.addScaled(
                                sum, (float) weights[k], field.apply(parts.get(k)), sum.length);
                    }
                    return sum;
                };
        float[] latent = mean.apply(part -> part.latent);
        float[] signal = mean.apply(part -> part.signal);
        return new Estimate(
                latent,
                mean.apply(part -> about(latent, part.latent, part.latentVariance)),
                IntStream.range(0, parts.get(0).hidden.size())
                        .mapToObj(s -> mean.apply(part -> part.hidden.get(s)))
                        .toList(),
                signal,
                mean.apply(part -> about(signal, part.signal, part.signalVariance)),
                IntStream.range(0, weights.length)
                        .mapToDouble(k -> weights[k] * parts.get(k).squaredReach)
                        .sum());
    }

    /** Returns this estimate with the means of its hidden stages. */
    public Estimate withHidden(List<float[]> stages) {
        return new Estimate(latent, latentVariance, stages, signal, signalVariance, squaredReach);
    }

    /** Returns whether the arithmetic held. */
    public boolean isFinite() {
        return Vectors.allFinite(latent)
                && Vectors.allFinite(latentVariance)
                && Vectors.allFinite(signal)
                && Vectors.allFinite(signalVariance);
    }

    /** Returns the second moments about a centre. */
    private static float[] about(float[] centre, float[] mean, float[] variance) {
        float[] moments = variance.clone();
        for (int i = 0; i < moments.length; i++) {
            moments[i] += (mean[i] - centre[i]) * (mean[i] - centre[i]);
        }
        return moments;
    }
}
