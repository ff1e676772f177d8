package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** y = sign(u + Gaussian noise), so that p(y | u) = Φ(y·u / σ). */
public final class ProbitTerm implements GaussianIntegrals {

    /** A posterior mean lies on the wrong side of about this share of even noiseless signs. */
    private static final double BORDERLINE_SHARE = 0.005;

    private static final double LEAST_SURE = 4;

    private final double noiseStd;

    /** Takes the standard deviation of the noise before the sign. */
    public ProbitTerm(double noiseStd) {
        this.noiseStd = noiseStd;
    }

    @Override
    public boolean saturates() {
        return true;
    }

    @Override
    public void encode(Observation row) {
        float[] values = row.values;
        for (int i : row.observed) {
            if (values[i] != 0 && Math.abs(values[i]) != 1) {
                throw Faults.of(
                        "One-bit measurements are -1 and 1, or 0 and 1, but value %s is %s",
                        i, values[i]);
            }
            values[i] = values[i] > 0 ? 1 : -1;
            row.given[i] = values[i];
        }
    }

    /**
     * Returns the variance of the noise that a row's wrong signs show, over the mean square of u.
     * Noise of that share v turns a share atan √v / π of Gaussian values.
     */
    public static double noiseShown(Observation row, float[] u) {
        double wrong = 0;
        for (int i : row.observed) {
            wrong += row.values[i] * u[i] < 0 ? 1 : 0;
        }
        return Math.pow(Math.tan(Math.min(Math.PI * wrong / row.observed.length, 1)), 2);
    }

    /**
     * Returns how many times noisier than is known signs must be to show a residual. A faint row
     * alone makes them noisier, and one latent in a thousand has that much less power (Wilson and
     * Hilferty).
     */
    public static double sure(int latentSize) {
        double variance = 2.0 / (9 * latentSize);
        return Math.max(
                LEAST_SURE, Math.pow(Math.max(1 - variance - 3.09 * Math.sqrt(variance), 0.2), -3));
    }

    /** Allows for the borderline signs, since without noise one of them would make it infinite. */
    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.observed) {
            double margin = row.values[i] * clean[i];
            double p = noiseStd > 0 ? Normal.cdf(margin / noiseStd) : margin < 0 ? 0 : 1;
            sum -= 2 * Math.log(BORDERLINE_SHARE + (1 - 2 * BORDERLINE_SHARE) * p);
        }
        return sum;
    }

    /** The typical sign stands for the mean. */
    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        for (int i = 0; i < mean.length; i++) {
            mean[i] = mean[i] > 0 ? 1 : -1;
        }
    }

    @Override
    public double estimate(
            Observation row,
            Noise noise,
            float[] forward,
            double variance,
            float[] mean,
            Scratch scratch) {
        double sum = 0;
        for (int i : row.observed) {
            belief(forward[i], variance, noise.dispersion(), row.values[i], scratch.moments);
            mean[i] = (float) scratch.moments.inputMean();
            sum += scratch.moments.inputVariance();
        }
        return sum;
    }

    /** Sets the moments of u ~ N(mean, variance), given its noisy sign y. */
    public static void belief(
            double mean, double variance, double noise, double y, Moments result) {
        double total = variance + noise;
        double sd = Math.sqrt(total);
        double t = y * mean / sd;
        double lambda = Normal.inverseMills(t);
        double share = variance / total;
        double noiseShare = noise / total;
        result.setInput(
                noiseShare * mean + share * y * sd * Normal.positiveMean(t, lambda),
                variance * (noiseShare + share * Normal.positiveVariance(t, lambda)));
    }

    /** Differentiates log E p(y | u), since E log p(y | u) is infinite without noise. */
    @Override
    public void score(Observation row, Noise noise, Outputs outputs) {
        for (int n = 0; n < outputs.count; n++) {
            double sign = row.values[outputs.units[n]];
            double total = outputs.variance[n] + noise.dispersion();
            double sd = Math.sqrt(total);
            double t = sign * outputs.mean[n] / sd;
            double lambda = Normal.inverseMills(t);
            outputs.gradient[n] = Vectors.flushed(sign * lambda / sd);
            outputs.weight[n] = Vectors.flushed(lambda * Normal.positiveMean(t, lambda) / total);
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double sd = Math.sqrt(noise.dispersion());
        double sum = 0;
        for (int i : row.observed) {
            double t = row.values[i] * u[i] / sd;
            sum +=
                    t > 0
                            ? -Math.log(Normal.cdf(t))
                            : 0.5 * t * t + Math.log(Normal.ROOT_TWO_PI * Normal.inverseMills(t));
        }
        return sum;
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        double sd = Math.sqrt(noise.dispersion());
        for (int i : row.observed) {
            double t = row.values[i] * u[i] / sd;
            double lambda = Normal.inverseMills(t);
            gradient[i] = Vectors.flushed(row.values[i] * lambda / sd);
            if (root != null) {
                root[i] = Vectors.flushed(Math.sqrt(lambda * Normal.positiveMean(t, lambda)) / sd);
            }
        }
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        for (int i = 0; i < values.length; i++) {
            values[i] = values[i] + noiseStd * random.nextGaussian() > 0 ? 1 : -1;
        }
    }

    @Override
    public double expectedVariance(StageLaw law, Noise noise, Scratch scratch) {
        double sd = Math.sqrt(law.variance() + noiseStd * noiseStd);
        return law.overMessage(
                List.of(0.0),
                r -> {
                    double sum = 0;
                    for (int y = -1; y <= 1; y += 2) {
                        belief(r, law.variance(), noiseStd * noiseStd, y, scratch.moments);
                        sum += Normal.cdf(y * r / sd) * scratch.moments.inputVariance();
                    }
                    return sum;
                });
    }
}
