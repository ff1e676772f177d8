package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.HiddenBlock;
import ai.djl.mlvamp.internal.mixture.Scatter;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** Adapts a mixture to a picture, by a few rounds of EM on the picture's own windows. */
final class Adaptation {

    private static final int ROUNDS = 2;

    /** EM is slower where values are missing. */
    private static final int ROUNDS_WITH_GAPS = 4;

    /** An adapted mixture keeps only so many components, which cuts its cost. */
    private static final int KEPT = 24;

    // The mixture before a round counts as this many windows: in a shape, its contrast, and the
    // weights.
    private static final double TRUST_IN_SHAPE = 30;
    private static final double TRUST_IN_CONTRAST = 5;
    private static final double TRUST_IN_WEIGHTS = 100;

    // It learns from a window for every four places of interest, within these bounds.
    private static final int LEAST_WINDOWS = 1500;
    private static final int MOST_WINDOWS = 4000;
    private static final int MOST_WITH_GAPS = 2500;

    /** The standard deviation, in pixels, of a window's distance from such a place. */
    private static final double REACH = 12;

    private Adaptation() {}

    /** Returns the mixture of the windows near some places. Only the last round sees them all. */
    static PhotoModel run(PhotoModel start, Grid grid, int[] places) {
        List<double[]> rows = places.length == 0 ? List.of() : sample(start.window, grid, places);
        if (rows.isEmpty()) {
            return start;
        }
        List<double[]> half = rows.subList(rows.size() / 2, rows.size());
        boolean gapped = Arrays.stream(half.get(0)).anyMatch(Double::isNaN);
        List<double[]> quarter = rows.subList(0, (rows.size() + 3) / 4);
        PhotoModel model = start;
        for (int round = 1; round < (gapped ? ROUNDS_WITH_GAPS : ROUNDS); round++) {
            model = round(model, gapped || start.noiseVariance > 0 ? half : quarter);
        }
        return round(model, rows);
    }

    /**
     * Returns the covariance of values less their mean, row by row, given the lower triangle of
     * their own.
     */
    static double[] centred(double[][] lower) {
        int size = lower.length;
        double[] whole = new double[size * size];
        double[] means = new double[size];
        for (int i = 0; i < size; i++) {
            for (int j = 0; j < size; j++) {
                whole[i * size + j] = j <= i ? lower[i][j] : lower[j][i];
                means[i] += whole[i * size + j] / size;
            }
        }
        double overall = Arrays.stream(means).sum() / size;
        Arrays.setAll(whole, at -> whole[at] + overall - means[at / size] - means[at % size]);
        return whole;
    }

    private static PhotoModel round(PhotoModel model, List<double[]> rows) {
        int size = model.window.size();
        Scatter scatter = new Scatter(new double[model.shapes.length][size]);
        new GappedRows(rows)
                .condition(model.precisions.get(), (block, r) -> expect(model, block, scatter));
        double[] logWeights = new double[model.shapes.length];
        double[][] shapes = new double[logWeights.length][];
        double[] worth = new double[logWeights.length];
        for (int k = 0; k < shapes.length; k++) {
            double count = scatter.counts[k];
            double assumed = TRUST_IN_WEIGHTS * Math.exp(model.logWeights[k]);
            logWeights[k] = Math.log((count + assumed) / (rows.size() + TRUST_IN_WEIGHTS));
            double[] shape = shape(model, k, centred(scatter.products[k]), count);
            shapes[k] = shape;
            // A rare component of high contrast is worth more than a rare smooth one.
            double trace = IntStream.range(0, size).mapToDouble(i -> shape[i * size + i]).sum();
            worth[k] = logWeights[k] + Math.log(trace) / 2;
        }
        Comparator<Integer> best = Comparator.comparingDouble(k -> -worth[k]);
        List<Integer> kept =
                IntStream.range(0, worth.length).boxed().sorted(best).limit(KEPT).toList();
        double[] keptWeights = kept.stream().mapToDouble(k -> logWeights[k]).toArray();
        double[][] keptShapes = kept.stream().map(k -> shapes[k]).toArray(double[][]::new);
        return new PhotoModel(model.window, keptWeights, keptShapes, model.noiseVariance);
    }

