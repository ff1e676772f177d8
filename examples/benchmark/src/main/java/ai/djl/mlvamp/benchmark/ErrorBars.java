package ai.djl.mlvamp.benchmark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.experiments.Digits;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** Scores a model's estimates and error bars on real images, under each kind of damage. */
@Command(name = "ErrorBars", mixinStandardHelpOptions = true)
public final class ErrorBars extends Subcommand {

    private static final ImageShape SHAPE = BandTest.SHAPE;

    /** The noise behind an operator, which the solver must learn. */
    private static final double NOISE = 0.02;

    /** Bit i is pixel i of NumPy's {@code default_rng(1).random(784) < 0.2}. */
    private static final BigInteger SCATTERED =
            new BigInteger(
                    "40613008092284c03007204000010080204040064600a2020"
                            + "0000027c12004200400216200c820000c1409602008680000"
                            + "2101004284005203aac0200c1c12c84683488580795304004"
                            + "401010000142090004008880128a0084020d1009090010204",
                    16);

    @Mixin final Digits digits = new Digits();

    ErrorBars() {}

    /** Runs the benchmark, and exits. */
    public static void main(String[] arguments) {
        System.exit(new CommandLine(new ErrorBars()).execute(arguments));
    }

    @Override
    protected void run() throws IOException, MalformedModelException {
        float[][] images = digits.images();
        Generator generator = digits.generator();
        boolean[] scattered = new boolean[SHAPE.size()];
        for (int i = 0; i < scattered.length; i++) {
            scattered[i] = SCATTERED.testBit(i);
        }
        float[][] box = new float[5][5];
        for (float[] row : box) {
            Arrays.fill(row, 1f / 25);
        }
        print("Damage      MSE     Covered  Ratio  Ratio for signal");
        hide("band", BandTest.MASK.observed(28, 28), generator, images);
        hide("scattered", scattered, generator, images);
        hide("hole", Mask.hideRectangle(10, 10, 8, 8).observed(28, 28), generator, images);
        measure("blur", Operator.blur(SHAPE, box), generator, images);
        measure("downsample", Operator.downsample(SHAPE, 2), generator, images);
    }

    private void hide(String name, boolean[] observed, Generator generator, float[][] images) {
        List<Measurement> data =
                Arrays.stream(images).map(image -> Measurement.of(image, observed)).toList();
        try (InverseProblem problem = BandTest.prepare(generator)) {
            report(name, images, observed, problem.solve(data, SolverOptions.defaults()));
        }
    }

    private void measure(String name, Operator operator, Generator generator, float[][] images) {
        RandomGenerator random = new SplittableRandom(0);
        List<Measurement> data = new ArrayList<>();
        for (float[] image : images) {
            data.add(Measurement.of(Images.addNoise(operator.apply(image), NOISE, random)));
        }
        try (InverseProblem problem = BandTest.builder(generator).optOperator(operator).build()) {
            report(
                    name,
                    images,
                    new boolean[SHAPE.size()],
                    problem.solve(data, SolverOptions.defaults()));
        }
    }

    private void report(
            String name, float[][] images, boolean[] observed, List<Posterior> results) {
        Images.Score restored =
                Images.score(
                        images, observed, results, Posterior::restored, Posterior::restoredStd);
        Images.Score signal =
                Images.score(images, observed, results, Posterior::signal, Posterior::signalStd);
        print(
                "%-10s  %.4f  %6.0f%%  %5.2f  %.1f",
                name, restored.error(), 100 * restored.covered(), restored.ratio(), signal.ratio());
    }
}
