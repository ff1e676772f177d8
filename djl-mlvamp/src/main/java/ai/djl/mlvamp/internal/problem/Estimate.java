package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Network;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The moments of the latent and of the signal, in the user's units. Its arrays are shared. */
public final class Estimate {
    public final float[] latent;
    public final float[] latentVariance;

    /** The means of a dense chain's hidden stages, which come at no cost. */
    public final List<float[]> hidden;

    /**
     * Their variances, where the stages are noisy, so that draws of the latent cannot give them.
     */
    public final List<float[]> hiddenVariance;

    public final float[] signal;
    public final float[] signalVariance;

    /** Vectors b for which Σ b·bᵀ is the part of the signal's covariance that is known. */
    public final List<float[]> factors;

    /** How far out the latent lies: its mean square, over the prior's. */
    public final double normalisedPower;

    /** The data's deviance with the latent integrated out, where a route finds that; else NaN. */
    public final double marginalDeviance;

    private Estimate(
            float[] latent,
            float[] latentVariance,
            List<float[]> hidden,
            List<float[]> hiddenVariance,
            float[] signal,
            float[] signalVariance,
            List<float[]> factors,
            double normalisedPower,
            double marginalDeviance) {
        this.marginalDeviance = marginalDeviance;
        this.factors = factors;
        this.normalisedPower = normalisedPower;
        this.latent = latent;
        this.latentVariance = latentVariance;
        this.hidden = hidden;
        this.hiddenVariance = hiddenVariance;
        this.signal = signal;
        this.signalVariance = signalVariance;
    }

    /** Returns the values at one of the solvers' latents, given its preactivation. */
    public static Estimate at(Network network, float[] point, float[] preactivation) {
        return new Estimate(
                network.latent.toLatent(point),
                new float[point.length],
                List.of(),
                List.of(),
                network.link.apply(preactivation),
                new float[network.link.size()],
                List.of(),
                network.latent.normalisedPower(point),
                Double.NaN);
    }

    /**
     * Converts the moments of the output's activation from the solvers' units, and uses up the
     * factors.
     */
    public static Estimate of(
            Network network,
            LatentBelief belief,
            float[] mean,
            float[] variance,
            List<float[]> factors) {
        float[] scale = network.link.scale;
        factors.forEach(factor -> Vectors.multiply(factor, factor, scale, factor.length));
        float[] scaled = new float[variance.length];
        Vectors.multiply(scaled, variance, scale, scaled.length);
        Vectors.multiply(scaled, scaled, scale, scaled.length);
        return new Estimate(
                network.latent.toLatent(belief.mean),
                network.latent.variance(belief.spread),
                List.of(),
                List.of(),
                network.link.rescale(mean),
                scaled,
                factors,
                network.latent.normalisedPower(belief.mean),
                Double.NaN);
    }

    /** Takes moments that are in the user's units already. */
    public static Estimate of(
            float[] latent,
            float[] latentVariance,
            float[] signal,
            float[] signalVariance,
            List<float[]> factors,
            double normalisedPower,
            double marginalDeviance) {
        return new Estimate(
                latent,
                latentVariance,
                List.of(),
                List.of(),
                signal,
                signalVariance,
                factors,
                normalisedPower,
                marginalDeviance);
    }

    /**
     * Returns the moments of a mixture, whose weights sum to 1, with factors if they are wanted.
     */
    public static Estimate mix(List<Estimate> parts, double[] weights, boolean withFactors) {
        if (parts.size() == 1) {
            return parts.get(0);
        }
        float[] latent = mean(parts, weights, part -> part.latent);
        float[] signal = mean(parts, weights, part -> part.signal);
        float[] latentVariance = new float[latent.length];
        float[] signalVariance = new float[signal.length];
        List<float[]> factors = new ArrayList<>();
        double power = 0;
        double deviance = 0;
        for (int k = 0; k < weights.length; k++) {
            Estimate part = parts.get(k);
            addMoments(
                    latentVariance, (float) weights[k], latent, part.latent, part.latentVariance);
            addMoments(
                    signalVariance, (float) weights[k], signal, part.signal, part.signalVariance);
            power += weights[k] * part.normalisedPower;
            deviance += weights[k] * part.marginalDeviance;
            if (withFactors) {
                float root = (float) Math.sqrt(weights[k]);
                float[] gap = new float[signal.length];
                Vectors.combine(gap, root, part.signal, -root, signal, gap.length);
                factors.add(gap);
                for (float[] factor : part.factors) {
                    float[] scaled = new float[factor.length];
                    Vectors.addScaled(scaled, root, factor, scaled.length);
                    factors.add(scaled);
                }
            }
        }
        List<float[]> hidden =
                IntStream.range(0, parts.get(0).hidden.size())
                        .mapToObj(s -> mean(parts, weights, part -> part.hidden.get(s)))
                        .toList();
        return new Estimate(
                latent,
                latentVariance,
                hidden,
                List.of(),
                signal,
                signalVariance,
                factors,
                power,
                deviance);
    }

    /** Returns this estimate with its hidden stages. */
    public Estimate withHidden(List<float[]> means, List<float[]> variances) {
        return new Estimate(
                latent,
                latentVariance,
                means,
                variances,
                signal,
                signalVariance,
                factors,
                normalisedPower,
                marginalDeviance);
    }

    /** Draws a signal from the Gaussian that has these moments and factors. */
    public float[] drawSignal(float[] unspannedStd, RandomGenerator random) {
        float[] draw = signal.clone();
        Vectors.addProducts(draw, Vectors.normal(draw.length, random), unspannedStd, draw.length);
        factors.forEach(
                factor ->
                        Vectors.addScaled(
                                draw, (float) random.nextGaussian(), factor, draw.length));
        return draw;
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

    private static float[] mean(
            List<Estimate> parts, double[] weights, Function<Estimate, float[]> field) {
        float[] sum = new float[field.apply(parts.get(0)).length];
        for (int k = 0; k < weights.length; k++) {
            Vectors.addScaled(sum, (float) weights[k], field.apply(parts.get(k)), sum.length);
        }
        return sum;
    }

    /** Adds a weight times the second moments about a centre. */
    private static void addMoments(
            float[] sum, float weight, float[] centre, float[] mean, float[] variance) {
        for (int i = 0; i < sum.length; i++) {
            sum[i] += weight * (variance[i] + (mean[i] - centre[i]) * (mean[i] - centre[i]));
        }
    }
}
