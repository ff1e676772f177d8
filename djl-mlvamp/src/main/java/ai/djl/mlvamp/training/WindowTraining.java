package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Fits a mixture of Gaussians to the grey windows of a few large pictures, and calibrates it on
 * gaps in them.
 */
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

    private static final int CROPS = 150;
    private static final int CROP_SIDE = 96;

    private final List<Pictures> pictures;
    private final ImageShape window;
    private final Random random;

    WindowTraining(List<Pictures> pictures, ImageShape window, int seed) {
        this.pictures =
                pictures.stream()
                        .filter(
                                set ->
                                        set.shape().height() >= window.height()
                                                && set.shape().width() >= window.width())
                        .toList();
        this.window = window;
        random = new Random(seed);
        if (this.pictures.isEmpty()) {
            throw new IllegalArgumentException(
                    "No picture is as large as a window; give larger ones, or a smaller `window`");
        }
    }

    TrainedDecoder run(RowFit.Effort effort) {
        long available =
                pictures.stream()
                        .mapToLong(set -> (long) set.images().size() * set.shape().size())
                        .sum();
        List<double[]> rows =
                Stream.generate(
                                () ->
                                        cut(
                                                window.height(),
                                                window.width(),
                                                random.nextBoolean(),
                                                random.nextBoolean()))
                        .limit(Math.min(MOST_WINDOWS, available))
                        .map(row -> centred(random.nextBoolean() ? transposed(row) : row))
                        .filter(
                                row ->
                                        2 * Arrays.stream(row).filter(Double::isNaN).count()
                                                < row.length)
                        .toList();
        if (rows.size() < WINDOWS_FOR_EACH) {
            throw new IllegalArgumentException(
                    "The pictures have too few windows that are mostly observed; give more, or"
                            + " larger ones");
        }
        int count = Math.min(COMPONENTS, rows.size() / WINDOWS_FOR_EACH);
        Generator plain = decoder(fit(rows, count, effort));
        List<Measurement> crops = new ArrayList<>();
        List<Measurement> masked = new ArrayList<>();
        int height =
                pictures.stream()
                        .mapToInt(set -> Math.min(CROP_SIDE, set.shape().height()))
                        .min()
                        .orElseThrow();
        int width =
                pictures.stream()
                        .mapToInt(set -> Math.min(CROP_SIDE, set.shape().width()))
                        .min()
                        .orElseThrow();
        for (int n = 0; n < CROPS; n++) {
            crops.add(
                    Measurement.of(Vectors.toFloats(cut(height, width, false, false)))
                            .withNanHidden());
            masked.add(damaged(crops.get(n), width));
        }
        Generator decoder =
                WindowedProblem.calibrate(
                        plain,
                        crops,
                        masked,
                        Collections.nCopies(CROPS, new Shape(1, height, width)),
                        effort.options());
        String recipe =
                "a mixture of "
                        + count
                        + " Gaussians on "
                        + rows.size()
                        + " grey windows of "
                        + window.height()
                        + "x"
                        + window.width();
        return new TrainedDecoder(
                decoder.toBuilder()
                        .optMetadata(
                                Map.of(
                                        "recipe",
                                        recipe + ", seed " + effort.seed(),
                                        "source",
                                        "mlvamp train"))
                        .build(),
                "Trained " + recipe,
                Optional.empty());
    }

    /** Hides small damage in a crop: scattered pixels, scratches or holes. */
    private Measurement damaged(Measurement crop, int width) {
        int kind = random.nextInt(3);
        double density = random.nextDouble(0.1, 0.6);
        double angle = random.nextDouble(Math.PI);
        int side = kind == 1 ? random.nextInt(1, 6) : random.nextInt(6, 24);
        int period = 2 * side + 12;
        boolean[] seen = crop.observed();
        for (int i = 0; i < seen.length; i++) {
            int x = i % width;
            int y = i / width;
            long across = Math.round(x * Math.cos(angle) + y * Math.sin(angle));
            seen[i] &=
                    switch (kind) {
                        case 0 -> random.nextDouble() >= density;
                        case 1 -> Math.floorMod(across, period) >= side;
                        default ->
                                Math.min((x + side) % period, (y + side) % period) < period - side;
                    };
        }
        return Measurement.of(crop.values(), seen);
    }

    /** The components start as bands of contrast that overlap. */
    private MixtureFit fit(List<double[]> rows, int count, RowFit.Effort effort) {
        double[] contrast =
                rows.stream()
                        .mapToDouble(
                                row ->
                                        Math.log(
                                                        Arrays.stream(row)
                                                                        .filter(Double::isFinite)
                                                                        .map(x -> x * x)
                                                                        .average()
                                                                        .orElseThrow()
                                                                + RIDGE)
                                                + random.nextGaussian())
                        .toArray();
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
        fit =
                fit.split(
                        count,
                        Arrays.stream(contrast)
                                .mapToInt(
                                        own ->
                                                (int)
                                                        ((long) Arrays.binarySearch(sorted, own)
                                                                * count
                                                                / sorted.length))
                                .toArray(),
                        weights,
                        ridge);
        int rounds = Math.min(ROUNDS, effort.mostRounds());
        effort.progress().reset("Training", rounds);
        for (int round = 0; round < rounds; round++) {
            fit.iterate(weights);
            effort.progress().increment(1);
        }
        effort.progress().end();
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
        Generator model =
                Generator.ofPrior(
                                Prior.gaussianMixture(fit.weights(), means, covariances),
                                window.size())
                        .toBuilder()
                        .optOutputShape(new Shape(1, window.height(), window.width()))
                        .optMetadata(Map.of(ValueRange.METADATA_KEY, "0,1"))
                        .build();
        // A rare texture is no mistake, so only a deviance far past a χ²'s bound is a poor fit.
        return model.calibrated(
                own -> own.withNoise(Vectors.filled(window.size(), 1e-6f)).withThreshold(3));
    }

    /** Cuts a random part from one channel of a random picture, and flips it as asked. */
    private double[] cut(int height, int width, boolean upsideDown, boolean mirrored) {
        Pictures set = pictures.get(random.nextInt(pictures.size()));
        ImageShape shape = set.shape();
        float[] image = set.images().get(random.nextInt(set.images().size()));
        int channel = random.nextInt(shape.channels());
        int top = random.nextInt(shape.height() - height + 1);
        int left = random.nextInt(shape.width() - width + 1);
        return IntStream.range(0, height * width)
                .mapToDouble(
                        n ->
                                image[
                                        shape.index(
                                                top
                                                        + (upsideDown
                                                                ? height - 1 - n / width
                                                                : n / width),
                                                left
                                                        + (mirrored
                                                                ? width - 1 - n % width
                                                                : n % width),
                                                channel)])
                .toArray();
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
