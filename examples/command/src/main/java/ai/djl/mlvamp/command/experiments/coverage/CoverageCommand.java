package ai.djl.mlvamp.command.experiments.coverage;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Scores a model's estimates and error bars on real images, under each kind of damage. */
@Command(
        name = "coverage",
        description =
                "Measures errors, and how many true pixels the error bars hold, on real images.",
        modelTransformer = Flags.ForModel.class)
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public final class CoverageCommand extends ModelCommand {

    /** Half the width of a Gaussian's central 90%, in standard deviations. */
    private static final double HALF_WIDTH = 1.645;

    @Option(
            names = "--images",
            required = true,
            paramLabel = "IDX",
            description = "The test images, such as t10k-images-idx3-ubyte.gz.")
    Path imageFile;

    @Option(
            names = "--training-images",
            required = true,
            paramLabel = "IDX",
            description = "The images that the linear Gaussian and the neighbours are fitted to.")
    Path trainingFile;

    @Option(
            names = "--count",
            paramLabel = "N",
            description = "The number of test images (default 1000).")
    int count = 1000;

    @Option(
            names = "--training-count",
            paramLabel = "N",
            description = "The number of training images (default 60000).")
    int trainingCount = 60_000;

    /** Creates the command, whose options picocli then sets. */
    public CoverageCommand() {}

    @Override
    protected void run() throws IOException, MalformedModelException {
        float[][] images = Idx.read(imageFile, count);
        float[][] training = readTraining();
        Generator generator = load().generator();
        // Refuses a model of other images before the table begins.
        BandTest.builder(generator);
        LinearGaussian linear = new LinearGaussian(training);
        print(
                "%d test images and %d training images. Masks are scored on their hidden pixels.",
                images.length, training.length);
        print("The ratio is the squared error over the reported variance, which should be near 1.");
        print("%-10s %-22s %-22s %-7s %s", "", "restored", "signal", "linear", "neighbours");
        print(
                "%-10s %2$-7s %3$-7s %4$-6s %2$-7s %3$-7s %4$-6s %2$-7s %2$s",
                "", "MSE", "in 90%", "ratio");
        for (Damage damage : Damage.all()) {
            RandomGenerator random = new SplittableRandom(0);
            float[][] measured =
                    Arrays.stream(images)
                            .map(image -> damage.measure(image, random))
                            .toArray(float[][]::new);
            List<Posterior> results;
            try (InverseProblem problem = damage.prepare(generator)) {
                results =
                        problem.solve(
                                Arrays.stream(measured).map(damage::measurement).toList(),
                                Flags.solverOptions(arguments()));
            }
            print(
                    "%-10s %s %s %.5f %.5f",
                    damage.name,
                    figures(
                            damage,
                            images,
                            each(results, Posterior::restored),
                            each(results, Posterior::restoredStd)),
                    figures(
                            damage,
                            images,
                            each(results, Posterior::signal),
                            each(results, Posterior::signalStd)),
                    error(damage, images, linear.restore(damage, measured)),
                    error(damage, images, NearestNeighbours.restore(training, damage, measured)));
        }
    }

    private float[][] readTraining() throws IOException {
        float[][] training = Idx.read(trainingFile, trainingCount);
        if (Files.mismatch(imageFile, trainingFile) < 0) {
            throw new IllegalArgumentException(
                    "--training-images holds the test images, so each would be its own neighbour;"
                            + " give others, such as train-images-idx3-ubyte.gz");
        }
        if (training.length < NearestNeighbours.COUNT) {
            throw new IllegalArgumentException(
                    "The neighbours need at least "
                            + NearestNeighbours.COUNT
                            + " training images, but there are "
                            + training.length);
        }
        return training;
    }

    private static float[][] each(List<Posterior> results, Function<Posterior, float[]> field) {
        return results.stream().map(field).toArray(float[][]::new);
    }

    private static String figures(
            Damage damage, float[][] images, float[][] estimates, float[][] stds) {
        double error = error(damage, images, estimates);
        double variance = error(damage, new float[stds.length][stds[0].length], stds);
        return String.format(
                Locale.ROOT,
                "%.5f %5.1f%%  %-6.2f",
                error,
                100 * covered(damage, images, estimates, stds),
                error / variance);
    }

    private static double error(Damage damage, float[][] images, float[][] estimates) {
        double sum = 0;
        for (int r = 0; r < images.length; r++) {
            sum +=
                    Vectors.squaredDistance(
                            Vectors.picked(images[r], damage.scored),
                            Vectors.picked(estimates[r], damage.scored));
        }
        return sum / images.length / damage.scored.length;
    }

    private static double covered(
            Damage damage, float[][] images, float[][] estimates, float[][] stds) {
        double inside = 0;
        for (int r = 0; r < images.length; r++) {
            for (int i : damage.scored) {
                if (Math.abs(estimates[r][i] - images[r][i]) <= HALF_WIDTH * stds[r][i]) {
                    inside++;
                }
            }
        }
        return inside / images.length / damage.scored.length;
    }
}
