package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput;
import ai.djl.mlvamp.internal.inference.likelihood.Typical;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import java.util.DoubleSummaryStatistics;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Chooses between one likelihood for all outputs and a likelihood by column. */
final class OutputChoice {
    /** Outputs whose spreads differ this much are in different units. */
    private static final double UNLIKE_SPREADS = 30;

    /** Standardised columns stay below this. One of them may barely vary, and yet be noisy. */
    private static final double MOST_STANDARDISED = 3;

    private OutputChoice() {}

    /** Returns the likelihood by column, if the problem calls for one. */
    static Optional<TableOutput> byColumn(
            Network network,
            boolean direct,
            Likelihood likelihood,
            Calibration calibration,
            Supplier<Typical> typical,
            boolean guessesUnits) {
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
        boolean hasProbabilities = network.hasProbabilities();
        float[] none = new float[0];
        if (given.length > 0 || likelihood.noiseStd().isPresent()) {
            if (network.hasLogVariance()) {
                throw new IllegalArgumentException(
                        "The model's log-variance head gives the noise; leave noiseStd out");
            }
            if (given.length > 0) {
                Checks.length("list of noise levels (one for each output)", given.length, size);
                return Optional.of(new TableOutput(network, given, false, none));
            }
            return hasProbabilities
                    ? Optional.of(
                            new TableOutput(
                                    network,
                                    Vectors.filled(
                                            size,
                                            (float)
                                                    Math.max(
                                                            likelihood.noiseStd().getAsDouble(),
                                                            1e-5 * typical.get().spread())),
                                    false,
                                    none))
                    : Optional.empty();
        }
        float[] fitted = calibration.get(Calibration.Part.NOISE);
        if (fitted.length == size && network.latent.mixture() == null) {
            return Optional.of(
                    new TableOutput(
                            network, fitted, false, calibration.get(Calibration.Part.CORRELATION)));
        }
        if (network.hasLogVariance()) {
            return Optional.of(new TableOutput(network, Vectors.filled(size, 1), false, none));
        }
        if (network.image.isPresent() && !hasProbabilities) {
            return Optional.empty();
        }
        float[] spreads = typical.get().spreads().clone();
        DoubleSummaryStatistics numbers =
                IntStream.range(0, size)
                        .filter(i -> network.heads()[i] == Heads.NUMBER && spreads[i] > 0)
                        .mapToDouble(i -> spreads[i])
                        .summaryStatistics();
        boolean rawUnits =
                guessesUnits
                        && typical.get().largest() > MOST_STANDARDISED
                        && numbers.getMax() > UNLIKE_SPREADS * numbers.getMin()
                        && network.latent.mixture() == null
                        && network.generator.outputActivation().equals(Activations.IDENTITY);
        for (int i = 0; i < size; i++) {
            spreads[i] =
                    (float) (rawUnits && spreads[i] > 0 ? spreads[i] : typical.get().spread()) / 2;
        }
        return hasProbabilities || rawUnits
                ? Optional.of(new TableOutput(network, spreads, true, none))
                : Optional.empty();
    }
}
