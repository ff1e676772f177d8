package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Measures how the cost of a solve behind an operator grows with the image. */
@Command(
        name = "scaling",
        description = "Measures time and memory behind operators of growing size.")
public final class ScalingCommand extends Subcommand {

    private static final int LATENT = 16;
    private static final int HIDDEN = 64;
    private static final int IMAGES = 8;
    private static final int KERNEL = 5;

    @Option(
            names = "--sides",
            split = ",",
            paramLabel = "N",
            description = "The even sides of the colour images (default: 32,64,128).")
    int[] sides = {32, 64, 128};

    @Option(
            names = "--chain",
            description =
                    "Describes the generator as a dense chain, and not as a graph, so that small"
                            + " problems take ML-VAMP.")
    boolean chain;

    /** Creates the command, whose options picocli then sets. */
    public ScalingCommand() {}

    @Override
    protected void run() {
        for (int side : sides) {
            ImageShape shape =
                    new ImageShape(Checks.between("A side", side, 6, 512), side, 3, false);
            float[][] box = new float[KERNEL][];
            Arrays.fill(box, Vectors.filled(KERNEL, 1f / (KERNEL * KERNEL)));
            Random random = new Random(1);
            boolean[] kept = new boolean[side * side];
            for (int i = 0; i < kept.length; i++) {
                kept[i] = random.nextDouble() < 0.25;
            }
            measure("blur", shape, Operator.blur(shape, box));
            measure(
                    "blur and downsample",
                    shape,
                    Operator.blur(shape, box).then(Operator.downsample(shape, 2)));
            measure("fourier", shape, Operator.fourier(shape, kept));
        }
    }

    private void measure(String name, ImageShape shape, Operator operator) {
        Random random = new Random(2);
        Generator generator = generator(shape.size(), random);
        SolverOptions options = SolverOptions.builder().optThreads(1).build();
        double started = processorSeconds();
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optOperator(operator)
                        .optLikelihood(Likelihood.gaussian(0.05))
                        .build()) {
            List<Measurement> data =
                    Stream.generate(
                                    () ->
                                            generator.generate(
                                                    generator.prior().sample(LATENT, random)))
                            .limit(IMAGES)
                            .map(signal -> Measurement.of(problem.simulate(signal, random)))
                            .toList();
            problem.solve(data.subList(0, 1), options);
            double prepared = processorSeconds();
            problem.solve(data, options);
            double warm = processorSeconds();
            List<Posterior> results = problem.solve(data, options);
            print(
                    "%d x %d, %s: %s; first result after %.1f s, then %.0f ms an image; %d MiB of"
                            + " heap; worst misfit %.2f",
                    shape.height(),
                    shape.width(),
                    name,
                    results.get(0).route(),
                    prepared - started,
                    1e3 * (processorSeconds() - warm) / IMAGES,
                    liveHeap() >> 20,
                    results.stream().mapToDouble(Posterior::misfit).max().orElseThrow());
        }
    }

    private Generator generator(int outputs, Random random) {
        float[] first = weights(LATENT, HIDDEN, random);
        float[] second = weights(HIDDEN, outputs, random);
        if (chain) {
            return Generator.builder()
                    .addLayer(new Layer(LinearStage.of(first, new float[HIDDEN]), Activations.RELU))
                    .addLayer(
                            new Layer(
                                    LinearStage.of(second, new float[outputs]),
                                    Activations.SIGMOID))
                    .build();
        }
        GraphBuilder graph = new GraphBuilder();
        Value value = graph.add(new Operation.Latent(LATENT));
        value = graph.add(new Operation.Dense(first, new float[HIDDEN]), value);
        value = graph.add(new Operation.Activate(Activations.RELU, 0), value);
        value = graph.add(new Operation.Dense(second, new float[outputs]), value);
        value = graph.add(new Operation.Activate(Activations.SIGMOID, 0), value);
        return CompiledGraph.generator(new Dataflow(value, null)).build();
    }

    private static float[] weights(int inputs, int outputs, Random random) {
        float[] weights = new float[inputs * outputs];
        for (int i = 0; i < weights.length; i++) {
            weights[i] = (float) (random.nextGaussian() * Math.sqrt(2.0 / inputs));
        }
        return weights;
    }

    /** A solve on one thread runs on the caller's, so other load on the machine does not count. */
    private static double processorSeconds() {
        return ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() / 1e9;
    }

    private static long liveHeap() {
        // The serial collector compacts fully only every fourth time.
        for (int i = 0; i < 4; i++) {
            ManagementFactory.getMemoryMXBean().gc();
        }
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }
}
