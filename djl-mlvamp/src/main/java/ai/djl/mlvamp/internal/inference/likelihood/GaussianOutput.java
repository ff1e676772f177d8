package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.passes.Curve;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.OptionalDouble;
import java.util.function.IntToDoubleFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** y = scale·f(u) + shift + Gaussian noise. With f(u) = |u| it is the magnitude likelihood. */
public final class GaussianOutput extends OutputNode {

    /** The least noise that float arithmetic resolves, as a share of the values' spread. */
    private static final double RESOLUTION = 1e-5;

    /** EM can chase an overfit towards zero, so learned noise stops at this share. */
    private static final double LEARNED_FLOOR = 1e-3;

    private static final double IMPOSSIBLE_SDS = 10;
    private static final double FAR = 1e9;

    private final double lowest;
    private final double highest;
    private final DenseLayer units;
    private final Curve curve;
    private final OptionalDouble noiseStd;
    private final float[] scale;
    private final float[] shift;
    private final double spread;

    /** Whether f belongs to the measurement, so that noiseless values come before it. */
    private final boolean magnitudes;

    /** Takes the noise level, unless it is to be learned, and the values' typical spread. */
    public GaussianOutput(
            Activation activation,
            OptionalDouble noiseStd,
            float[] scale,
            float[] shift,
            double spread) {
        this(activation, noiseStd, scale, shift, spread, false);
    }

    private GaussianOutput(
            Activation activation,
            OptionalDouble noiseStd,
            float[] scale,
            float[] shift,
            double spread,
            boolean magnitudes) {
        this.magnitudes = magnitudes;

        units = DenseLayer.activationOnly(activation, scale.length);
        curve = Curve.of(activation, scale.length);
        this.noiseStd = noiseStd;
        this.scale = scale;
        this.shift = shift;
        this.spread = spread;
        Activation f = units.functions[0];
        boolean bounded = f.slope(-FAR) == 0 && f.slope(FAR) == 0;
        lowest = bounded ? Math.min(f.value(-FAR), f.value(FAR)) : Double.NEGATIVE_INFINITY;
        highest = bounded ? Math.max(f.value(-FAR), f.value(FAR)) : Double.POSITIVE_INFINITY;
    }

    /** Returns the likelihood y = |u| + noise. */
    public static GaussianOutput ofMagnitudes(OptionalDouble noiseStd, int size, double spread) {
        return new GaussianOutput(
                Activations.leakyRelu(-1),
                noiseStd,
                Vectors.filled(size, 1),
                new float[size],
                spread,
                true);
    }

    @Override
    public double expected(Noise noise, int unit, double clean) {
        return magnitudes ? Math.abs(clean) : clean;
    }

    @Override
    public boolean hasOneScale() {
        return true;
    }

    @Override
    public boolean isInformative(int unit) {
        return scale[unit] != 0;
    }

    @Override
    public boolean saturates() {
        return !units.activation.equals(Activations.IDENTITY);
    }

    @Override
    public boolean isEven() {
        return units.functions[0].value(-1) == units.functions[0].value(1);
    }

    @Override
    public NoiseLevel noiseLevel() {
        return noiseStd.isEmpty() ? NoiseLevel.LEARNED : NoiseLevel.GIVEN;
    }

    @Override
    public double squaredMiss(Observation row, Noise noise, float[] clean) {
        return meanSquare(row, i -> (expected(noise, i, clean[i]) - shift[i]) / scale[i]);
    }

    @Override
    public double overdispersion(Observation row, float[] u) {
        return learnsNoise() ? 1 : squaredMissAt(row, u) / noiseVariance();
    }

    private double squaredMissAt(Observation row, float[] u) {
        float[] fitted = Arrays.copyOf(u, scale.length);
        curve.apply(fitted, new float[scale.length], scale.length);
        return meanSquare(row, i -> fitted[i]);
    }

    @Override
    public double excess(Observation row, Noise noise, float[] clean) {
        return row.observed.length
                * squaredMiss(row, noise, clean)
                / noise.variance()
                / chiSquareBound(row.observed.length);
    }

