package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.inference.likelihood.BernoulliOutput;
import ai.djl.mlvamp.internal.inference.likelihood.DensityOutput;
import ai.djl.mlvamp.internal.inference.likelihood.GaussianOutput;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.OutputNode;
import ai.djl.mlvamp.internal.inference.likelihood.ProbitOutput;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput.Source;
import ai.djl.mlvamp.internal.inference.likelihood.Typical;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.sensing.Fourier;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.DoubleSummaryStatistics;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Turns the likelihood that a user asked for into the one that the solvers use. */
final class OutputChoice {

    /** Outputs whose spreads differ this much are in different units. */
    private static final double UNLIKE_SPREADS = 30;

    /** Standardised columns stay below this. One of them may barely vary, and yet be noisy. */
    private static final double MOST_STANDARDISED = 3;

    private static final double MOST_NEGATIVE_SHARE = 0.1;
    private static final float[] NONE = new float[0];

    /**
     * A larger latent can follow a far row. On spectra, more noise there made the error 2.5 times
     * worse.
     */
    private static final int MOST_LATENT_FOR_WIDENING = 10;

    final OutputModel output;

    /**
     * The same with Gaussian integrals, if it has them. Where the columns' units were only guessed,
     * it is one learned noise level for them all.
     */
    final @Nullable OutputNode node;

    /** Whether the noise level is a calibration's, from which a row may differ. */
    final boolean noiseIsTypical;

    private final Network network;
    private final Likelihood likelihood;
    private final Calibration calibration;
    private final Supplier<Typical> typical;

    /** Chooses for a problem whose likelihood sees the body, if absorbed, or else the sensor. */
    OutputChoice(Problem problem, boolean absorbed) {
        network = problem.network;
        likelihood = problem.likelihood;
        calibration = problem.calibration;
        typical = problem.typical;
        checkRealValues(problem.sensor.operator);
        Optional<TableOutput> table = byColumn(absorbed);
        float[] fitted = calibration.get(Calibration.Part.NOISE);
        noiseIsTypical =
                table.isEmpty()
                        && absorbed
                        && fitted.length == 1
                        && likelihood.kind() == Likelihood.Kind.GAUSSIAN
                        && likelihood.noiseStd().isEmpty()
                        && !network.generator.outputActivation().equals(Activations.IDENTITY);
        int size = problem.sensor.size;
        Supplier<OutputModel> uniform =
                () ->
                        absorbed
                                ? uniform(
                                        noiseIsTypical
                                                ? Likelihood.gaussian(fitted[0])
                                                : likelihood,
                                        network.generator.outputActivation(),
                                        network.outputScale,
                                        network.outputShift)
                                : uniform(
                                        likelihood,
                                        Activations.IDENTITY,
                                        Vectors.filled(size, 1),
                                        new float[size]);
        output = table.isPresent() ? table.get() : uniform.get();
        node =
                (table.isPresent() && output.learnsNoise() ? uniform.get() : output)
                                instanceof OutputNode found
                        ? found
                        : null;
    }

    /** Returns why there is no node. */
    String nodeObstacle() {
        return likelihood.density().isPresent()
                ? "the likelihood has no Gaussian integrals"
                : "the likelihood differs by column";
    }

    private void checkRealValues(@Nullable Operator operator) {
        if (operator != null
                && operator.map().lastStep() instanceof Fourier
                && likelihood.kind() == Likelihood.Kind.MAGNITUDE) {
            throw new IllegalArgumentException(
                    "The magnitude likelihood is for real values, and the modulus of a Fourier"
                            + " coefficient is not supported; give complex data, with the gaussian"
                            + " likelihood");
        }
    }

