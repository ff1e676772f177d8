package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.likelihood.OutputNode;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput;
import ai.djl.mlvamp.internal.inference.likelihood.Typical;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.network.Equilibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.linear.LinearMap;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.passes.Program;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A generator and its measurement, with all that solvers share on the heap. Immutable. */
public final class Problem {
    private static final int SCALE_DRAWS = 32;

    /** The bank and a run's last round together hold about 200 signals. */
    private static final long BYTES_PER_OUTPUT = 800;

    public final Network network;
    public final Likelihood likelihood;

    /** Null where the likelihood sees the signal itself. */
    public final @Nullable Operator operator;

    public final OutputModel output;

    /** The programs from the latent to what the likelihood sees. The network's come first. */
    public final List<Program> programs;

    /** The problem as dense layers, if it has that form. */
    public final @Nullable Chain chain;

    /** Why there is no chain, or else "". */
    public final String chainObstacle;

    public final Calibration calibration;
    public final FitCheck fitCheck;

    final Lazy<Typical> typical = new Lazy<>(this::drawTypical);

    private final @Nullable LinearMap operatorMap;

    /** How a problem is to be used. */
    public enum Use {
        /** By the default solvers. */
        SOLVING,
        /** By plain ML-VAMP, which learns one noise level for all outputs whatever their units. */
        MESSAGE_PASSING,
        /** By state evolution, which also needs the layers on their own scale. */
        EVOLUTION
    }

    /** Prepares a problem, or throws {@link IllegalArgumentException} if the parts do not fit. */
    public Problem(
            Generator generator, @Nullable Operator operator, Likelihood likelihood, Use use) {
        if (generator.graph().isPresent()
                && BYTES_PER_OUTPUT * generator.outputSize() > Runtime.getRuntime().maxMemory()) {
            throw new IllegalArgumentException(
                    "Inverting a model of "
                            + generator.outputSize()
                            + " outputs needs a heap of "
                            + ((BYTES_PER_OUTPUT * generator.outputSize()) >> 20)
                            + " MiB; raise -Xmx, or use a smaller model");
        }
        if (operator != null && operator.inputSize() != generator.outputSize()) {
            throw new IllegalArgumentException(
                    "The operator takes "
                            + operator.inputSize()
                            + " values, but the generator gives "
                            + generator.outputSize()
                            + "; a matrix must be measurements x outputs");
        }
        if (operator != null) {
            OperatorChecks.check(operator.map(), likelihood);
        }
        network = use == Use.EVOLUTION ? new Network(generator, false) : Network.of(generator);
        this.operator = operator;
        this.likelihood = likelihood;
        operatorMap = operator == null ? null : operator.map();
        List<DenseLayer> layers = network.layers;
        // The likelihood then takes in the output's activation, scale and shift.
        boolean absorbed =
                isDirect()
                        && (layers.isEmpty()
                                || layers.get(layers.size() - 1).activationNoiseVariance == 0);
        calibration = new Calibration(generator);
        Optional<TableOutput> table =
                OutputChoice.byColumn(
                        network, absorbed, likelihood, calibration, typical, use == Use.SOLVING);
        programs =
                absorbed
                        ? network.programs
                        : Stream.concat(
                                        network.programs.stream(),
                                        Stream.of(network.tail(operatorMap)))
                                .toList();
        float[] fitted = calibration.get(Calibration.Part.NOISE);
        boolean noiseIsTypical =
                table.isEmpty()
                        && absorbed
                        && fitted.length == 1
                        && likelihood.kind() == Likelihood.Kind.GAUSSIAN
                        && likelihood.noiseStd().isEmpty()
                        && !generator.outputActivation().equals(Activations.IDENTITY);
        if (table.isPresent()) {
            output = table.get();
            chainObstacle = "the likelihood differs by column";
            chain = null;
        } else {
            OutputNode node =
                    absorbed
                            ? OutputModel.of(
                                    noiseIsTypical ? Likelihood.gaussian(fitted[0]) : likelihood,
                                    generator.outputActivation(),
                                    network.outputScale,
                                    network.outputShift,
                                    typical)
                            : OutputModel.of(
                                    likelihood,
                                    Activations.IDENTITY,
                                    Vectors.filled(measurementSize(), 1),
                                    new float[measurementSize()],
                                    typical);
            output = node;
            chainObstacle = Chain.obstacle(network, operator, absorbed);
            if (chainObstacle.isEmpty()) {
                node.checkForChain();
            }
            chain = chainObstacle.isEmpty() ? new Chain(network, operator, absorbed, node) : null;
        }
        fitCheck = new FitCheck(this, noiseIsTypical);
    }

