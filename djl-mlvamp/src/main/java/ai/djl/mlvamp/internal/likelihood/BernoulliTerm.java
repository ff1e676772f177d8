package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Cross-entropy between y and a + (1 − a)·σ(c·u). The gain c is 1 behind a sigmoid, and 2 behind a
 * tanh. The ground a is zero, or is learned for each row; for a model of dark marks on a light
 * ground, y and u are mirrored first.
 *
 * <p>With l = c·u, the log-likelihood is y·log(a + eˡ) − log(1 + eˡ) + (1 − y)·log(1 − a). Its
 * slope y·σ(l − log a) − σ(l) so needs only the sigmoid's Gaussian integrals.
 */
final class BernoulliTerm implements GaussianIntegrals {
    /** Values beyond the range by less than this share of it are clamped, as noise or ringing. */
    private static final double OVERSHOOT = 0.5;

    /**
     * A variational Gaussian is too narrow, so the refinement widens each logit's variance. Chosen
     * on MNIST, where it lowers the error under sparse masks by about 3%, with a ground as without.
     */
    private static final double WIDENING = 1.15;

    /** A value within this share of the range from one of its ends counts as lying there. */
    private static final double END = 1e-3;

    /** Where a model draws fewer blank values than this, a ground would only bias its fit. */
    private static final double LEAST_BLANK_SHARE = 0.05;

    final BernoulliNoise noiseModel;
    private final double gain;
    private final boolean grounded;
    private final float[] low;
    private final float[] span;

    /** Takes the model's own draws if each row is to learn a ground and a temperature. */
    BernoulliTerm(Link link, @Nullable PriorDraws typical) {
        Activation activation = link.activation;
        float[] scale = link.scale;
        float[] shift = link.shift;
        double c = LogisticSmoothing.gain(activation);
        if (c == 0) {
            throw new IllegalArgumentException(
                    "The Bernoulli likelihood needs a sigmoid or tanh output, seen directly; use a"
                            + " Gaussian one, or set outputActivation if the model gives logits");
        }

        double middle =
                (Vectors.sum(shift) + activation.value(0) * Vectors.sum(scale)) / scale.length;
        boolean mirrored = typical != null && (typical.mean() - middle) * Vectors.sum(scale) > 0;
        gain = mirrored ? -c : c;
        low = new float[scale.length];
        span = new float[scale.length];
        for (int i = 0; i < scale.length; i++) {
            low[i] = (float) (shift[i] + (mirrored ? 1 : 1 - c) * scale[i]);
            span[i] = (float) (gain * scale[i]);
        }
        grounded = typical != null && blankShare(typical.draws()) > LEAST_BLANK_SHARE;
        noiseModel = new BernoulliNoise(gain, grounded, typical != null);
    }

    private double blankShare(float[][] signals) {
        int blank = 0;
        for (float[] signal : signals) {
            for (int i = 0; i < signal.length; i++) {
                blank += (signal[i] - low[i]) / span[i] < BernoulliNoise.FIRST_GROUND ? 1 : 0;
            }
        }
        return blank / (double) (signals.length * span.length);
    }

    /** Returns whether at least half of a row's observed values lie at the ends of the range. */
    boolean isBinary(Measurement row) {
        float[] values = row.values();
        boolean[] seen = row.observed();
        int balance = 0;
        for (int i = 0; i < values.length; i++) {
            if (seen[i]) {
                balance +=
                        Math.abs(Math.abs((values[i] - low[i]) / span[i] - 0.5) - 0.5) < END
                                ? 1
                                : -1;
            }
        }
        return balance >= 0;
    }

    @Override
    public boolean saturates() {
        return true;
    }

    @Override
    public void encode(Observation row) {
        float[] values = row.values;
        int[] observed = row.observed;
        for (int i : observed) {
            float share = (values[i] - low[i]) / span[i];
            if (share < -OVERSHOOT || share > 1 + OVERSHOOT) {
                DoubleSummaryStatistics found =
                        Arrays.stream(observed).mapToDouble(j -> values[j]).summaryStatistics();
                throw Faults.of(
                        "The values run from %s to %s, but the model's outputs from %s to %s;"
                                + " rescale them, or set noiseStd if they are noisy",
                        (float) found.getMin(),
                        (float) found.getMax(),
                        Math.min(low[i], low[i] + span[i]),
                        Math.max(low[i], low[i] + span[i]));
            }
        }
        for (int i : observed) {
            values[i] = Math.min(1, Math.max(0, (values[i] - low[i]) / span[i]));
        }
    }

