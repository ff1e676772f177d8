package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.Typical;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.passes.Program;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One graph from the latent to the noiseless measured values, and one likelihood, with all that
 * solvers share. Immutable.
 */
public final class Problem {

    /** The bank and a run's last round together hold about 200 signals. */
    private static final long BYTES_PER_OUTPUT = 800;

    public final Network network;
    public final Sensor sensor;
    public final Likelihood likelihood;
    public final Calibration calibration;

    /** The likelihood as the solvers use it. A row may have its own: see {@link Observation}. */
    public final OutputModel output;

    /** The programs from the latent to what the likelihood sees. The network's come first. */
    public final List<Program> programs;

    /** A view of the problem as dense layers, which the quicker routes need. */
    public final @Nullable Chain chain;

    /** Why there is no such view, or else "". */
    public final String chainObstacle;

    public final FitCheck fitCheck;
    public final Supplier<Typical> typical;

    /** Prepares a problem, or throws {@link IllegalArgumentException} if the parts do not fit. */
    public Problem(Network network, Sensor sensor, Likelihood likelihood) {
        this.network = network;
        this.sensor = sensor;
        this.likelihood = likelihood;
        calibration = new Calibration(network.generator);
        typical =
                new Lazy<>(
                        () ->
                                Typical.of(
                                        sensor.measure(
                                                network.drawSignals(Typical.DRAWS),
                                                new Workspace())));

        List<DenseLayer> layers = network.layers;
        // The likelihood then takes in the output's activation, scale and shift.
        boolean absorbed =
                isDirect()
                        && (layers.isEmpty()
                                || layers.get(layers.size() - 1).activationNoiseVariance == 0);
        programs =
                absorbed
                        ? network.programs
                        : Stream.concat(network.signalPrograms().stream(), sensor.programs.stream())
                                .toList();

        OutputChoice choice = new OutputChoice(this, absorbed);
        output = choice.output;
        chainObstacle =
                choice.node == null
                        ? choice.nodeObstacle()
                        : Chain.obstacle(network, sensor, absorbed);
        chain =
                choice.node != null && chainObstacle.isEmpty()
                        ? new Chain(network, sensor.operator, absorbed, choice.node)
                        : null;
        fitCheck = new FitCheck(this, choice.noiseIsTypical);
    }

    /** Refuses a generator that is too large for the heap, before any work is done on it. */
    public static void checkHeap(Generator generator) {
        long bytes = BYTES_PER_OUTPUT * generator.outputSize();
        if (generator.graph().isPresent() && bytes > Runtime.getRuntime().maxMemory()) {
            throw new IllegalArgumentException(
                    "Inverting a model of "
                            + generator.outputSize()
                            + " outputs needs a heap of "
                            + (bytes >> 20)
                            + " MiB; raise -Xmx, or use a smaller model");
        }
    }

    /** Returns whether the measured values are the signal's own, but for noise. */
    public boolean isDirect() {
        return sensor.programs.isEmpty()
                && (likelihood.kind() == Likelihood.Kind.GAUSSIAN
                        || likelihood.kind() == Likelihood.Kind.BERNOULLI);
    }

    /** Returns the chain, unless it simplifies the likelihood. */
    public Optional<Chain> exactChain() {
        return Optional.ofNullable(chain).filter(view -> view.output.equals(output));
    }

    /** Returns about how many multiply-adds a forward pass to the measured values costs. */
    public long work() {
        return programs.stream().mapToLong(Program::work).sum();
    }

    /**
     * Checks a measurement, or throws {@link IllegalArgumentException}.
     *
     * @param onChain whether the row is for a route that runs on the chain
     */
    public Observation observe(Measurement measurement, boolean onChain) {
        Checks.length("measurement", measurement.observed().length, sensor.size);
        int labels = network.generator.conditionSize();
        if (measurement.condition().length != labels) {
            throw new IllegalArgumentException(
                    "The generator takes "
                            + labels
                            + " label inputs, but the condition has "
                            + measurement.condition().length);
        }
        return new Observation(measurement, onChain && chain != null ? chain.output : output);
    }
}
