package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.Logistic;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Cross-entropy between y and σ(c·u): c is 1 behind a sigmoid, and 2 behind a tanh. */
final class BernoulliOutput extends OutputNode {

    /** Values beyond the range by less than this share of it are clamped, as noise or ringing. */
    private static final double OVERSHOOT = 0.5;

    /**
     * A variational Gaussian is too narrow, so the refinement widens each logit's variance. Chosen
     * on MNIST: it lowers the error under sparse masks by 1 to 2%, and raises it under a band by
     * 0.4%.
     */
    private static final double WIDENING = 1.15;

    private final double gain;
    private final float[] low;
    private final float[] span;

    BernoulliOutput(Activation activation, float[] scale, float[] shift) {
        gain = LogisticSmoothing.gain(activation);
        if (gain == 0) {
            throw new IllegalArgumentException(
                    "The Bernoulli likelihood needs a sigmoid or tanh output, seen directly; use a"
                            + " Gaussian one, or set outputActivation if the model gives logits");
        }
        low = new float[scale.length];
        span = new float[scale.length];
        for (int i = 0; i < scale.length; i++) {
            low[i] = (float) (shift[i] - (gain - 1) * scale[i]);
            span[i] = (float) (gain * scale[i]);
        }
    }

    @Override
    public boolean isInformative(int unit) {
        return span[unit] != 0;
    }

    @Override
    public boolean saturates() {
        return true;
    }

    @Override
    public void encode(float[] values, int[] observed) {
        for (int i : observed) {
            float share = (values[i] - low[i]) / span[i];
            if (share < -OVERSHOOT || share > 1 + OVERSHOOT) {
                DoubleSummaryStatistics found =
                        Arrays.stream(observed).mapToDouble(j -> values[j]).summaryStatistics();
                throw new IllegalArgumentException(
                        "The values run from "
                                + (float) found.getMin()
                                + " to "
                                + (float) found.getMax()
                                + ", but the model's outputs from "
                                + low[i]
                                + " to "
                                + (low[i] + span[i])
                                + "; rescale them, or set noiseStd if they are noisy");
            }
        }
        for (int i : observed) {
            values[i] = Math.min(1, Math.max(0, (values[i] - low[i]) / span[i]));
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
        double logitVariance = gain * gain * variance;
        double inverse = 1 / gain;
        double sum = 0;
        for (int i : row.observed) {
            scratch.logit.estimate(
                    gain * forward[i], logitVariance, row.values[i], scratch.moments);
            mean[i] = (float) (scratch.moments.inputMean * inverse);
            sum += scratch.moments.inputVariance;
        }
        return sum * inverse * inverse;
    }

    @Override
    public void score(
            Observation row,
            Noise noise,
            int unit,
            double mean,
            double linear,
            double rest,
            Scratch scratch) {
        LogisticSmoothing.meanAndSlope(
                gain * mean, WIDENING * gain * gain * (linear + rest), scratch.moments);
        scratch.pull = gain * (row.values[unit] - scratch.moments.outputMean);
        scratch.weight = gain * gain * scratch.moments.slope;
    }

    @Override
    public Noise startingNoise() {
        return new Noise(Double.NaN);
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double sum = 0;
        for (int i : row.observed) {
            sum += Activations.SOFTPLUS.value(gain * u[i]) - row.values[i] * gain * u[i];
        }
        return sum;
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] rootWeight) {
        for (int i : row.observed) {
            double p = Logistic.value(gain * u[i]);
            pull[i] = (float) (gain * (row.values[i] - p));
            if (rootWeight != null) {
                rootWeight[i] = (float) (gain * Math.sqrt(p * (1 - p)));
            }
        }
    }

    @Override
    public double predictiveVariance(Noise noise, int unit, double mean, double variance) {
        return Math.max((mean - low[unit]) * (low[unit] + span[unit] - mean), 0);
    }

    @Override
    public float draw(int unit, float clean, RandomGenerator random) {
        return random.nextDouble() < (clean - low[unit]) / span[unit]
                ? low[unit] + span[unit]
                : low[unit];
    }

    @Override
    public double expectedVariance(StageLaw law, Scratch scratch) {
        double variance = gain * gain * law.variance();
        Moments moments = scratch.moments;
        return law.overMessage(
                List.of(0.0),
                r -> {
                    LogisticSmoothing.smooth(gain * r, variance, moments);
                    double one = moments.outputMean;
                    scratch.logit.estimate(gain * r, variance, 1, moments);
                    double sum = one * moments.inputVariance;
                    scratch.logit.estimate(gain * r, variance, 0, moments);
                    return (sum + (1 - one) * moments.inputVariance) / (gain * gain);
                });
    }
}