    /** The part of a value that the ground explains says nothing of u, and counts for nothing. */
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
        double ground = noise.ground();
        double sum = 0;
        double unexplained = 0;
        for (int i : row.observed) {
            double y = row.values[i];
            double logit = gain * forward[i];
            double ofGround = 0;
            if (grounded && y > 0) {
                LogisticSmoothing.smooth(logit, logitVariance, scratch.moments);
                double p = scratch.moments.outputMean();
                ofGround = Math.min(y * ground / (ground + (1 - ground) * p), 0.999);
                unexplained += ofGround * (1 - p);
            }
            double count = 1 - ofGround;
            scratch.logit.estimate(
                    logit,
                    logitVariance,
                    ofGround == 0 ? y : (y - ofGround) / count,
                    scratch.moments);
            mean[i] = (float) ((ofGround * logit + count * scratch.moments.inputMean()) * inverse);
            sum += ofGround * logitVariance + count * scratch.moments.inputVariance();
        }
        noiseModel.learnGround(row, noise, unexplained, unexplained);
        return sum * inverse * inverse;
    }

    @Override
    public void score(Observation row, Noise noise, Outputs outputs) {
        int count = outputs.count;
        float c = (float) gain;
        float[] logits = outputs.spare[0];
        float[] variances = outputs.spare[1];
        float[] y = outputs.spare[2];
        float[] gradient = outputs.gradient;
        float[] weight = outputs.weight;
        Smoothed sigmoid = outputs.smoothed;
        Vectors.scale(logits, c, outputs.mean, count);
        Vectors.scale(variances, (float) WIDENING * c * c, outputs.variance, count);
        Vectors.gather(y, row.values, outputs.units, count);
        LogisticSmoothing.meansAndSlopes(logits, variances, count, sigmoid);
        float factor = (float) (c / noise.dispersion());
        Vectors.combine(gradient, factor, y, -factor, sigmoid.mean, count);
        Vectors.scale(weight, c * factor, sigmoid.slope, count);
        if (!grounded) {
            return;
        }
        // Only values above zero can be the ground's.
        int[] marked = outputs.places;
        int marks = Vectors.listNonZero(marked, y, count);
        for (int m = 0; m < marks; m++) {
            logits[m] = logits[marked[m]] - (float) noise.logGround();
            variances[m] = variances[marked[m]];
        }
        LogisticSmoothing.meansAndSlopes(logits, variances, marks, sigmoid);
        for (int m = 0; m < marks; m++) {
            int n = marked[m];
            gradient[n] -= factor * y[n] * (1 - sigmoid.mean[m]);
            weight[n] = Math.max(weight[n] - c * factor * y[n] * sigmoid.slope[m], 0);
        }
    }

    /** By E σ(l) ≈ σ(k·E l), with k = 1 / √(1 + π·Var l / 8), in loops that vectorise. */
    @Override
    public void influence(
            Observation row,
            Noise noise,
            float[] mean,
            float[] variance,
            float[] result,
            Outputs room) {
        int size = span.length;
        float[] k = room.spare[0];
        float[] marked = room.spare[1];
        float[] ofGround = room.spare[2];
        float c = (float) gain;
        Logistic.shrinkage(k, (float) WIDENING * c * c, variance, size);
        Logistic.shrunk(marked, k, c, mean, 0, size);
        if (grounded) {
            Logistic.shrunk(ofGround, k, -c, mean, (float) noise.logGround(), size);
            Vectors.multiply(result, ofGround, ofGround, size);
            Vectors.multiply(ofGround, ofGround, row.values, size);
            double sum = Vectors.sum(ofGround, row.observed);
            noiseModel.learnGround(row, noise, sum, Vectors.dot(result, row.values));
        } else {
            Arrays.fill(ofGround, 0);
        }
        noiseModel.learnTemperature(row, noise, marked);
        influence(result, row.values, ofGround, marked, k, c * c, variance);
    }

    private static void influence(
            float[] result,
            float[] y,
            float[] ofGround,
            float[] p,
            float[] k,
            float squaredGain,
            float[] variance) {
        for (int i = 0; i < p.length; i++) {
            float spread = squaredGain * variance[i];
            result[i] =
                    k[i] * p[i] * (1 - p[i]) * spread
                            + Math.abs(y[i] - ofGround[i] - p[i]) * (float) Math.sqrt(spread);
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double logGround = noise.logGround();
        double logRest = Math.log1p(-noise.ground());
        double sum = 0;
        for (int i : row.observed) {
            double y = row.values[i];
            double logit = gain * u[i];
            sum += Logistic.softplus(logit) - (1 - y) * logRest;
            if (y > 0) {
                sum -= y * (grounded ? logGround + Logistic.softplus(logit - logGround) : logit);
            }
        }
        double temperature = noise.dispersion();
        if (temperature == 1) {
            return sum;
        }
        // Only the deviance is divided.
        double entropy = row.entropy.get();
        return entropy + (sum - entropy) / temperature + normaliser(row, noise);
    }

    /** The ground moves the root of V that lies on its side. */
    @Override
    public Optional<QuasiLikelihood> quasi(Observation row, Noise noise) {
        int size = row.values.length;
        double ground = noise.ground();
        double blank = gain > 0 ? 1 - gain : 1;
        float[] values = new float[size];
        for (int i : row.observed) {
            values[i] = (float) (blank + gain * (row.values[i] - ground) / (1 - ground));
        }
        float[] precision = Vectors.times((float) (1 / noise.dispersion()), row.indicator());
        float[] margins = Vectors.filled(size, (float) (Math.abs(gain) * ground / (1 - ground)));
        float[] none = new float[size];
        return Optional.of(
                new QuasiLikelihood(
                        values, precision, gain > 0 ? margins : none, gain > 0 ? none : margins));
    }

    @Override
    public double logPeak(Observation row, Noise noise, float[] clean) {
        return -row.entropy.get() - normaliser(row, noise);
    }

    static double entropy(Observation row) {
        double entropy = 0;
        for (int i : row.observed) {
            double y = row.values[i];
            entropy -= y > 0 && y < 1 ? y * Math.log(y) + (1 - y) * Math.log(1 - y) : 0;
        }
        return entropy;
    }

    /** The term of the energy that makes the learned temperature the likeliest. */
    private static double normaliser(Observation row, Noise noise) {
        return row.observed.length / (2 * BernoulliNoise.CAUTION) * Math.log(noise.dispersion());
    }

    /** The curvature is Fisher's. */
    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        int size = row.values.length;
        float ground = (float) noise.ground();
        float[] p = Logistic.values((float) gain, u, size);
        float[] share = new float[size];
        markedShare(share, p, ground);
        float factor = (float) (gain / noise.dispersion());
        float[] counted = row.indicator();
        slope(gradient, factor, row.values, share, p, counted);
        if (root != null) {
            curvatureRoot(root, (float) gain * factor * (1 - ground), share, p, counted);
        }
    }

    private static void markedShare(float[] share, float[] p, float ground) {
        for (int i = 0; i < p.length; i++) {
            share[i] = p[i] / (ground + (1 - ground) * p[i]);
        }
    }

    private static void slope(
            float[] slope, float factor, float[] y, float[] share, float[] p, float[] counted) {
        for (int i = 0; i < p.length; i++) {
            slope[i] = factor * (y[i] * share[i] - counted[i] * p[i]);
        }
    }

    private static void curvatureRoot(
            float[] root, float factor, float[] share, float[] p, float[] counted) {
        for (int i = 0; i < p.length; i++) {
            root[i] = (float) Math.sqrt(factor * counted[i] * share[i] * p[i] * (1 - p[i]));
        }
    }

    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.observed) {
            double y = row.values[i];
            double p = noise.ground() + (1 - noise.ground()) * (clean[i] - low[i]) / span[i];
            sum += y > 0 ? y * Math.log(y / Math.max(p, Float.MIN_NORMAL)) : 0;
            sum += y < 1 ? (1 - y) * Math.log((1 - y) / Math.max(1 - p, Float.MIN_NORMAL)) : 0;
        }
        return 2 * sum / noise.dispersion();
    }

    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        float ground = (float) noise.ground();
        float cooled = (float) (1 - noise.dispersion());
        for (int i = 0; i < mean.length; i++) {
            float room = low[i] + span[i] - mean[i];
            float binary = Math.max((mean[i] - low[i]) * room, 0);
            variance[i] = binary + cooled * (variance[i] - binary);
            mean[i] += ground * room;
        }
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        for (int i = 0; i < values.length; i++) {
            values[i] =
                    random.nextDouble() < (values[i] - low[i]) / span[i]
                            ? low[i] + span[i]
                            : low[i];
        }
    }

    /** State evolution is of the model's own data, which have no ground. */
    @Override
    public double expectedVariance(StageLaw law, Noise noise, Scratch scratch) {
        double variance = gain * gain * law.variance();
        Moments moments = scratch.moments;
        return law.overMessage(
                List.of(0.0),
                r -> {
                    LogisticSmoothing.smooth(gain * r, variance, moments);
                    double one = moments.outputMean();
                    scratch.logit.estimate(gain * r, variance, 1, moments);
                    double sum = one * moments.inputVariance();
                    scratch.logit.estimate(gain * r, variance, 0, moments);
                    return (sum + (1 - one) * moments.inputVariance()) / (gain * gain);
                });
    }
}
