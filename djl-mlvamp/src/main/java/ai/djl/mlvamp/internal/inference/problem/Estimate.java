package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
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

    /** Vectors b for which Σ b·bᵀ is the part of the signal's covariance that is known. */
    public final List<float[]> factors;

    /** How far out the latent lies: its mean square, over the prior's. */
    public final double squaredReach;

    private Estimate(
            float[] latent,
            float[] latentVariance,
            List<float[]> hidden,
            float[] signal,
            float[] signalVariance,
            List<float[]> factors,
            double squaredReach) {
        this.factors = factors;
        this.squaredReach = squaredReach;
        this.latent = latent;
        this.latentVariance = latentVariance;
        this.hidden = hidden;
        this.signal = signal;
        this.signalVariance = signalVariance;
    }

    /** Returns the values at one of the solvers' latents, given its body. */
    public static Estimate at(Network network, float[] point, float[] body) {
        return new Estimate(
                network.latent.toLatent(point),
                new float[point.length],
                List.of(),
                network.signal(body),
                new float[network.outputScale.length],
                List.of(),
                network.latent.squaredReach(point));
    }

    /** Converts from the solvers' units, and uses up the stages' factors. */
    public static Estimate of(Network network, LatentBelief belief, StageEstimates stages) {
        stages.factors.forEach(
                factor -> Vectors.multiply(factor, factor, network.outputScale, factor.length));
        return new Estimate(
                network.latent.toLatent(belief.mean),
                network.latent.variance(belief.spread),
                stages.hidden,
                stages.signal(network),
                stages.signalVariance(network),
                stages.factors,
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
        List<float[]> factors = new ArrayList<>();
        for (int k = 0; k < weights.length; k++) {
            float root = (float) Math.sqrt(weights[k]);
            float[] gap = new float[signal.length];
            Vectors.combine(gap, root, parts.get(k).signal, -root, signal, gap.length);
            factors.add(gap);
            for (float[] factor : parts.get(k).factors) {
                float[] scaled = new float[factor.length];
                Vectors.addScaled(scaled, root, factor, scaled.length);
                factors.add(scaled);
            }
        }
        return new Estimate(
                latent,
                mean.apply(part -> about(latent, part.latent, part.latentVariance)),
                IntStream.range(0, parts.get(0).hidden.size())
                        .mapToObj(s -> mean.apply(part -> part.hidden.get(s)))
                        .toList(),
                signal,
                mean.apply(part -> about(signal, part.signal, part.signalVariance)),
                factors,
                IntStream.range(0, weights.length)
                        .mapToDouble(k -> weights[k] * parts.get(k).squaredReach)
                        .sum());
    }

    /** Returns this estimate with the means of its hidden stages. */
    public Estimate withHidden(List<float[]> stages) {
        return new Estimate(
                latent, latentVariance, stages, signal, signalVariance, factors, squaredReach);
    }

    /** Returns the part of the signal's variance that the factors leave out. */
    public float[] unspannedVariance() {
        float[] rest = signalVariance.clone();
        factors.forEach(factor -> Vectors.addScaledSquares(rest, -1, factor, rest.length));
        for (int i = 0; i < rest.length; i++) {
            rest[i] = Math.max(rest[i], 0);
        }
        return rest;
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
