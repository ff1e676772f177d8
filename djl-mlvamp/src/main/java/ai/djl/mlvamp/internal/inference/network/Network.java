package ai.djl.mlvamp.internal.inference.network;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linear.LinearMap;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.passes.CompiledGraph;
import ai.djl.mlvamp.internal.passes.Curve;
import ai.djl.mlvamp.internal.passes.Program;
import ai.djl.mlvamp.internal.pixels.Layouts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.WeakHashMap;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A generator as the solvers see it: from their latent to a body, whose activation, scale and shift
 * are the signal. Immutable.
 */
public final class Network {
    /** The metadata entry that names a table's columns. A model that has it gives no image. */
    public static final String COLUMNS_KEY = "mlvamp.calibration.columns";

    /** A smaller square is more likely a row of a table. */
    private static final int LEAST_IMAGE_SIDE = 8;

    private static final Map<Generator, Network> SHARED =
            Collections.synchronizedMap(new WeakHashMap<>());

    /** The layout of the signal, if it is an image. */
    public final Optional<ImageShape> image;

    public final Generator generator;
    public final LatentMap latent;
    public final float[] outputScale;
    public final float[] outputShift;

    /** The layers from the latent to the signal; none if the generator is a graph. */
    public final List<DenseLayer> layers;

    /** The programs from the latent to the body. */
    public final List<Program> programs;

    /** The output activation. */
    public final Curve curve;

    /** The latent values that the signal hardly depends on, found when first needed. */
    public final Supplier<IdleLatents> idleLatents = new Lazy<>(() -> IdleLatents.of(this));

    private final int[] heads;
    private final Supplier<Boolean> random;

    /** Returns the one network of a generator, whose factorisations all its problems share. */
    public static Network of(Generator generator) {
        return SHARED.computeIfAbsent(generator, key -> new Network(key, true));
    }

    /** Returns a network that takes the generator's own latent, whatever its prior. */
    public static Network unwhitened(Generator generator) {
        return new Network(
                Calibration.with(generator, Calibration.Part.PRIOR).toBuilder()
                        .optPrior(Prior.standardNormal())
                        .build(),
                false);
    }

    /** Prepares a generator, and rescales a dense chain's hidden units if asked to. */
    public Network(Generator given, boolean equilibrate) {
        // A copy, since a reference to the key would keep an entry of SHARED alive.
        generator = Calibration.withPrior(given).toBuilder().build();
        random =
                new Lazy<>(
                        () ->
                                this.generator.graph().isEmpty()
                                        && this.generator.layers().stream()
                                                .map(Layer::linear)
                                                .allMatch(RotationInvariance::looksIndependent));
        latent = new LatentMap(generator.prior(), generator.latentSize());
        outputScale = generator.outputScale();
        outputShift = generator.outputShift();
        curve = Curve.of(generator.outputActivation(), outputScale.length);
        Optional<Graph> graph = generator.graph();
        image =
                Layouts.find(generator)
                        .filter(shape -> !generator.metadata().containsKey(COLUMNS_KEY))
                        .filter(
                                shape ->
                                        Math.min(shape.height(), shape.width())
                                                >= LEAST_IMAGE_SIDE);
        heads =
                graph.isPresent() && generator.outputActivation().equals(Activations.IDENTITY)
                        ? Heads.of(CompiledGraph.of(graph.get()).dataflow())
                        : IntStream.range(0, outputScale.length).map(i -> Heads.NUMBER).toArray();
        if (graph.isPresent()) {
            layers = List.of();
            programs =
                    Stream.concat(
                                    latent.program().stream(),
                                    Stream.of(CompiledGraph.of(graph.get()).program()))
                            .toList();
        } else {
            layers = generator.layers().stream().map(DenseLayer::of).toList();
            latent.foldInto(layers.get(0));
            if (equilibrate) {
                Equilibration.apply(layers, latent);
            }
            programs = List.of(program(layers, layers.get(layers.size() - 1).matrix));
        }
    }

    /** Returns the program of some layers, with a given last matrix and no last activation. */
    public Program program(List<DenseLayer> chain, LinearMap lastMatrix) {
        Program.Builder program = new Program.Builder(latent.size(), generator.conditionSize());
        int slot = Program.LATENT;
        for (int l = 0; l < chain.size(); l++) {
            DenseLayer layer = chain.get(l);
            boolean last = l + 1 == chain.size();
            slot =
                    program.shift(
                            program.linear(last ? lastMatrix : layer.matrix, slot), layer.bias);
            if (layer.conditionColumns.length > 0) {
                slot = program.sum(slot, program.linear(layer.conditionMatrix, Program.LABELS));
            }
            slot = last ? slot : program.bend(slot, Curve.of(layer.activation, layer.outputs()));
        }
        return program.build(slot);
    }

    /** Returns the programs from the latent to the signal. */
    public List<Program> signalPrograms() {
        Program.Builder tail = new Program.Builder(outputScale.length, 0);
        int signal =
                tail.shift(tail.scale(tail.bend(Program.LATENT, curve), outputScale), outputShift);
        return Stream.concat(programs.stream(), Stream.of(tail.build(signal))).toList();
    }

    /** Returns signals of the prior, with labels of zero. They are the same at every call. */
    public float[][] drawSignals(int count) {
        RandomGenerator random = new SplittableRandom(0);
        float[] labels = new float[generator.conditionSize()];
        return Stream.generate(() -> latent.toLatent(latent.samplePrior(random)))
                .limit(count)
                .map(point -> generator.generate(point, labels))
                .toArray(float[][]::new);
    }

    /** Returns the activation of a body. */
    public float[] activate(float[] body) {
        float[] values = Arrays.copyOf(body, outputScale.length);
        curve.apply(values, new float[values.length], values.length);
        return values;
    }

    /** Returns the signal of a body. */
    public float[] signal(float[] body) {
        float[] signal = outputShift.clone();
        Vectors.addProducts(signal, activate(body), outputScale, signal.length);
        return signal;
    }

    /** Returns the slope of the signal in each value of a body. */
    public float[] slopes(float[] body) {
        float[] slopes = new float[outputScale.length];
        curve.apply(Arrays.copyOf(body, slopes.length), slopes, slopes.length);
        Vectors.multiply(slopes, slopes, outputScale, slopes.length);
        return slopes;
    }

    /** Returns the kind of each output, as {@link Heads} names them. The array is shared. */
    public int[] heads() {
        return heads;
    }

    /** Returns whether any output comes from a sigmoid or softmax head. */
    public boolean hasProbabilities() {
        return Arrays.stream(heads).anyMatch(kind -> kind != Heads.NUMBER);
    }

    /** Returns whether a body is followed by the log variance of each output's noise. */
    public boolean hasLogVariance() {
        return generator.graph().map(Graph::hasLogVariance).orElse(false);
    }

    /** Returns the variances that follow such a body. */
    public float[] headVariance(float[] body) {
        float[] variance = new float[outputScale.length];
        for (int i = 0; i < variance.length; i++) {
            variance[i] = (float) Math.exp(Math.max(-60, Math.min(60, body[variance.length + i])));
        }
        return variance;
    }

    /**
     * Returns whether this is a chain of weights that look random, where ML-VAMP is at its best.
     */
    public boolean looksRandom() {
        return random.get();
    }

    /** Returns whether any stage adds noise. */
    public boolean isNoisy() {
        return layers.stream().anyMatch(DenseLayer::isNoisy);
    }
}
