package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.QuasiLikelihood;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * y = scale·f(u) + shift + Gaussian noise. With f(u) = |u| it is the magnitude likelihood.
 *
 * <p>Behind a sigmoid or tanh, a residual lies at the picture's edges and not in its saturated
 * parts. So there the dispersion beyond each value's own scatter is in proportion to f′(u), which
 * gives a quasi-likelihood (Wedderburn, 1974). Under a small noise that is cross-entropy.
 */
final class GaussianTerm implements GaussianIntegrals {

    private static final double IMPOSSIBLE_SDS = 10;
    private static final double FAR = 1e9;

    /**
     * Below this share of a value's own variance, the part that follows f′(u) is lost in rounding.
     */
    private static final double LEAST_FACTOR = 1e-6;

    private final double lowest;
    private final double highest;

    /** One over the largest slope of a sigmoid or tanh, and else 0. */
    private final double perSlope;

    private final DenseLayer units;
    private final Link link;
    private final float[] scale;

    /** Whether f belongs to the measurement, so that noiseless values come before it. */
    private final boolean magnitudes;

    /** The noise of each value; with none, the dispersion is every value's variance. */
    private final @Nullable StatedNoise stated;

    GaussianTerm(Link link) {
        this(link, DenseLayer.activationOnly(link.activation, link.size()), false, null);
    }

    private GaussianTerm(
            Link link, DenseLayer units, boolean magnitudes, @Nullable StatedNoise stated) {
        this.stated = stated;
        this.link = link;
        this.magnitudes = magnitudes;
        scale = link.scale;
        this.units = units;
        Activation f = units.functions[0];
        perSlope = LogisticSmoothing.gain(f) > 0 ? 1 / f.slope(0) : 0;
        boolean bounded = f.slope(-FAR) == 0 && f.slope(FAR) == 0;
        lowest = bounded ? Math.min(f.value(-FAR), f.value(FAR)) : Double.NEGATIVE_INFINITY;
        highest = bounded ? Math.max(f.value(-FAR), f.value(FAR)) : Double.POSITIVE_INFINITY;
    }

    /** Returns the likelihood y = |u| + noise. */
    static GaussianTerm ofMagnitudes(int size) {
        Activation abs = Activations.leakyRelu(-1);
        return new GaussianTerm(
                Link.of(abs, size), DenseLayer.activationOnly(abs, size), true, null);
    }

    /** Returns this term under a stated noise. */
    GaussianTerm with(StatedNoise levels) {
        return new GaussianTerm(link, units, magnitudes, levels);
    }

    @Override
    public boolean saturates() {
        return !units.activation.equals(Activations.IDENTITY);
    }

    @Override
    public void encode(Observation row) {
        Noise noise = row.startingNoise();
        float[] values = row.values;
        float[] shift = link.shift;
        for (int i : row.observed) {
            float given = values[i];
            values[i] = (given - shift[i]) / scale[i];
            double outside = Math.max(lowest - values[i], values[i] - highest);
            if (outside > highest - lowest + IMPOSSIBLE_SDS * Math.sqrt(unitNoise(noise, i))) {
                throw Faults.of(
                        "Value %s is %s, farther outside the model's range of %s to %s than the"
                                + " noise explains; rescale the data",
                        i,
                        given,
                        (float) (shift[i] + scale[i] * lowest),
                        (float) (shift[i] + scale[i] * highest));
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

        double sum = 0;
        for (int i : row.observed) {
            double own = unitNoise(noise, i);
            if (atEdges(noise, i) > 0) {
                units.estimators[i].smooth(forward[i], variance, scratch.moments);
                own += atEdges(noise, i) * scratch.moments.slope();
            }
            Estimator curve = scratch.rough ? units.estimators[i].rough() : units.estimators[i];
            curve.belief(forward[i], precision, row.values[i], 1 / own, scratch.moments);
            mean[i] = (float) scratch.moments.inputMean();
            sum += scratch.moments.inputVariance();
        }
        return sum;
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
            double own = unitNoise(noise, unit);
            double total = own + atEdges(noise, unit) * f.slope();
            // Cross-entropy needs none of the corrections for the curve that white noise does.
            double white = own / total;
            double precision = 1 / (total + white * unexplained);
            double bend = white * f.bend();
            double residual = precision * (row.values[unit] - f.outputMean());
            outputs.gradient[n] =
                    Vectors.flushed(f.slope() * (residual - precision * linear * bend));
            outputs.weight[n] =
                    Vectors.flushed(
                            precision * f.slope() * f.slope() + Math.max(-residual * bend, 0));
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        float[] fitted = link.activate(u);
        double sum = 0;
        for (int i : row.observed) {
            sum += deviance(noise, i, row.values[i], fitted[i]);
        }
        return (sum + row.observed.length * Math.log(noise.dispersion())) / 2;
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        float[] fitted = Arrays.copyOf(u, scale.length);
        float[] slopes = new float[scale.length];
        link.curve.apply(fitted, slopes, scale.length);

        for (int i : row.observed) {
            double gain = 1 / Math.sqrt(unitNoise(noise, i) + atEdges(noise, i) * slopes[i]);
            gradient[i] = Vectors.flushed(gain * gain * (row.values[i] - fitted[i]) * slopes[i]);
            if (root != null) {
                root[i] = Vectors.flushed(gain * slopes[i]);
            }
        }
    }

    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.observed) {
            double shift = link.shift[i];
            sum +=
                    deviance(
                            noise,
                            i,
                            (row.given[i] - shift) / scale[i],
                            (mean(clean[i]) - shift) / scale[i]);
        }
        return sum;
    }