    /** Returns whether the measured values are the signal's own, but for noise. */
    public boolean isDirect() {
        return operator == null
                && (likelihood.kind() == Likelihood.Kind.GAUSSIAN
                        || likelihood.kind() == Likelihood.Kind.BERNOULLI);
    }

    /** Returns about how many multiply-adds a forward pass to the measured values costs. */
    public long work() {
        return programs.stream().mapToLong(Program::work).sum();
    }

    /** Returns the number of values in a measurement. */
    public int measurementSize() {
        return operator == null ? network.outputScale.length : operator.outputSize();
    }

    /** Checks a measurement, or throws {@link IllegalArgumentException}. */
    public Observation observe(Measurement measurement) {
        Checks.length("measurement", measurement.observed().length, measurementSize());
        int labels = network.generator.conditionSize();
        if (measurement.condition().length != labels) {
            throw new IllegalArgumentException(
                    "The generator takes "
                            + labels
                            + " label inputs, but the condition has "
                            + measurement.condition().length);
        }
        return new Observation(measurement, output);
    }

    /** Returns a signal's measured values before any noise. */
    public float[] measure(float[] signal) {
        return dropSigns(operator == null ? signal.clone() : operator.apply(signal));
    }

    /** Returns the same for a batch. */
    public float[][] measure(float[][] signals, Workspace workspace) {
        if (operatorMap == null || signals.length == 0) {
            return Arrays.stream(signals).map(this::measure).toArray(float[][]::new);
        }
        float[][] values = new float[signals.length][operatorMap.outputs()];
        operatorMap.apply(signals, values, signals.length, workspace);
        Arrays.stream(values).forEach(this::dropSigns);
        return values;
    }

    private float[] dropSigns(float[] values) {
        for (int i = 0; likelihood.kind() == Likelihood.Kind.MAGNITUDE && i < values.length; i++) {
            values[i] = Math.abs(values[i]);
        }
        return values;
    }

    private Typical drawTypical() {
        RandomGenerator random = new SplittableRandom(0);
        Generator generator = network.generator;
        float[][] draws = new float[SCALE_DRAWS][];
        for (int i = 0; i < draws.length; i++) {
            float[] signal =
                    generator.generate(
                            network.latent.toLatent(network.latent.samplePrior(random)),
                            new float[generator.conditionSize()]);
            draws[i] = operator == null ? signal : operator.apply(signal);
        }
        double[] variances = Equilibration.variances(draws);
        double spread = Math.sqrt(Arrays.stream(variances).average().orElse(0));
        double mean =
                Arrays.stream(draws).mapToDouble(Vectors::sum).sum()
                        / SCALE_DRAWS
                        / measurementSize();
        double largest =
                IntStream.range(0, variances.length)
                        .mapToDouble(
                                i ->
                                        Math.max(
                                                Math.sqrt(variances[i]),
                                                Math.abs(
                                                        Arrays.stream(draws)
                                                                .mapToDouble(draw -> draw[i])
                                                                .average()
                                                                .orElse(0))))
                        .max()
                        .orElse(0);
        return new Typical(
                mean,
                spread > 0 && Double.isFinite(spread) ? spread : 1,
                largest,
                Vectors.sqrt(Vectors.toFloats(variances)));
    }
}
