package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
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
@Command(name = "scaling", description = "Measures time and memory behind operators of growing size.")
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

    /** Creates the command, whose options picocli then sets. */
    public ScalingCommand() {}

    @Override
    protected void run() {
        for (int side : sides) {
            ImageShape shape = new ImageShape(Checks.between("A side", side, 6, 512), side, 3, false);
            float[][] box = new float[KERNEL][];
            Arrays.fill(box, Vectors.filled(KERNEL, 1f / (KERNEL * KERNEL)));
            Random random = new Random(1);
            boolean[] kept = new boolean[side * side];
            for (int i = 0; i < kept.length; i++) {
                kept[i] = random.nextDouble() < 0.25;
            }
            measure("blur", shape, Operator.blur(shape, box));
            measure("blur and downsample", shape, Operator.blur(shape, box).then(Operator.downsample(shape, 2)));
            measure("fourier", shape, Operator.fourier(shape, kept));
        }
    }

    private void measure(String name, ImageShape shape, Operator operator) {
        Random random = new Random(2);
        long heapBefore = liveHeap();
        Generator generator =
                Generator.builder()
                        .addLayer(layer(LATENT, HIDDEN, Activations.RELU, random))
                        .addLayer(layer(HIDDEN, shape.size(), Activations.SIGMOID, random))
                        .build();
        SolverOptions options = SolverOptions.builder().optThreads(1).build();
        double started = processorSeconds();
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optOperator(operator)
                        .optLikelihood(Likelihood.gaussian(0.05))
                        .build()) {
            List<Measurement> data =
                    Stream.generate(() -> generator.generate(generator.prior().sample(LATENT, random)))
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
                    (liveHeap() - heapBefore) >> 20,
                    results.stream().mapToDouble(Posterior::misfit).max().orElseThrow());
        }
    }

    private static Layer layer(int inputs, int outputs, Activation activation, Random random) {
        float[] weights = new float[inputs * outputs];
        for (int i = 0; i < weights.length; i++) {
            weights[i] = (float) (random.nextGaussian() * Math.sqrt(2.0 / inputs));
        }
        return new Layer(LinearStage.of(weights, new float[outputs]), activation);
    }

    /** A solve on one thread runs on the caller's, so other load on the machine does not count. */
    private static double processorSeconds() {
        return ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() / 1e9;
    }

    private static long liveHeap() {
        ManagementFactory.getMemoryMXBean().gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }
}