    @Override
    public Optional<QuasiLikelihood> quasi(Observation row, Noise noise) {
        boolean curved = atEdges(noise, 0) > 0;
        float[] precision = new float[scale.length];
        float[] margins = new float[curved ? scale.length : 0];
        for (int i : row.observed) {
            double own = unitNoise(noise, i);
            double factor = Math.max(atEdges(noise, i), LEAST_FACTOR * own);
            precision[i] = (float) (1 / (curved ? factor : own));
            if (curved) {
                margins[i] = (float) margin(own, factor);
            }
        }
        return magnitudes
                ? Optional.empty()
                : Optional.of(new QuasiLikelihood(row.values, precision, margins, margins));
    }

    @Override
    public double logPeak(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.observed) {
            sum -= Math.log(2 * Math.PI * variance(noise, i));
        }
        return sum / 2;
    }

    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        for (int i = 0; i < mean.length; i++) {
            mean[i] = mean(mean[i]);
            variance[i] += (float) variance(noise, i);
        }
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        for (int i = 0; i < values.length; i++) {
            double sd = stated == null ? Math.sqrt(noise.dispersion()) : stated.std[i];
            values[i] = (float) (mean(values[i]) + sd * random.nextGaussian());
        }
    }

    @Override
    public double expectedVariance(StageLaw law, Noise noise, Scratch scratch) {
        return law.errors(units, Vectors.dot(scale, scale) / scale.length / noise.dispersion())
                .input();
    }

    private float mean(float clean) {
        return magnitudes ? Math.abs(clean) : clean;
    }

    private double unitNoise(Noise noise, int unit) {
        return variance(noise, unit) / ((double) scale[unit] * scale[unit]);
    }

    /** Returns the part of a value's variance that is the same at every u. */
    private double variance(Noise noise, int unit) {
        double dispersion = perSlope > 0 ? noise.level() : noise.dispersion();
        return stated == null ? dispersion : stated.variance(dispersion, unit);
    }

    /** Returns the factor on f′(u) in the variance of f(u). */
    private double atEdges(Noise noise, int unit) {
        return perSlope
                * (noise.dispersion() - noise.level())
                / ((double) scale[unit] * scale[unit]);
    }

    /**
     * Returns 2·∫ (y − t) / V(t) dt from f to y. V is a parabola whose roots lie a margin outside
     * the range, and is constant beyond the range.
     */
    private double deviance(Noise noise, int unit, double y, double f) {
        double own = unitNoise(noise, unit);
        double factor = atEdges(noise, unit);
        if (factor <= LEAST_FACTOR * own) {
            return (y - f) * (y - f) / own;
        }
        double span = highest - lowest;
        double margin = margin(own, factor);
        double near = Math.max(lowest, Math.min(highest, y));
        double held = Math.max(lowest, Math.min(highest, f));
        double below = (y - lowest + margin) * Math.log1p((held - near) / (near - lowest + margin));
        double above =
                (highest - y + margin) * Math.log1p((near - held) / (highest - near + margin));
        return (y - near) * (y - near) / own - 2 * (below + above) / (factor * (span + 2 * margin));
    }

    private double margin(double own, double factor) {
        double span = highest - lowest;
        return 2 * own / factor / (span + Math.sqrt(span * span + 4 * own / factor));
    }
}
