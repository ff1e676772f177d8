package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns the likelihood that a user stated into the terms that the solvers use. Immutable. */
public final class LikelihoodChoice {

    /** The least noise that float arithmetic resolves, as a share of the values' spread. */
    private static final double RESOLUTION = 1e-5;

    /** A learned noise level stops at this share. */
    private static final double LEARNED_FLOOR = 1e-3;

    private static final double MOST_NEGATIVE_SHARE = 0.1;

    /** The likelihood of a usual row. */
    public final RowLikelihood usual;

    /**
     * The same with Gaussian integrals, if it has them. Where the columns' units were only guessed,
     * it has one learned noise level for them all.
     */
    public final Optional<RowLikelihood> onChain;

    private final Likelihood stated;
    private final Link link;
    private final int latentSize;
    private final boolean heavyTails;
    private final @Nullable Columns columns;
    private final @Nullable Smoothness smooth;
    private final Supplier<ResidualGains> gains;

    /** The term of a row whose noise is stated, unless the likelihood takes no such noise. */
    private final @Nullable Supplier<GaussianTerm> additive;

    private final Supplier<PriorDraws> draws;

    /** What rows that are not binary get instead of cross-entropy, if the data are no picture. */
    private final @Nullable RowLikelihood ofContinuousRows;

    /**
     * The standard deviation of each measured value's residual.
     *
     * @param calibrated whether a calibration gave their size, and not only their ratios
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record ResidualGains(float[] std, boolean calibrated) {}

    /**
     * Chooses the terms.
     *
     * @param data what is measured, if the signal is seen directly
     * @param smooth what allows for smooth misses, if the measured values are a picture
     * @param draws the noiseless measured values of some draws of the prior
     * @param heavyTails whether a far row of a calibrated table gets more noise
     */
    public LikelihoodChoice(
            Likelihood stated,
            Link link,
            Optional<DataDescription> data,
            @Nullable Smoothness smooth,
            Supplier<PriorDraws> draws,
            Supplier<ResidualGains> gains,
            int latentSize,
            boolean heavyTails) {
        this.latentSize = latentSize;
        this.smooth = smooth;
        this.stated = stated;
        this.link = link;
        this.gains = gains;
        this.draws = draws;
        columns = data.flatMap(seen -> seen.columns).orElse(null);
        this.heavyTails = heavyTails;
        // Behind no activation, a calibration's level is as much the signal's error as noise.
        OptionalDouble calibrated =
                data.filter(seen -> !link.activation.equals(Activations.IDENTITY))
                        .map(seen -> seen.noiseStd)
                        .orElse(OptionalDouble.empty());
        Likelihood.Kind kind = stated.kind();
        boolean isGaussian = kind == Likelihood.Kind.GAUSSIAN || stated.learnsGround();
        if (link.hasLogVariance) {
            additive = null;
        } else if (kind == Likelihood.Kind.MAGNITUDE) {
            additive = new Lazy<>(() -> GaussianTerm.ofMagnitudes(link.size()));
        } else {
            additive = isGaussian ? new Lazy<>(() -> new GaussianTerm(link)) : null;
        }
        float[] levels =
                Vectors.toFloats(
                        stated.noiseStd().isPresent()
                                ? new double[] {stated.noiseStd().getAsDouble()}
                                : stated.noiseStds());
        if (levels.length > 0 && additive != null) {
            boolean[] all = new boolean[link.size()];
            Arrays.fill(all, true);
            usual = withLevels(levels, all);
        } else {
            usual = columns == null ? ofOneTerm(stated, calibrated) : ofColumns(columns, null);
        }
        boolean guessed = columns != null && columns.source == Columns.Source.GUESSED;
        onChain =
                Optional.of(
                                guessed && usual.stated() == null
                                        ? ofOneTerm(stated, calibrated)
                                        : usual)
                        .filter(choice -> choice.main() instanceof GaussianIntegrals);
        ofContinuousRows =
                stated.learnsGround() && data.flatMap(seen -> seen.image).isEmpty()
                        ? ofOneTerm(Likelihood.gaussianOfUnknownNoise(), calibrated)
                        : null;
    }

    /** Checks a measurement, and gives it the likelihood that suits it and its route. */
    public Observation observe(Measurement measurement, boolean forChain) {
        float[] levels = measurement.noiseStd();
        if (levels.length > 0) {
            return new Observation(measurement, withLevels(levels, measurement.observed()));
        }
        if (ofContinuousRows != null
                && usual.main() instanceof BernoulliTerm term
                && !term.isBinary(measurement)) {
            return new Observation(measurement, ofContinuousRows);
        }
        return new Observation(measurement, forChain ? onChain.orElseThrow() : usual);
    }

