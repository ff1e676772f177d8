package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Tasks;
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
    private final List<Pictures> pictures;
    private final ImageShape window;
    private final Random random;

    WindowTraining(DecoderTrainer trainer, List<Pictures> given, ImageShape window) {
        this.trainer = trainer;
        this.window = window;
        random = new Random(trainer.options.seed());
        pictures = given.stream().filter(set -> holdsWindow(set.shape())).toList();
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
            double[] row = cut();
            double mean = Doubles.mean(row, 0);
            if (2 * Doubles.finite(row).length > row.length) {
                rows.add(Doubles.of(row.length, i -> row[i] - mean));
            }
        }
        if (rows.size() < WINDOWS_FOR_EACH) {
            throw Faults.of(
                    "The pictures have too few mostly observed windows; give more, or larger ones");
        }
        int count = Math.min(COMPONENTS, rows.size() / WINDOWS_FOR_EACH);
        Generator decoder = decoder(fit(rows, count));
        String recipe =
                "a mixture of %s Gaussians on %s grey windows of %sx%s"
                        .formatted(count, rows.size(), window.height(), window.width());
        return new TrainedDecoder(
                trainer.withRecipe(decoder, recipe), "Trained " + recipe, Optional.empty());
    }

    private boolean holdsWindow(ImageShape shape) {
        return shape.height() >= window.height() && shape.width() >= window.width();
    }

    /** The components start as bands of contrast that overlap. */
    private MixtureFit fit(List<double[]> rows, int count) {
        double[] contrast = new double[rows.size()];
        for (int r = 0; r < contrast.length; r++) {
            contrast[r] =
                    Math.log(Doubles.meanSquare(rows.get(r), 0) + RIDGE) + random.nextGaussian();
        }
        double[] sorted = Arrays.stream(contrast).sorted().toArray();
        int[] bands = new int[contrast.length];
        Arrays.setAll(bands, r -> Arrays.binarySearch(sorted, contrast[r]) * count / sorted.length);
        MixtureFit single = new MixtureFit(new GappedRows(rows));
        single.keepComponentsApart();
        single.setRidge(i -> RIDGE);
        // Gaps start at a variance of 1, which takes a few rounds to forget.
        single.iterate(4);
        double[] ridge = Doubles.filled(window.size(), RIDGE);
        MixtureFit fit = single.split(count, bands, Doubles.filled(rows.size(), 1), ridge);
        int rounds = Math.min(ROUNDS, trainer.mostRounds);
        Tasks.run("Training", rounds, 1, trainer.progress, round -> fit.iterate(1));
        return fit;
    }

    private Generator decoder(MixtureFit fit) {
        double[] weights = fit.weights();
        double[][] means = new double[weights.length][];
        double[][][] covariances = new double[weights.length][][];
        for (int k = 0; k < weights.length; k++) {
            means[k] = Arrays.stream(fit.mean(k)).map(x -> x + 0.5).toArray();
            covariances[k] = fit.covariance(k);
            for (double[] row : covariances[k]) {
                Arrays.setAll(row, j -> row[j] + BRIGHTNESS_VARIANCE);
            }
        }
        Prior prior = Prior.gaussianMixture(weights, means, covariances);
        Generator model = Pictures.drawnBy(Generator.ofPrior(prior, window.size()), window);
        // Each picture calibrates its own variances, so the factors only mark a model of windows.
        VarianceFactors ones = new VarianceFactors(Vectors.filled(VarianceFactors.DEPTHS, 1));
        float[] noise = Vectors.filled(window.size(), 1e-6f);
        return model.calibrated(own -> own.withNoise(noise).withWindowFactors(ones));
    }

    /**
     * Cuts a random window from one channel of a random picture. Flips and a transposition give a
     * square one every orientation.
     */
    private double[] cut() {
        boolean upsideDown = random.nextBoolean();
        boolean mirrored = random.nextBoolean();
        Pictures set = pictures.get(random.nextInt(pictures.size()));
        ImageShape shape = set.shape();
        float[] image = set.images().get(random.nextInt(set.images().size()));
        int height = window.height();
        int width = window.width();
        int channel = random.nextInt(shape.channels());
        int top = random.nextInt(shape.height() - height + 1);
        int left = random.nextInt(shape.width() - width + 1);
        boolean transposed = random.nextBoolean() && height == width;
        double[] part = new double[height * width];
        for (int n = 0; n < part.length; n++) {
            int y = upsideDown ? height - 1 - n / width : n / width;
            int x = mirrored ? width - 1 - n % width : n % width;
            part[transposed ? n % width * width + n / width : n] =
                    image[shape.index(top + y, left + x, channel)];
        }
        return part;
    }
}