    @Override
    public void encode(float[] values, int[] observed) {
        Noise noise = startingNoise();
        for (int i : observed) {
            float given = values[i];
            values[i] = (given - shift[i]) / scale[i];
            double outside = Math.max(lowest - values[i], values[i] - highest);
            if (outside > highest - lowest + IMPOSSIBLE_SDS * Math.sqrt(unitNoise(noise, i))) {
                throw new IllegalArgumentException(
                        "Value "
                                + i
                                + " is "
                                + given
                                + ", farther outside the model's range of "
                                + (float) (shift[i] + scale[i] * lowest)
                                + " to "
                                + (float) (shift[i] + scale[i] * highest)
                                + " than the noise explains; rescale the data");
            }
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
        double precision = 1 / variance;
        double noisePrecision = 1 / noise.variance();
        double sum = 0;
        for (int i : row.observed) {
            units.estimators[i].belief(
                    forward[i],
                    precision,
                    row.values[i],
                    noisePrecision * scale[i] * scale[i],
                    scratch.moments);
            mean[i] = (float) scratch.moments.inputMean();
            sum += scratch.moments.inputVariance();
        }
        return sum;
    }

    @Override
    public void learnNoise(Observation row, Noise noise, float[] mean, double meanVariance) {
        if (learnsNoise()) {
            float[] fitted = Arrays.copyOf(mean, scale.length);
            float[] slopes = new float[scale.length];
            curve.apply(fitted, slopes, scale.length);
            double sum = 0;
            for (int i : row.observed) {
                double miss = row.values[i] - fitted[i];
                sum += (miss * miss + meanVariance * slopes[i] * slopes[i]) * scale[i] * scale[i];
            }
            noise.setVariance(
                    Math.max(sum / row.observed.length, Math.pow(LEARNED_FLOOR * spread, 2)));
        }
    }

    @Override
    public void score(Observation row, Noise noise, Outputs outputs) {
        // Doubles, since the noise may be near the rounding of a float.
        Moments f = new Moments();
        for (int n = 0; n < outputs.count; n++) {
            int unit = outputs.units[n];
            double linear = outputs.linear[n];
            units.estimators[unit].smooth(outputs.mean[n], outputs.variance[n], f);
            // What the linearisation leaves unexplained counts as extra noise.
            double unexplained = Math.max(f.outputVariance() - f.slope() * f.slope() * linear, 0);
            double precision = 1 / (unitNoise(noise, unit) + unexplained);
            double residual = precision * (row.values[unit] - f.outputMean());
            outputs.pull[n] =
                    Vectors.flushed(f.slope() * (residual - precision * linear * f.bend()));
            outputs.weight[n] =
                    Vectors.flushed(
                            precision * f.slope() * f.slope() + Math.max(-residual * f.bend(), 0));
        }
    }

    @Override
    public void learn(Observation row, Noise noise, float[] u, float[] opposite) {
        if (learnsNoise() && row.observed.length > 0) {
            double miss = (squaredMissAt(row, u) + squaredMissAt(row, opposite)) / 2;
            noise.learnVariance(miss, Math.pow(LEARNED_FLOOR * spread, 2));
        }
    }

    @Override
    public Noise startingNoise() {
        return new Noise(noiseVariance());
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        return 0.5
                * row.observed.length
                * (squaredMissAt(row, u) / noise.variance() + Math.log(noise.variance()));
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] root) {
        float[] fitted = Arrays.copyOf(u, scale.length);
        float[] slopes = new float[scale.length];
        curve.apply(fitted, slopes, scale.length);
        double inverseSd = 1 / Math.sqrt(noise.variance());
        for (int i : row.observed) {
            double gain = scale[i] * inverseSd;
            pull[i] = Vectors.flushed(gain * gain * (row.values[i] - fitted[i]) * slopes[i]);
            if (root != null) {
                root[i] = Vectors.flushed(gain * slopes[i]);
            }
        }
    }

    @Override
    public double predictiveVariance(Noise noise, int unit, double mean, double variance) {
        return variance + noise.variance();
    }

    @Override
    float draw(int unit, float clean, RandomGenerator random) {
        return (float)
                ((magnitudes ? Math.abs(clean) : clean) + knownNoise() * random.nextGaussian());
    }

    @Override
    public double expectedVariance(StageLaw law, Scratch scratch) {
        knownNoise();
        double precision = Vectors.dot(scale, scale) / scale.length / noiseVariance();
        return law.errors(units, precision).input();
    }

    private double meanSquare(Observation row, IntToDoubleFunction fitted) {
        double sum = 0;
        for (int i : row.observed) {
            double miss = (fitted.applyAsDouble(i) - row.values[i]) * scale[i];
            sum += miss * miss;
        }
        return sum / row.observed.length;
    }

    private double knownNoise() {
        return noiseStd.orElseThrow(
                () ->
                        new IllegalArgumentException(
                                "Simulation and error prediction need a known noise level; set"
                                        + " noiseStd"));
    }

    /** The given noise, or EM's starting point. */
    private double noiseVariance() {
        return Math.pow(Math.max(noiseStd.orElse(spread / 2), RESOLUTION * spread), 2);
    }

    private double unitNoise(Noise noise, int unit) {
        return noise.variance() / ((double) scale[unit] * scale[unit]);
    }
}
