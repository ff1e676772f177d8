package ai.djl.mlvamp.command;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.training.VaeRecipe;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags for training on pictures. Their defaults are the paper's recipe. */
final class PictureTrainingOptions {
    private static final Pattern SHAPE = Pattern.compile("(?:([13])x)?(\\d{1,4})x(\\d{1,4})");

    @Option(
            names = "--test-images",
            paramLabel = "FOLDER|IDX",
            description = "The images to report on (default: a tenth are held out, up to 1000).")
    @Nullable Path testPath;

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
            paramLabel = "N",
            description = "The latent's size, then the dense hidden layers' (default 20,400).")
    @Nullable List<Integer> widths;

    @Option(
            names = "--channels",
            split = ",",
            paramLabel = "N",
            description =
                    "Makes the decoder convolutional. Each number, as in 32,16, is the channels of"
                            + " a feature map, whose size then doubles.")
    @Nullable List<Integer> channels;

    @Option(
            names = "--epochs",
            paramLabel = "N",
            description = "The passes over the images (default 40).")
    @Nullable Integer epochs;

    @Option(
            names = "--batch-size",
            paramLabel = "N",
            description = "The images in one step (default 100).")
    @Nullable Integer batchSize;

    @Option(
            names = "--learning-rate",
            paramLabel = "RATE",
            description = "Adam's step size (default 0.001).")
    @Nullable Double learningRate;

    @Option(names = "--anneal", description = "Lowers the rate to zero along half a cosine.")
    boolean anneal;

    @Option(
            names = "--kl-weight",
            paramLabel = "BETA",
            description =
                    "The weight of the latent's divergence from its prior (default 1). Below 1, the"
                            + " latent holds more detail.")
    @Nullable Double klWeight;

    @Option(
            names = "--checkpoint",
            paramLabel = "FILE",
            description = "Saves the run here after each epoch, and resumes it if the file exists.")
    @Nullable Path checkpointFile;

    @Option(
            names = "--no-calibration",
            description = "Leaves a VAE uncalibrated, which saves time.")
    boolean uncalibrated;

    /** Only the flags that were given are passed on, since any of them asks for a network. */
    VaeRecipe recipe() {
        VaeRecipe recipe = new VaeRecipe().optCalibration(!uncalibrated);
        Optional.ofNullable(widths).ifPresent(recipe::optWidths);
        Optional.ofNullable(channels).ifPresent(recipe::optChannels);
        Optional.ofNullable(epochs).ifPresent(recipe::optEpochs);
        Optional.ofNullable(batchSize).ifPresent(recipe::optBatchSize);
        Optional.ofNullable(learningRate).ifPresent(recipe::optLearningRate);
        Optional.ofNullable(klWeight).ifPresent(recipe::optKlWeight);
        Optional.ofNullable(checkpointFile).ifPresent(recipe::optCheckpoint);
        return anneal ? recipe.optAnneal(true) : recipe;
    }

    @Nullable ImageShape wantedShape() {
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
        int depth = "3".equals(sizes.group(1)) ? 3 : 1;
        return new ImageShape(
                Integer.parseInt(sizes.group(2)), Integer.parseInt(sizes.group(3)), depth, false);
    }
}