    private RowLikelihood withLevels(float[] levels, boolean[] seen) {
        if (additive == null) {
            throw new IllegalArgumentException(
                    "A noise map is for Gaussian noise on numbers, or on their magnitudes; leave it"
                            + " out, or leave out the likelihood or the log-variance head");
        }
        if (levels.length > 1) {
            Checks.length(
                    "list of noise levels (one for each measured value)",
                    levels.length,
                    link.size());
        }
        ResidualGains residual = gains.get();
        StatedNoise noise =
                new StatedNoise(
                        levels,
                        seen,
                        residual.std,
                        residual.calibrated ? 1 : 0,
                        RESOLUTION * draws.get().spread());
        if (columns != null && (columns.hasClasses() || columns.correlation.length > 0)) {
            return ofColumns(columns.inNoise(noise.std), noise);
        }
        Likelihood.Kind kind =
                stated.kind() == Likelihood.Kind.MAGNITUDE
                        ? stated.kind()
                        : Likelihood.Kind.GAUSSIAN;
        NoiseModel model =
                NoiseModel.withResidual(noise.base, 1, latentSize, 1).allowingFor(smooth);
        return new RowLikelihood(kind, additive.get().with(noise), List.of(), model, link, noise);
    }

    private RowLikelihood ofOneTerm(Likelihood stated, OptionalDouble calibrated) {
        Likelihood.Kind kind = stated.kind();
        return switch (kind) {
            case BERNOULLI -> {
                BernoulliTerm term =
                        new BernoulliTerm(link, stated.learnsGround() ? draws.get() : null);
                yield new RowLikelihood(kind, term, term.noiseModel, link);
            }
            case PROBIT -> {
                double std = stated.noiseStd().orElse(0);
                yield new RowLikelihood(
                        kind,
                        new ProbitTerm(std),
                        NoiseModel.ofSigns(std * std, draws.get().power(), latentSize),
                        link);
            }
            // A magnitude's noise is always stated.
            case GAUSSIAN, MAGNITUDE ->
                    new RowLikelihood(kind, new GaussianTerm(link), learned(calibrated), link);
            case POISSON, CUSTOM -> {
                PriorDraws typical =
                        kind == Likelihood.Kind.POISSON ? mostlyPositive(draws.get()) : draws.get();
                DensityTerm term = new DensityTerm(stated.density().orElseThrow(), typical);
                // A user's curvature need not be the variance of the slope, which the allowance
                // assumes.
                boolean allows = smooth != null && kind == Likelihood.Kind.POISSON;
                NoiseModel noise =
                        NoiseModel.withResidual(
                                1,
                                term.usualDeviance,
                                latentSize,
                                allows ? 1 : BernoulliNoise.CAUTION);
                yield new RowLikelihood(
                        kind, term, allows ? noise.allowingFor(smooth) : noise, link);
            }
        };
    }

    private NoiseModel learned(OptionalDouble calibrated) {
        double spread = draws.get().spread();
        ResidualGains residual = gains.get();
        // Whatever the noise, the misses hold the residual that a calibration found.
        double known =
                residual.calibrated ? Vectors.dot(residual.std, residual.std) / link.size() : 0;
        return NoiseModel.learned(
                        calibrated.stream().map(std -> std * std).findFirst(),
                        Math.pow(spread / 2, 2),
                        Math.max(known, Math.pow(LEARNED_FLOOR * spread, 2)))
                .allowingFor(smooth);
    }

    private RowLikelihood ofColumns(Columns columns, @Nullable StatedNoise sensor) {
        ColumnsTerm numbers = new ColumnsTerm(columns, link);
        double variance = numbers.meanVariance;
        NoiseModel noise =
                switch (columns.source) {
                    case GUESSED ->
                            NoiseModel.learned(
                                    OptionalDouble.empty(), variance, RESOLUTION * variance);
                    case CALIBRATED ->
                            heavyTails
                                    ? NoiseModel.withResidual(variance, 1, latentSize, 1)
                                    : new NoiseModel(NoiseModel.Source.KNOWN, variance);
                    case STATED ->
                            link.hasLogVariance
                                    ? new NoiseModel(NoiseModel.Source.KNOWN, variance)
                                    : NoiseModel.withResidual(variance, 1, latentSize, 1);
                };
        List<CategoricalTerm> categories = new ArrayList<>();
        for (int[] classes : columns.categories()) {
            categories.add(
                    new CategoricalTerm(classes, columns.heads[classes[0]] == Heads.SIGMOID, link));
        }
        return new RowLikelihood(
                Likelihood.Kind.GAUSSIAN, numbers, categories, noise, link, sensor);
    }

    /** A rate may ring a little below zero, but a model of values about zero gives no rates. */
    private static PriorDraws mostlyPositive(PriorDraws rates) {
        double total = 0;
        double negative = 0;
        for (float[] draw : rates.draws()) {
            for (float rate : draw) {
                total += Math.abs(rate);
                negative += Math.max(-rate, 0);
            }
        }
        if (negative > MOST_NEGATIVE_SHARE * total) {
            throw new IllegalArgumentException(
                    "Poisson counts need rates, but the model's noiseless values are often"
                            + " negative; use a model and an operator whose values are not, or the"
                            + " Gaussian likelihood");
        }
        return rates;
    }
}
