package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Svd;
import java.math.BigDecimal;
import java.util.List;
import java.util.Locale;

/** How to train on pictures. */
record Recipe(
        List<Integer> widths,
        List<Integer> channels,
        int epochs,
        int batchSize,
        double learningRate,
        boolean anneal,
        double klWeight,
        int seed) {
    private static final int MOST_CHANNELS = 512;

    Recipe {
        Checks.between("The number of widths", widths.size(), 1, 256);
        widths.forEach(width -> Checks.between("A width", width, 1, Svd.MAX_RANK));
        channels.forEach(
                count -> Checks.between("A number in `channels`", count, 1, MOST_CHANNELS));
        Checks.between("`epochs`", epochs, 1, 10_000);
        Checks.between("`batchSize`", batchSize, 1, 10_000);
        if (!(learningRate > 0 && learningRate <= 1)) {
            throw new IllegalArgumentException(
                    "`learningRate` must be above 0 and at most 1, but is " + learningRate);
        }
        if (!(klWeight > 0 && klWeight <= 100)) {
            throw new IllegalArgumentException(
                    "`klWeight` must be above 0 and at most 100, but is " + klWeight);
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
