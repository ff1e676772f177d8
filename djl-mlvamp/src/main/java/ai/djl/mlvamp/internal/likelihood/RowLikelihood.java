package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activation;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The likelihood of a whole row: a product of terms. Immutable.
 *
 * @param main the term that the noise belongs to: of a table's numbers, or else of all the values
 * @param categories a term for each of a table's categories
 * @param link the map from u to the noiseless values
 * @param stated the sensor's own Gaussian noise, if the user stated it
 */
public record RowLikelihood(
        Likelihood.Kind kind,
        Term main,
        List<CategoricalTerm> categories,
        NoiseModel noise,
        Link link,
        @Nullable StatedNoise stated) {
    /** Creates a likelihood of one term. */
    RowLikelihood(Likelihood.Kind kind, Term only, NoiseModel noise, Link link) {
        this(kind, only, List.of(), noise, link, null);
    }

    /** Returns all the terms. */
    public List<Term> terms() {
        return categories.isEmpty()
                ? List.of(main)
                : Stream.concat(Stream.of(main), categories.stream()).toList();
    }

    /** Returns whether the measured values have Gaussian noise added to them. */
    public boolean isAdditive() {
        return kind == Likelihood.Kind.GAUSSIAN || kind == Likelihood.Kind.MAGNITUDE;
    }

    /** Returns whether u and −u give the same data, which leaves a solver a symmetry to break. */
    public boolean hasSignAmbiguity() {
        Activation f = link.activation.forUnit(0);
        return kind == Likelihood.Kind.MAGNITUDE || f.value(-1) == f.value(1);
    }

    /** Draws measured values, given the noiseless ones. */
    public float[] draw(float[] clean, RandomGenerator random) {
        Noise known = noise.known();
        float[] values = clean.clone();
        terms().forEach(term -> term.draw(known, values, random));
        return values;
    }

    /** Returns the mean of the measured values, given the noiseless ones. */
    public float[] mean(Noise learned, float[] clean) {
        float[] mean = clean.clone();
        main.predict(learned, mean, new float[mean.length]);
        return mean;
    }

    /** Returns the variance of the measured values, given the moments of the noiseless ones. */
    public float[] variance(Noise learned, float[] mean, float[] variance) {
        float[] centre = mean.clone();
        float[] total = variance.clone();
        terms().forEach(term -> term.predict(learned, centre, total));
        return total;
    }
}
