package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.Normal;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** y = sign(u + Gaussian noise), so that p(y | u) = Φ(y·u / σ). */
public final class ProbitOutput extends OutputNode {

    /** A posterior mean lies on the wrong side of about this share of even noiseless signs. */
    private static final double BORDERLINE_SHARE = 0.005;

    private static final double SMOOTHING = 0.5;

    private final double noiseStd;

    /** Takes the standard deviation of the noise before the sign. */
    public ProbitOutput(double noiseStd) {
        this.noiseStd = noiseStd;
    }

    @Override
    public boolean saturates() {
        return true;
    }

    @Override
    public void encode(float[] values, int[] observed) {
        for (int i : observed) {
            if (values[i] != 0 && Math.abs(values[i]) != 1) {
                throw new IllegalArgumentException(
                        "One-bit measurements are -1 and 1, or 0 and 1, but value "
                                + i
                                + " is "
                                + values[i]);
            }
            values[i] = values[i] > 0 ? 1 : -1;
        }
    }

    @Override
    public NoiseLevel noiseLevel() {
        return NoiseLevel.GIVEN;
    }

    @Override
    public boolean isNearlyGaussian() {
        return false;
    }

    @Override
    public float comparable(int unit, float value) {
        return value > 0 ? 1 : -1;
    }

    /**
     * A sign has no slope, so the noise is kept at least as wide as a share of the draws' scatter.
     */
    @Override
    public void learn(Observation row, Noise noise, float[] u, float[] opposite) {
        double scatter =
                Arrays.stream(row.observed)
                        .mapToDouble(i -> Math.pow((u[i] - opposite[i]) / 2, 2))
                        .average()
                        .orElse(0);
        noise.learnVariance(SMOOTHING * scatter + Float.MIN_NORMAL, noiseStd * noiseStd);
    }

    @Override
    public Noise startingNoise() {
        return new Noise(noiseStd * noiseStd);
    }

    @Override
    public double excess(Observation row, Noise noise, float[] clean) {
        int flipped = 0;
        double expected = BORDERLINE_SHARE * row.observed.length;
        for (int i : row.observed) {
            flipped += row.values[i] * clean[i] < 0 ? 1 : 0;
            expected += noiseStd > 0 ? Normal.cdf(-Math.abs(clean[i]) / noiseStd) : 0;
        }
        // Bernstein: a count with mean m passes m + √(2m·x) + x/3 with probability under exp(−x).
        return flipped
                / (expected + Math.sqrt(2 * expected * FALSE_ALARM_NATS) + FALSE_ALARM_NATS / 3);
    }

    @Override
    public String warningOfMisfit() {
        return "The result contradicts more signs than the noise explains, so do not trust it;"
                + " raise noiseStd, which also stands for what the model cannot draw";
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
            belief(forward[i], variance, row.values[i], scratch.moments);
            mean[i] = (float) scratch.moments.inputMean();
            sum += scratch.moments.inputVariance();
        }
        return sum;
    }

    /** Sets the moments of u ~ N(mean, variance), given its noisy sign y. */
    public void belief(double mean, double variance, double y, Moments result) {
        double total = variance + noiseStd * noiseStd;
        double sd = Math.sqrt(total);
        double t = y * mean / sd;
        double lambda = Normal.inverseMills(t);
        double share = variance / total;
        double noiseShare = noiseStd * noiseStd / total;
        result.setInput(
                noiseShare * mean + share * y * sd * Normal.positiveMean(t, lambda),
                variance * (noiseShare + share * Normal.positiveVariance(t, lambda)));
    }

    /** Differentiates log E p(y | u), since E log p(y | u) is infinite without noise. */
    @Override
    public void score(Observation row, Noise noise, Outputs outputs) {
        for (int n = 0; n < outputs.count; n++) {
            double sign = row.values[outputs.units[n]];
            double total = outputs.variance[n] + noiseStd * noiseStd;
            double sd = Math.sqrt(total);
            double t = sign * outputs.mean[n] / sd;
            double lambda = Normal.inverseMills(t);
            outputs.pull[n] = Vectors.flushed(sign * lambda / sd);
            outputs.weight[n] = Vectors.flushed(lambda * Normal.positiveMean(t, lambda) / total);
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double sd = Math.sqrt(noise.variance());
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
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] root) {
        double sd = Math.sqrt(noise.variance());
        for (int i : row.observed) {
            double t = row.values[i] * u[i] / sd;
            double lambda = Normal.inverseMills(t);
            pull[i] = Vectors.flushed(row.values[i] * lambda / sd);
            if (root != null) {
                root[i] = Vectors.flushed(Math.sqrt(lambda * Normal.positiveMean(t, lambda)) / sd);
            }
        }
    }

    @Override
    float draw(int unit, float clean, RandomGenerator random) {
        return clean + noiseStd * random.nextGaussian() > 0 ? 1 : -1;
    }

    @Override
    public double expectedVariance(StageLaw law, Scratch scratch) {
        double sd = Math.sqrt(law.variance() + noiseStd * noiseStd);
        return law.overMessage(
                List.of(0.0),
                r -> {
                    double sum = 0;
                    for (int y = -1; y <= 1; y += 2) {
                        belief(r, law.variance(), y, scratch.moments);
                        sum += Normal.cdf(y * r / sd) * scratch.moments.inputVariance();
                    }
                    return sum;
                });
    }
}
