package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.VarianceFactors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Fits a mixture of Gaussians to the grey windows of a few large pictures. */
final class WindowTraining {

    private static final int COMPONENTS = 32;
    private static final int MOST_WINDOWS = 100_000;
    private static final int WINDOWS_FOR_EACH = 1000;
    private static final int ROUNDS = 20;

    /** About the variance of rounding to 8 bits, and a little more. */
    private static final double RIDGE = 4e-6;

    /**
     * The variance of a window's mean level, which lets every component serve at any brightness.
     */
    private static final double BRIGHTNESS_VARIANCE = 0.1;

    private final DecoderTrainer trainer;
    private final List<Pictures> pictures = new ArrayList<>();
    private final ImageShape window;
    private final Random random;

    WindowTraining(DecoderTrainer trainer, List<Pictures> given, ImageShape window) {
        this.trainer = trainer;
        this.window = window;
        random = new Random(trainer.options.seed());
        for (Pictures set : given) {
            if (set.shape().height() >= window.height() && set.shape().width() >= window.width()) {
                pictures.add(set);
            }
        }
        if (pictures.isEmpty()) {
            throw new IllegalArgumentException(
                    "No picture is as large as a window; give larger ones, or a smaller `window`");
        }
    }

    TrainedDecoder run() {
        long available = 0;
        for (Pictures set : pictures) {
            available += (long) set.images().size() * set.shape().size();
        }
        List<double[]> rows = new ArrayList<>();
        for (int n = 0; n < Math.min(MOST_WINDOWS, available); n++) {
            double[] row =
                    cut(
                            window.height(),
                            window.width(),
                            random.nextBoolean(),
                            random.nextBoolean());
            row = centred(random.nextBoolean() ? transposed(row) : row);
            if (2 * Arrays.stream(row).filter(Double::isNaN).count() < row.length) {
                rows.add(row);
            }
        }
        if (rows.size() < WINDOWS_FOR_EACH) {
            throw new IllegalArgumentException(
                    "The pictures have too few windows that are mostly observed; give more, or"
                            + " larger ones");
        }
        int count = Math.min(COMPONENTS, rows.size() / WINDOWS_FOR_EACH);
        Generator decoder = decoder(fit(rows, count));
        String recipe =
                "a mixture of %s Gaussians on %s grey windows of %sx%s"
                        .formatted(count, rows.size(), window.height(), window.width());
        return new TrainedDecoder(
                trainer.withRecipe(decoder, recipe), "Trained " + recipe, Optional.empty());
    }

    /** The components start as bands of contrast that overlap. */
    private MixtureFit fit(List<double[]> rows, int count) {
        double[] contrast = new double[rows.size()];
        for (int r = 0; r < contrast.length; r++) {
            DoubleStream squares =
                    Arrays.stream(rows.get(r)).filter(Double::isFinite).map(x -> x * x);
            contrast[r] = Math.log(squares.average().orElseThrow() + RIDGE) + random.nextGaussian();
        }
        double[] sorted = Arrays.stream(contrast).sorted().toArray();
        double[] weights = DoubleStream.generate(() -> 1).limit(rows.size()).toArray();
        double[] ridge = DoubleStream.generate(() -> RIDGE).limit(window.size()).toArray();
        MixtureFit fit = new MixtureFit(new GappedRows(rows));
        fit.keepComponentsApart();
        fit.setRidge(ridge);
        // Gaps start at a variance of 1, which takes a few rounds to forget.
        for (int round = 0; round < 4; round++) {
            fit.iterate(weights);
        }
        int[] bands = new int[contrast.length];
        Arrays.setAll(bands, r -> Arrays.binarySearch(sorted, contrast[r]) * count / sorted.length);
        fit = fit.split(count, bands, weights, ridge);
        int rounds = Math.min(ROUNDS, trainer.mostRounds);
        trainer.progress.reset("Training", rounds);
        for (int round = 0; round < rounds; round++) {
            fit.iterate(weights);
            trainer.progress.increment(1);
        }
        trainer.progress.end();
        return fit;
    }

    private Generator decoder(MixtureFit fit) {
        double[][] means = fit.means();
        double[][][] covariances = fit.covariances();
        for (int k = 0; k < means.length; k++) {
            for (int i = 0; i < window.size(); i++) {
                means[k][i] += 0.5;
                for (int j = 0; j < window.size(); j++) {
                    covariances[k][i][j] += BRIGHTNESS_VARIANCE;
                }
            }
        }
        Prior prior = Prior.gaussianMixture(fit.weights(), means, covariances);
        Generator model = Pictures.drawnBy(Generator.ofPrior(prior, window.size()), window);
        // Each picture calibrates its own variances, so the factors only mark a model of windows.
        VarianceFactors ones = new VarianceFactors(Vectors.filled(VarianceFactors.DEPTHS, 1));
        float[] noise = Vectors.filled(window.size(), 1e-6f);
        return model.calibrated(own -> own.withNoise(noise).withWindowFactors(ones));
    }

    /** Cuts a random part from one channel of a random picture, and flips it as asked. */
    private double[] cut(int height, int width, boolean upsideDown, boolean mirrored) {
        Pictures set = pictures.get(random.nextInt(pictures.size()));
        ImageShape shape = set.shape();
        float[] image = set.images().get(random.nextInt(set.images().size()));
        int channel = random.nextInt(shape.channels());
        int top = random.nextInt(shape.height() - height + 1);
        int left = random.nextInt(shape.width() - width + 1);
        double[] part = new double[height * width];
        for (int n = 0; n < part.length; n++) {
            int y = upsideDown ? height - 1 - n / width : n / width;
            int x = mirrored ? width - 1 - n % width : n % width;
            part[n] = image[shape.index(top + y, left + x, channel)];
        }
        return part;
    }

    /** With the flips, this gives a square window every orientation. */
    private double[] transposed(double[] row) {
        int side = window.width();
        return side != window.height()
                ? row
                : IntStream.range(0, row.length)
                        .mapToDouble(n -> row[n % side * side + n / side])
                        .toArray();
    }

    private static double[] centred(double[] row) {
        double mean = Arrays.stream(row).filter(Double::isFinite).average().orElse(0);
        return Arrays.stream(row).map(x -> x - mean).toArray();
    }
}
