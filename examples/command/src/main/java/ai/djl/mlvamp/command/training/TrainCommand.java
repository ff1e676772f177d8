package ai.djl.mlvamp.command.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Trains a VAE, and writes its decoder with its provenance. */
@Command(
        name = "train",
        description = "Trains a dense or convolutional VAE on images, and writes its decoder.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public final class TrainCommand extends Subcommand {

    private static final int MOST_IMAGES = 1_000_000;
    private static final int MOST_TEST_IMAGES = 10_000;
    private static final int BAND_IMAGES = 1000;
    private static final int MOST_CHANNELS = 512;

    /** With fewer steps than this, a decoder gives little more than the mean image. */
    private static final int ENOUGH_STEPS = 1000;

    private static final Pattern SHAPE = Pattern.compile("(?:([13])x)?(\\d{1,4})x(\\d{1,4})");

    @Option(
            names = "--images",
            required = true,
            paramLabel = "FOLDER|IDX",
            description = "The training images: a folder of pictures, or an IDX file.")
    Path trainingPath;

    @Option(
            names = "--test-images",
            paramLabel = "FOLDER|IDX",
            description = "The images to report on (default: a tenth are held out, up to 1000).")
    @Nullable Path testPath;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.onnx",
            description = "Where the decoder goes.")
    Path output;

    @Option(
            names = "--image-shape",
            paramLabel = "CxHxW",
            description =
                    "The shape to give the pictures, such as 1x28x28 or 3x32x48 (default: their"
                            + " usual size, shrunk to at most 64 pixels a side).")
    @Nullable String imageShape;

    @Option(
            names = "--widths",
            split = ",",
            defaultValue = "20,400",
            paramLabel = "N",
            description = "The latent's size, then the dense hidden layers' (default 20,400).")
    List<Integer> widths;

    @Option(
            names = "--channels",
            split = ",",
            paramLabel = "N",
            description =
                    "Makes the decoder convolutional. Each number, as in 32,16, is the channels of"
                            + " a feature map, whose size then doubles.")
    List<Integer> channels = List.of();

    @Mixin Recipe recipe = new Recipe();

    @Option(
            names = "--checkpoint",
            paramLabel = "FILE",
            description = "Saves the run here after each epoch, and resumes it if the file exists.")
    @Nullable Path checkpointFile;

    @Option(
            names = "--credit",
            paramLabel = "TEXT",
            description = "Whose data this is, for the metadata.")
    String credit = "unstated";

    @Override
    protected void run() throws IOException, MalformedModelException {
        checkFlags();
        Examples.Split examples = readExamples();
        List<float[]> images = examples.training().images();
        Architecture architecture = new Architecture(examples.training().shape(), widths, channels);
        String description = recipe.describe(architecture, images.size());
        warnIfShort(images.size());
        Generator decoder;
        double elbo;
        try (Training training = new Training(architecture, recipe, images)) {
            training.run(checkpoint(description, examples.training()), err());
            elbo = training.elbo(examples.test().images());
            decoder = training.decoder();
        }
        Map<String, String> metadata =
                Map.of(
                        "data",
                        credit,
                        "recipe",
                        description,
                        "testElbo",
                        String.format(Locale.ROOT, "%.1f", elbo),
                        "shape",
                        PictureFolder.describe(architecture.image()),
                        ValueRange.METADATA_KEY,
                        "0,1",
                        "source",
                        "mlvamp train");
        OnnxExport.write(decoder.toBuilder().optMetadata(metadata).build(), output);
        print("Test ELBO %.1f nats%s. Wrote %s", elbo, bandError(decoder, examples.test()), output);
    }

    private void checkFlags() throws IOException {
        checkDistinct(output, trainingPath, testPath);
        if (checkpointFile != null
                && output.toAbsolutePath()
                        .normalize()
                        .equals(checkpointFile.toAbsolutePath().normalize())) {
            throw new IllegalArgumentException("--checkpoint and --output must be different files");
        }
        new AtomicFile(output).close();
        widths.forEach(width -> Checks.between("A width", width, 1, Svd.MAX_RANK));
        channels.forEach(
                count -> Checks.between("A number in --channels", count, 1, MOST_CHANNELS));
        recipe.check();
    }

    private Examples.Split readExamples() throws IOException {
        Examples all = Examples.read(trainingPath, wantedShape(), MOST_IMAGES, err());
        if (testPath != null) {
            return new Examples.Split(
                    all, Examples.read(testPath, all.shape(), MOST_TEST_IMAGES, err()));
        }
        Examples.Split split = all.split(recipe.seed);
        err().println("Holding out " + split.test().images().size() + " of the images to test on");
        return split;
    }

    private @Nullable ImageShape wantedShape() {
        if (imageShape == null) {
            return null;
        }
        Matcher sizes = SHAPE.matcher(imageShape);
        if (!sizes.matches()) {
            throw new IllegalArgumentException(
                    "--image-shape must be channels x height x width, as in 1x28x28 for grey or"
                            + " 3x32x48 for colour, but is "
                            + imageShape);
        }
        return new ImageShape(
                Integer.parseInt(sizes.group(2)),
                Integer.parseInt(sizes.group(3)),
                "3".equals(sizes.group(1)) ? 3 : 1,
                false);
    }

    private @Nullable Checkpoint checkpoint(String description, Examples training) {
        return checkpointFile == null
                ? null
                : new Checkpoint(
                        checkpointFile,
                        description + ", images " + Integer.toHexString(training.fingerprint()));
    }

    private void warnIfShort(int images) {
        long perEpoch = recipe.stepsPerEpoch(images);
        if (perEpoch * recipe.epochs < ENOUGH_STEPS) {
            err().printf(
                            Locale.ROOT,
                            "Warning: the training has only %d steps, so the decoder will be poor;"
                                    + " try --epochs %d or more%n",
                            perEpoch * recipe.epochs,
                            (ENOUGH_STEPS + perEpoch - 1) / perEpoch);
        }
    }

    /** Returns the band test's result in words, if the images have its shape. */
    private static String bandError(Generator decoder, Examples test) {
        if (!test.shape().equals(BandTest.SHAPE)) {
            return "";
        }
        BandTest band =
                new BandTest(test.images().stream().limit(BAND_IMAGES).toArray(float[][]::new));
        try (InverseProblem problem = BandTest.prepare(decoder)) {
            return String.format(
                    Locale.ROOT,
                    "; band inpainting error %.4f",
                    band.error(problem.solve(band.measurements(), SolverOptions.defaults())));
        }
    }
}
