package ai.djl.mlvamp.benchmark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.experiments.Digits;
import ai.djl.mlvamp.command.experiments.ImageTest;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** Scores a model's estimates and error bars on real images, under each kind of damage. */
@Command(name = "ErrorBars", mixinStandardHelpOptions = true)
public final class ErrorBars extends Subcommand {

    private static final ImageShape SHAPE = ImageTest.SHAPE;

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
        float[][] box = new float[5][];
        Arrays.fill(box, Vectors.filled(5, 1f / 25));

        print("Damage      MSE     Covered  Ratio  Ratio for signal");
        InverseProblem direct = InverseProblem.builder(generator).build();
        report("band", direct, new ImageTest(generator, images, ImageTest.BAND));
        report("scattered", direct, new ImageTest(generator, images, Mask.of(scattered, 28)));
        report("hole", direct, new ImageTest(generator, images, Mask.hideRectangle(10, 10, 8, 8)));
        measure("blur", Operator.blur(SHAPE, box), generator, images);
        measure("downsample", Operator.downsample(SHAPE, 2), generator, images);
    }

    private void measure(String name, Operator operator, Generator generator, float[][] images) {
        ImageTest test = new ImageTest(generator, images, operator, NOISE, new SplittableRandom(0));
        report(name, InverseProblem.builder(generator).optOperator(operator).build(), test);
    }

    private void report(String name, InverseProblem problem, ImageTest test) {
        List<Posterior> results = problem.solve(test.data, SolverOptions.defaults());
        HoldOut.Score restored = test.score(results, Posterior::restored, Posterior::restoredStd);
        HoldOut.Score signal = test.score(results, Posterior::signal, Posterior::signalStd);
        print(
                "%-10s  %.4f  %6.0f%%  %5.2f  %.1f",
                name,
                test.error(restored),
                100 * restored.coverage(),
                restored.errorOverVariance(),
                signal.errorOverVariance());
    }
}
