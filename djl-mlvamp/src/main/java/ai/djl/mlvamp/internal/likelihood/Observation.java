package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.calibration.Whitening;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** One checked measurement, with its likelihood. Its arrays are shared. It serves one thread. */
public final class Observation {

    public final Measurement measurement;

    /** The values as they were given, hidden ones too; signs are ±1. */
    public final float[] given;

    /** The mask as it was given. */
    public final boolean[] seen;

    /** The data in the likelihood's units; zero where hidden. */
    public final float[] values;

    /** The indices of the observed values that depend on the latent. */
    public final int[] observed;

    /** Those among them that the main term covers: all but a table's classes. */
    public final int[] numbers;

    public final float[] condition;
    public final RowLikelihood likelihood;

    /** The correlation of the numbers' noise, which is factorised when first needed. */
    final Supplier<Whitening> whitening;

    /** The sum of the values. */
    final double total;

    /** The entropy of the values, taken as probabilities. */
    final Supplier<Double> entropy = new Lazy<>(() -> BernoulliTerm.entropy(this));

    private final List<Term> terms;
    private float @Nullable [] indicator;

    /** Checks a measurement of the right size, or throws {@link IllegalArgumentException}. */
    public Observation(Measurement measurement, RowLikelihood likelihood) {
        this.measurement = measurement;
        this.likelihood = likelihood;
        terms = likelihood.terms();
        given = measurement.values();
        values = given.clone();
        condition = Checks.finite("condition", measurement.condition());
        seen = measurement.observed();
        int[] indices = new int[seen.length];
        int count = 0;
        for (int i = 0; i < seen.length; i++) {
            if (seen[i] && !Float.isFinite(values[i])) {
                throw Faults.of(
                        "Observed value %s is %s; if it is missing, hide it with a mask%s",
                        i,
                        values[i],
                        Float.isNaN(values[i])
                                ? ", set hideNan, or call Measurement.withNanHidden"
                                : "");
            }
            if (seen[i] && likelihood.link().scale[i] != 0) {
                indices[count++] = i;
            } else {
                values[i] = 0;
            }
        }
        observed = Arrays.copyOf(indices, count);
        if (likelihood.main() instanceof ColumnsTerm table) {
            int[] among =
                    table.columns.numbers.length == values.length
                            ? observed
                            : Arrays.stream(observed)
                                    .filter(i -> table.columns.heads[i] == Heads.NUMBER)
                                    .toArray();
            numbers = among;
            whitening = new Lazy<>(() -> table.columns.factor(among));
        } else {
            numbers = observed;
            whitening = () -> Whitening.NONE;
        }
        terms.forEach(term -> term.encode(this));
        total = Vectors.sum(values);
    }

    /** Returns 1 at each of {@link #observed} and 0 elsewhere, for loops that vectorise. */
    float[] indicator() {
        if (indicator == null) {
            indicator = new float[values.length];
            for (int i : observed) {
                indicator[i] = 1;
            }
        }
        return indicator;
    }

    /** Returns −log p(y | u), up to a constant. */
    public double energy(Noise noise, float[] u) {
        double sum = 0;
        for (Term term : terms) {
            sum += term.energy(this, noise, u);
        }
        return sum;
    }

    /** Does {@link Term#differentiate} for every term. */
    public void differentiate(Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        for (Term term : terms) {
            term.differentiate(this, noise, u, gradient, root);
        }
    }

    /** Returns the deviance of the whole row at some noiseless values. */
    public double deviance(Noise noise, float[] clean) {
        return terms.stream().mapToDouble(term -> term.deviance(this, noise, clean)).sum();
    }

    /** Returns log p(y | some noiseless values), with every constant. */
    public double logLikelihood(Noise noise, float[] clean) {
        return likelihood.main().logPeak(this, noise, clean) - deviance(noise, clean) / 2;
    }

    /**
     * Returns the main term's deviance at u for each of its values: about 1 if the noise explains
     * it.
     */
    public double meanDeviance(Noise noise, float[] u) {
        Link link = likelihood.link();
        return likelihood
                        .main()
                        .deviance(this, noise.withHeadVariance(link.headVariance(u)), link.apply(u))
                / Math.max(numbers.length, 1);
    }

    /** Turns the curvature's roots into a random vector whose covariance is the curvature. */
    public void sketch(float[] root, RandomGenerator random) {
        float[] signs = new float[root.length];
        long bits = 0;
        for (int i = 0; i < signs.length; i++) {
            bits = i % Long.SIZE == 0 ? random.nextLong() : bits << 1;
            signs[i] = 2 * (int) (bits >>> (Long.SIZE - 1)) - 1;
        }
        whitening.get().whitenTransposed(signs);
        Vectors.multiply(root, root, signs, root.length);
    }

    /** Turns a change of u into a vector whose squared length is the curvature along it. */
    public void whiten(float[] root, float[] change) {
        Vectors.multiply(change, change, root, root.length);
        whitening.get().whiten(change);
    }

    /** Returns the noise as given, or where learning it starts. */
    public Noise startingNoise() {
        return likelihood.noise().start();
    }

    /** Returns whether the noise level is known beforehand. */
    public boolean knowsNoise() {
        return likelihood.noise().source == NoiseModel.Source.KNOWN;
    }

    /** Returns whether the variance of the noise is learned from this row. */
    public boolean learnsNoise() {
        return likelihood.noise().source == NoiseModel.Source.LEARNED;
    }

    /** Takes a step on the noise, given two draws of u on opposite sides of its mean. */
    public void learnNoise(Noise noise, float[] u, float[] opposite) {
        if (numbers.length > 0) {
            likelihood.noise().learn(this, noise, u, opposite);
        }
    }

    /** Takes a step on the noise, given the mean of u and its average variance. */
    public void learnNoise(Noise noise, float[] mean, double variance) {
        likelihood.noise().learn(this, noise, mean, variance);
    }

    /** Returns the likelihood of a row that was observed for a chain. */
    public GaussianIntegrals integrals() {
        return (GaussianIntegrals) likelihood.main();
    }

    /** Depends on the seed and the observed data alone, not on the row's place in a batch. */
    public SplittableRandom random(long seed) {
        long content =
                ((long) Arrays.hashCode(values) << 32)
                        ^ (Arrays.hashCode(observed) * 31L + Arrays.hashCode(condition));
        return new SplittableRandom(new SplittableRandom(seed).nextLong() ^ content);
    }
}