    /** Returns one likelihood for every value of scale·f(u) + shift. */
    private OutputModel uniform(Likelihood asked, Activation f, float[] scale, float[] shift) {
        return switch (asked.kind()) {
            case BERNOULLI ->
                    asked.learnsGround()
                            ? BernoulliOutput.learning(
                                    f, scale, shift, typical.get(), network.image.isPresent())
                            : BernoulliOutput.plain(f, scale, shift);
            case PROBIT -> new ProbitOutput(asked.noiseStd().orElse(0));
            case GAUSSIAN ->
                    new GaussianOutput(f, asked.noiseStd(), scale, shift, typical.get().spread());
            case MAGNITUDE ->
                    GaussianOutput.ofMagnitudes(
                            asked.noiseStd(), scale.length, typical.get().spread());
            case POISSON ->
                    new DensityOutput(asked.density().orElseThrow(), mostlyPositive(typical.get()));
            case CUSTOM -> new DensityOutput(asked.density().orElseThrow(), typical.get());
        };
    }

    /** A rate may ring a little below zero, but a model of values about zero gives no rates. */
    private static Typical mostlyPositive(Typical rates) {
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

    /** Returns the likelihood by column, if the problem calls for one. */
    private Optional<TableOutput> byColumn(boolean direct) {
        int size = network.outputScale.length;
        float[] given = Vectors.toFloats(likelihood.noiseStds());
        if (!direct || likelihood.kind() != Likelihood.Kind.GAUSSIAN || network.isNoisy()) {
            if (network.hasLogVariance() || given.length > 0) {
                throw new IllegalArgumentException(
                        "A log-variance head, or a noise level for each column, needs a Gaussian"
                                + " likelihood of outputs that are seen directly; give one noiseStd"
                                + " instead");
            }
            return Optional.empty();
        }
        if (given.length > 0 || likelihood.noiseStd().isPresent()) {
            return withGivenNoise(given);
        }
        float[] fitted = calibration.get(Calibration.Part.NOISE);
        if (fitted.length == size && network.latent.mixture() == null) {
            Source source =
                    network.latent.size() <= MOST_LATENT_FOR_WIDENING
                            ? Source.FITTED
                            : Source.STATED;
            return Optional.of(
                    new TableOutput(
                            network,
                            fitted,
                            source,
                            calibration.get(Calibration.Part.CORRELATION)));
        }
        if (network.hasLogVariance()) {
            return Optional.of(
                    new TableOutput(network, Vectors.filled(size, 1), Source.STATED, NONE));
        }
        return network.image.isPresent() && !network.hasProbabilities()
                ? Optional.empty()
                : withGuessedUnits();
    }

    private Optional<TableOutput> withGivenNoise(float[] levels) {
        int size = network.outputScale.length;
        if (network.hasLogVariance()) {
            throw new IllegalArgumentException(
                    "The model's log-variance head gives the noise; leave noiseStd out");
        }
        if (levels.length > 0) {
            Checks.length("list of noise levels (one for each output)", levels.length, size);
            return Optional.of(new TableOutput(network, levels, Source.STATED, NONE));
        }
        if (!network.hasProbabilities()) {
            return Optional.empty();
        }
        double level = Math.max(likelihood.noiseStd().orElseThrow(), 1e-5 * typical.get().spread());
        return Optional.of(
                new TableOutput(network, Vectors.filled(size, (float) level), Source.STATED, NONE));
    }

    private Optional<TableOutput> withGuessedUnits() {
        float[] spreads = typical.get().spreads().clone();
        DoubleSummaryStatistics numbers =
                IntStream.range(0, spreads.length)
                        .filter(i -> network.heads()[i] == Heads.NUMBER && spreads[i] > 0)
                        .mapToDouble(i -> spreads[i])
                        .summaryStatistics();
        boolean rawUnits =
                typical.get().largest() > MOST_STANDARDISED
                        && numbers.getMax() > UNLIKE_SPREADS * numbers.getMin()
                        && network.latent.mixture() == null
                        && network.generator.outputActivation().equals(Activations.IDENTITY);
        for (int i = 0; i < spreads.length; i++) {
            spreads[i] =
                    (float) (rawUnits && spreads[i] > 0 ? spreads[i] : typical.get().spread()) / 2;
        }
        return network.hasProbabilities() || rawUnits
                ? Optional.of(new TableOutput(network, spreads, Source.GUESSED, NONE))
                : Optional.empty();
    }
}
