package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.likelihood.RowLikelihood;
import ai.djl.mlvamp.internal.likelihood.Smoothness;
import ai.djl.mlvamp.internal.linalg.CensoredNormal;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Calibration;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The model data = expected signal + scale·w. The standardised residual w has one variance, its
 * level, and is correlated between an image's neighbours or a calibrated table's columns.
 * Immutable.
 */
public final class Residual {

    /** Keeps a saturated pixel's scale above zero. */
    private static final double LEAST_BERNOULLI_VARIANCE = 1e-3;

    /** Behind a sensor it is less, or else blank pixels would talk the learned level down. */
    private static final double LEAST_SENSED_VARIANCE = 1e-5;

    /** The level of a value that may lie anywhere in its range: 1/12 over 1/4. */
    private static final double UNIFORM_LEVEL = 1.0 / 3;

    /** With nothing else to go by, the residual is this share of the signal's spread. */
    private static final float DEFAULT_SPREAD_SHARE = 0.35f;

    final Problem problem;
    final Correlation correlation;

    /** The same, if the signal is an image. */
    final @Nullable Neighbours neighbours;

    private final boolean boundedPicture;
    private final boolean followsSignal;
    private final boolean uneven;
    private final float[] low;
    private final float[] span;
    private final Supplier<float[]> usualScale = new Lazy<>(this::findUsualScale);

    /** Takes what the model's calibration says, or else the defaults. */
    public Residual(Problem problem) {
        this.problem = problem;
        Network network = problem.network;
        DataDescription data = problem.data;
        int size = network.link.size();
        neighbours = data.image.map(shape -> new Neighbours(shape, data.neighbours)).orElse(null);
        correlation = neighbours != null ? neighbours : new ColumnCorrelation(size, data.columns);
        double gain = LogisticSmoothing.gain(network.generator.outputActivation());
        boundedPicture = gain > 0 && neighbours != null;
        boolean learnsNoise = problem.likelihood.noise().source == NoiseModel.Source.LEARNED;
        followsSignal = allowsUnevenness(problem);
        // An unknown noise is among the misses of a bounded picture, and does not follow p·(1 − p).
        uneven = (gain == 0 || (problem.isDirect() && learnsNoise)) && followsSignal;
        span = new float[size];
        low = network.link.shift.clone();
        Vectors.addScaled(span, (float) gain, network.link.scale, size);
        Vectors.addScaled(low, (float) (1 - gain), network.link.scale, size);
    }

    /**
     * Returns whether a row that is seen directly has the scale √(p·(1 − p)), as suits pictures and
     * binary data.
     */
    boolean isLogistic(RowLikelihood likelihood) {
        return likelihood.kind() == Likelihood.Kind.BERNOULLI
                || (likelihood.stated() != null && boundedPicture);
    }

    /**
     * Returns the share of that level that is expected of a row, given how loosely it was fitted.
     */
    double looseness(RowLikelihood likelihood, Noise noise) {
        if (likelihood.kind() == Likelihood.Kind.BERNOULLI) {
            return noise.dispersion();
        }
        return isLogistic(likelihood)
                ? Math.min(
                        1,
                        4 * (noise.dispersion() - noise.plain().dispersion()) / (span[0] * span[0]))
                : 0;
    }

    /** Returns whether a calibration fitted an image's correlation, or learned factors under it. */
    boolean hasCalibratedCorrelation() {
        return problem.data.neighbours.length > 0
                || problem.network.generator.calibration().gapFactors().isPresent();
    }

    /**
     * Returns whether a picture's error bars may follow its signal's variance beyond that variance
     * itself: by an {@link Unevenness} or, in a bounded picture, by a widening.
     */
    public boolean followsSignal() {
        return followsSignal;
    }

    /** Returns whether that is by a widening. */
    boolean widensSignal() {
        return followsSignal && boundedPicture;
    }

    /** Returns whether the residual may have an {@link Unevenness}. */
    boolean isUneven() {
        return uneven;
    }

