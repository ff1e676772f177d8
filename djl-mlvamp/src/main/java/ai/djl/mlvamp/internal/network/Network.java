package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Curve;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.Prior;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.WeakHashMap;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * A generator as the solvers see it: programs from their latent to a preactivation, and a link from
 * that to the signal. Immutable.
 */
public final class Network {

    private static final Map<Generator, Network> SHARED =
            Collections.synchronizedMap(new WeakHashMap<>());

    public final Generator generator;
    public final LatentMap latent;
    public final Link link;

    /** The layers from the latent to the signal; none if the generator is a graph. */
    public final List<DenseLayer> layers;

    /** The programs from the latent to the preactivation. */
    public final List<Program> programs;

    /** Some signals of the prior, drawn when first needed. */
    public final Supplier<float[][]> signals = new Lazy<>(() -> drawSignals(PriorDraws.DRAWS));

    /** The hidden stages, compiled when first needed. */
    public final Supplier<HiddenStages> hiddenStages = new Lazy<>(() -> new HiddenStages(this));

    /** What the signal is. */
    public final Supplier<DataDescription> description = new Lazy<>(this::describe);

    /** The latent values that the signal hardly depends on, found when first needed. */
    public final Supplier<IdleLatents> idleLatents = new Lazy<>(() -> IdleLatents.of(this));

    private final Supplier<Boolean> random = new Lazy<>(this::hasRandomWeights);

    /** Returns the one network of a generator, whose factorisations all its problems share. */
    public static Network of(Generator generator) {
        // A failure is reported here, and not from a class that needs the library to initialise.
        Lapack.load();
        return SHARED.computeIfAbsent(generator, key -> new Network(key, true));
    }

    /** Returns a network that takes the generator's own latent, whatever its prior. */
    public static Network unwhitened(Generator generator) {
        return new Network(generator.toBuilder().optPrior(Prior.standardNormal()).build(), false);
    }

    /** Prepares a generator, and rescales a dense chain's hidden units if asked to. */
    public Network(Generator given, boolean equilibrate) {
        // A copy, since a reference to the key would keep an entry of SHARED alive.
        generator = given.toBuilder().build();

        latent = new LatentMap(generator.prior(), generator.latentSize());
        link =
                new Link(
                        generator.outputActivation(),
                        generator.outputScale(),
                        generator.outputShift(),
                        DataDescription.hasLogVariance(generator));
        Optional<Graph> graph = generator.graph();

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
            slot = layer.appendLinear(program, last ? lastMatrix : layer.matrix, slot);
            slot = last ? slot : program.bend(slot, Curve.of(layer.activation, layer.outputs()));
        }
        return program.build(slot);
    }

    /** Returns the programs from the latent to the signal. */
    public List<Program> signalPrograms() {
        Program.Builder tail = new Program.Builder(link.size(), 0);
        int signal =
                tail.shift(
                        tail.scale(tail.bend(Program.LATENT, link.curve), link.scale), link.shift);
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

    private boolean hasRandomWeights() {
        return generator.graph().isEmpty()
                && generator.layers().stream()
                        .map(Layer::linear)
                        .allMatch(RotationInvariance::looksIndependent);
    }

    private DataDescription describe() {
        return DataDescription.of(generator, () -> PriorDraws.of(signals.get()));
    }

    /**
     * Returns whether this is a chain of weights that look random, where ML-VAMP is at its best.
     */
    public boolean looksRandom() {
        return random.get();
    }

    /** Returns whether all the randomness is in a latent with a Gaussian prior. */
    public boolean hasGaussianLatentAlone() {
        return latent.isStandard() && !isNoisy();
    }

    /** Returns whether any stage adds noise. */
    public boolean isNoisy() {
        return layers.stream().anyMatch(DenseLayer::isNoisy);
    }
}
