package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * The moments of the latent and of the signal, in the user's units. Its arrays are shared.
 *
 * @param weight this estimate's share of a posterior that has several modes
 * @param hidden the means of a dense chain's hidden stages, which come at no cost
 * @param factors vectors b for which Σ b·bᵀ is the part of the signal's covariance that is known
 * @param normalisedPower how far out the latent lies: its mean square, over the prior's
 * @param marginalDeviance the data's deviance with the latent integrated out, where a route finds
 *     that; else NaN
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Estimate(
        double weight,
        float[] latent,
        float[] latentVariance,
        List<float[]> hidden,
        float[] signal,
        float[] signalVariance,
        List<float[]> factors,
        double normalisedPower,
        double marginalDeviance) {

    /** Returns the values at one of the solvers' latents, given its preactivation. */
    public static Estimate at(Network network, float[] point, float[] preactivation) {
        return of(
                network.latent.toLatent(point),
                new float[point.length],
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
            Gaussian belief,
            float[] mean,
            float[] variance,
            List<float[]> factors) {
        float[] scale = network.link.scale;
        factors.forEach(factor -> Vectors.multiply(factor, factor, scale, factor.length));
        return of(
                network.latent.toLatent(belief.mean),
                network.latent.variance(belief),
                network.link.rescale(mean),
                Vectors.times(Vectors.times(scale, variance), scale),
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
                1,
                latent,
                latentVariance,
                List.of(),
                signal,
                signalVariance,
                factors,
                normalisedPower,
                marginalDeviance);
    }

    /** Takes moments alone. */
    public static Estimate of(
            float[] latent, float[] latentVariance, float[] signal, float[] signalVariance) {
        return of(
                latent, latentVariance, signal, signalVariance, List.of(), Double.NaN, Double.NaN);
    }

    /**
     * Returns the moments of a mixture, whose weight is the sum of its parts'. It has factors if
     * they are wanted.
     */
    public static Estimate mix(List<Estimate> parts, boolean withFactors) {
        Estimate first = parts.get(0);
        if (parts.size() == 1) {
            return first;
        }
        double total = 0;
        for (Estimate part : parts) {
            total += part.weight;
        }
        float[] latent = new float[first.latent.length];
        float[] signal = new float[first.signal.length];
        List<float[]> hidden = first.hidden.stream().map(stage -> new float[stage.length]).toList();
        for (Estimate part : parts) {
            float share = (float) (part.weight / total);
            Vectors.addScaled(latent, share, part.latent, latent.length);
            Vectors.addScaled(signal, share, part.signal, signal.length);
            for (int s = 0; s < hidden.size(); s++) {
                Vectors.addScaled(hidden.get(s), share, part.hidden.get(s), hidden.get(s).length);
            }
        }
        float[] latentVariance = new float[latent.length];
        float[] signalVariance = new float[signal.length];
        List<float[]> factors = new ArrayList<>();
        double power = 0;
        double deviance = 0;
        for (Estimate part : parts) {
            double share = part.weight / total;
            addMoments(latentVariance, (float) share, latent, part.latent, part.latentVariance);
            addMoments(signalVariance, (float) share, signal, part.signal, part.signalVariance);
            power += share * part.normalisedPower;
            deviance += share * part.marginalDeviance;
            if (withFactors) {
                float root = (float) Math.sqrt(share);
                factors.add(Vectors.times(root, Vectors.plus(part.signal, -1, signal)));
                part.factors.forEach(factor -> factors.add(Vectors.times(root, factor)));
            }
        }
        return new Estimate(
                total,
                latent,
                latentVariance,
                hidden,
                signal,
                signalVariance,
                factors,
                power,
                deviance);
    }

    /** Returns this estimate as a part of a mixture. */
    public Estimate withWeight(double share) {
        return with(share, hidden, factors, marginalDeviance);
    }

    /** Returns this estimate with the means of its hidden stages. */
    public Estimate withHidden(List<float[]> means) {
        return with(weight, means, factors, marginalDeviance);
    }

    /** Returns this estimate with the deviance that its fit is to be judged by. */
    public Estimate withDeviance(double deviance) {
        return with(weight, hidden, factors, deviance);
    }

    Estimate withoutFactors() {
        return factors.isEmpty() ? this : with(weight, hidden, List.of(), marginalDeviance);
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
    boolean isFinite() {
        return Vectors.allFinite(latent)
                && Vectors.allFinite(latentVariance)
                && Vectors.allFinite(signal)
                && Vectors.allFinite(signalVariance);
    }

    private Estimate with(
            double share, List<float[]> means, List<float[]> vectors, double deviance) {
        return new Estimate(
                share,
                latent,
                latentVariance,
                means,
                signal,
                signalVariance,
                vectors,
                normalisedPower,
                deviance);
    }

    /** Adds a weight times the second moments about a centre. */
    private static void addMoments(
            float[] sum, float weight, float[] centre, float[] mean, float[] variance) {
        for (int i = 0; i < sum.length; i++) {
            sum[i] += weight * (variance[i] + (mean[i] - centre[i]) * (mean[i] - centre[i]));
        }
    }
}
