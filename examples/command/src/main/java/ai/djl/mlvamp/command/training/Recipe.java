package ai.djl.mlvamp.command.training;

import ai.djl.mlvamp.internal.math.Checks;
import java.math.BigDecimal;
import java.util.Locale;
import picocli.CommandLine.Option;

/** The optimiser's flags. Their defaults are the paper's recipe. */
final class Recipe {

    @Option(
            names = "--epochs",
            paramLabel = "N",
            description = "The passes over the images (default 40).")
    int epochs = 40;

    @Option(
            names = "--batch-size",
            paramLabel = "N",
            description = "The images in one step (default 100).")
    int batchSize = 100;

    @Option(
            names = "--learning-rate",
            paramLabel = "RATE",
            description = "Adam's step size (default 0.001).")
    double learningRate = 0.001;

    @Option(names = "--anneal", description = "Lowers the rate to zero along half a cosine.")
    boolean anneal;

    @Option(
            names = "--kl-weight",
            paramLabel = "BETA",
            description =
                    "The weight of the latent's divergence from its prior (default 1). Below 1, the"
                            + " latent holds more detail.")
    double klWeight = 1;

    @Option(names = "--seed", paramLabel = "N", description = "The seed (default 0).")
    int seed;

    void check() {
        Checks.between("--epochs", epochs, 1, 10_000);
        Checks.between("--batch-size", batchSize, 1, 10_000);
        if (!(learningRate > 0 && learningRate <= 1)) {
            throw new IllegalArgumentException(
                    "--learning-rate must be above 0 and at most 1, but is " + learningRate);
        }
        if (!(klWeight > 0 && klWeight <= 100)) {
            throw new IllegalArgumentException(
                    "--kl-weight must be above 0 and at most 100, but is " + klWeight);
        }
    }

    long stepsPerEpoch(int images) {
        return (images + batchSize - 1L) / batchSize;
    }

    /** Returns the learning rate once a share of the steps is done. */
    float rate(double done) {
        return (float) (anneal ? learningRate * (1 + Math.cos(Math.PI * done)) / 2 : learningRate);
    }

    String describe(Architecture architecture, int images) {
        return String.format(
                Locale.ROOT,
                "VAE %s, ReLU, Bernoulli pixels%s; Adam at %s%s, batches of %d, %d epochs of %d"
                        + " images, seed %d",
                architecture,
                klWeight == 1 ? "" : ", KL weight " + plain(klWeight),
                plain(learningRate),
                anneal ? " annealed" : "",
                batchSize,
                epochs,
                images,
                seed);
    }

    private static String plain(double number) {
        return BigDecimal.valueOf(number).stripTrailingZeros().toPlainString();
    }
}
