package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.measure.ImageShape;
import java.util.Optional;

/** Learns error over variance, as a ratio of sums. Where there are few values, it stays near 1. */
public final class RatioFit {

    /** The ratio of 1 counts as this many values. */
    private static final double ASSUMED_VALUES = 20;

    private static final double MOST_FACTOR = 100;

    /**
     * Positions share their values with those about this many steps away, or this share of a
     * signal.
     */
    private static final double SMOOTHING = 1.5;

    private static final double SIGNAL_SMOOTHING = 0.03;

    private final double[] errors;
    private final double[] variances;
    private final double[] counts;

    /** Starts with no values at any of some places. */
    public RatioFit(int places) {
        errors = new double[places];
        variances = new double[places];
        counts = new double[places];
    }

    /** Adds one value. */
    public void add(int place, double squaredError, double variance) {
        errors[place] += squaredError;
        variances[place] += variance;
        counts[place]++;
    }

    /** Returns the ratio at each place, after smoothing over any grid. */
    public float[] ratios(Optional<ImageShape> grid) {
        double[] error = smoothed(errors, grid);
        double[] variance = smoothed(variances, grid);
        double[] count = smoothed(counts, grid);
        float[] ratios = new float[error.length];
        for (int i = 0; i < ratios.length; i++) {
            double seen = variance[i] > 0 ? error[i] / variance[i] : 1;
            double ratio = (count[i] * seen + ASSUMED_VALUES) / (count[i] + ASSUMED_VALUES);
            ratios[i] = (float) Math.max(1 / MOST_FACTOR, Math.min(MOST_FACTOR, ratio));
        }
        return ratios;
    }

    private static double[] smoothed(double[] sums, Optional<ImageShape> grid) {
        return grid.map(shape -> along(along(sums, shape, 0, 1), shape, 1, 0)).orElse(sums);
    }

    private static double[] along(double[] sums, ImageShape shape, int down, int across) {
        double width =
                shape.height() == 1
                        ? Math.max(SMOOTHING, SIGNAL_SMOOTHING * shape.width())
                        : SMOOTHING;
        double[] result = new double[sums.length];
        for (int step = (int) (-3 * width); step <= 3 * width; step++) {
            double weight = Math.exp(-step * step / (2 * width * width));
            for (int n = 0; n < sums.length; n++) {
                int pixel = n / shape.channels();
                int y = pixel / shape.width();
                int x = pixel % shape.width();
                int row = y + down * step;
                int column = x + across * step;
                if (row >= 0 && row < shape.height() && column >= 0 && column < shape.width()) {
                    result[shape.index(y, x, n % shape.channels())] +=
                            weight * sums[shape.index(row, column, n % shape.channels())];
                }
            }
        }
        return result;
    }
}