    /**
     * A window goes wholly to its likeliest component, which is much cheaper than sharing it, and
     * nearly as good.
     */
    private static void expect(PhotoModel model, HiddenBlock block, Scatter scatter) {
        int best =
                Indices.best(model.shapes.length, k -> model.logWeights[k] + block.logDensity(k));
        scatter.add(block, best, best, 1);
    }

    /**
     * The M step of one component, from the products S of its n windows. Its earlier shape, at
     * their contrast, makes up for few of them. Under a noise of variance v, the clean windows'
     * products are A·S·A + n·v·A, for A = I − v·P.
     */
    private static double[] shape(PhotoModel model, int k, double[] products, double count) {
        int size = model.window.size();
        double v = model.noiseVariance;
        double[] precision = model.precisions.get().matrix(k);
        double contrast = 1;
        if (v > 0) {
            double[] gain = Doubles.of(products.length, at -> at % (size + 1) == 0 ? 1 : 0);
            Doubles.addScaled(gain, -v, precision, gain.length);
            double[] left = new double[products.length];
            Lapack.multiplyTransposed(gain, products, left, size, size, size);
            Lapack.multiplyTransposed(left, gain, products, size, size, size);
            Arrays.setAll(products, at -> products[at] + count * v * gain[at]);
        } else {
            double distance = Vectors.dot(products, precision, 0, products.length) / (size - 1);
            contrast = (distance + TRUST_IN_CONTRAST) / (count + TRUST_IN_CONTRAST);
        }
        double[] shape = new double[products.length];
        for (int at = 0; at < shape.length; at++) {
            // A half turn leaves a texture's statistics as they are, and so doubles the windows.
            double seen = (products[at] + products[shape.length - 1 - at]) / 2;
            double assumed = TRUST_IN_SHAPE * contrast * model.shapes[k][at];
            shape[at] = (seen + assumed) / (count + TRUST_IN_SHAPE);
        }
        return shape;
    }

    /**
     * Returns distinct windows near some places. Those with gaps cost more and say less, so they
     * only make up for too few whole ones.
     */
    private static List<double[]> sample(Window window, Grid grid, int[] places) {
        int count = Math.max(LEAST_WINDOWS, Math.min(MOST_WINDOWS, places.length / 4));
        RandomGenerator random = new SplittableRandom(0);
        int columns = grid.width() - window.width() + 1;
        Rectangle corners = new Rectangle(columns, grid.height() - window.height() + 1);
        List<double[]> whole = new ArrayList<>();
        List<float[]> gapped = new ArrayList<>();
        BitSet taken = new BitSet();
        for (int trial = 0; trial < 4 * count && whole.size() < count; trial++) {
            int place = places[random.nextInt(places.length)];
            // The reach widens, since a small gap has too few windows close by.
            double reach = REACH * (1 + (double) trial / count);
            int channel = grid.channel(place);
            int y = grid.row(place) + (int) random.nextGaussian(-window.height() / 2.0, reach);
            int x = grid.column(place) + (int) random.nextGaussian(-window.width() / 2.0, reach);
            if (corners.contains(x, y) && !taken.get(grid.index(channel, y, x))) {
                taken.set(grid.index(channel, y, x));
                float[] values = window.cut(grid, new int[] {channel, y, x});
                int gaps = Sliding.gaps(values);
                if (gaps == 0) {
                    whole.add(PhotoModel.levelled(values));
                } else if (4 * gaps <= 3 * values.length) {
                    gapped.add(values);
                }
            }
        }
        int more = Math.max(0, Math.min(count, MOST_WITH_GAPS) - whole.size());
        gapped.stream().limit(more).map(PhotoModel::levelled).forEach(whole::add);
        return whole;
    }
}