    /** A calibration's factors hold only for the shape that they were learned with. */
    private static boolean allowsUnevenness(Problem problem) {
        Calibration own = problem.network.generator.calibration();
        boolean hasFactors = own.gapFactors().isPresent() || own.sensorFactors().length > 0;
        // A latent that is itself a picture fits the seen pixels so closely that they tell nothing
        // of a gap.
        Optional<ImageShape> image = problem.data.image;
        boolean shows = image.isPresent() && Smoothness.shows(image.get(), problem.network);
        return shows && (own.unevenResidual() || !hasFactors);
    }

    /**
     * Returns a learned factor on the sensed level, held to what a bounded value can have. A few
     * stray marks can ask for far more. The estimate must follow them, but the other pixels are no
     * less sure.
     */
    double credible(double factor) {
        return boundedPicture
                ? Math.min(factor, Math.max(1, UNIFORM_LEVEL / logisticLevel()))
                : factor;
    }

    /** Returns the level that is expected behind a sensor or a noise. */
    double sensedLevel() {
        return boundedPicture ? logisticLevel() : 1;
    }

    /**
     * Returns whether the data are taken to have a residual before a row shows one: if they are
     * pictures, or a calibration found it.
     */
    boolean isExpected() {
        return neighbours != null || problem.network.generator.calibration().noise().length > 0;
    }

    /** Returns the residual's standard deviations there, given the signal. */
    float[] sensedScale(float[] signal) {
        float[] scale =
                boundedPicture ? logisticScale(signal, LEAST_SENSED_VARIANCE) : usualScale.get();
        return Vectors.times((float) Math.sqrt(sensedLevel()), scale);
    }

    double logisticLevel() {
        float[] fitted = problem.data.neighbours;
        return fitted.length > 0 ? fitted[0] : Neighbours.DEFAULT_LEVEL;
    }

    /** Returns the scale at each value that is seen directly, given the data's mean. */
    float[] scale(RowLikelihood likelihood, Noise noise, float[] mean) {
        if (isLogistic(likelihood)) {
            return logisticScale(mean, LEAST_BERNOULLI_VARIANCE);
        }
        return likelihood.stated() != null
                ? usualScale.get()
                : Vectors.sqrt(likelihood.variance(noise.plain(), mean, new float[mean.length]));
    }

    private float[] logisticScale(float[] mean, double least) {
        float[] scale = new float[mean.length];
        for (int i = 0; i < scale.length; i++) {
            float above = mean[i] - low[i];
            scale[i] =
                    (float)
                            Math.sqrt(
                                    Math.max(above * (span[i] - above), 0)
                                            + least * span[i] * span[i]);
        }
        return scale;
    }

    /**
     * Turns a standard normal value into one within the range, with a given mean p and the standard
     * deviation spread·√(p·(1 − p)). It is censored at the nearer end, as real pixels are.
     */
    float boundedDraw(int unit, float mean, double spread, double normal) {
        if (span[unit] == 0) {
            return mean;
        }
        double p = (clamp(unit, mean) - low[unit]) / span[unit];
        double end = Math.rint(p);
        double inwards = (1 - 2 * end) * span[unit];
        double std = spread * Math.sqrt(Math.max(p * (1 - p), 0));
        double depth = CensoredNormal.of(Math.abs(p - end), std, Math.signum(inwards) * normal);
        return clamp(unit, (float) (low[unit] + end * span[unit] + depth * inwards));
    }

    /** Returns the variance of a coin toss between a bounded value's ends. */
    double mostVariance(int unit) {
        return span[unit] * span[unit] / 4;
    }

    /** Holds a value within a bounded output's range. */
    public float clamp(int unit, float value) {
        return span[unit] != 0
                ? Math.max(
                        Math.min(low[unit], low[unit] + span[unit]),
                        Math.min(Math.max(low[unit], low[unit] + span[unit]), value))
                : value;
    }

    private float[] findUsualScale() {
        int size = span.length;
        if (problem.data.columns.isPresent()) {
            return problem.data.columns.get().noiseStds;
        }
        if (problem.data.noiseStd.isPresent()) {
            return Vectors.filled(size, (float) problem.data.noiseStd.getAsDouble());
        }
        PriorDraws signals = PriorDraws.of(problem.network.signals.get());
        float[] scale =
                neighbours == null
                        ? signals.spreads()
                        : Vectors.filled(size, (float) signals.spread());
        Vectors.scale(scale, DEFAULT_SPREAD_SHARE, scale, size);
        return scale;
    }
}
