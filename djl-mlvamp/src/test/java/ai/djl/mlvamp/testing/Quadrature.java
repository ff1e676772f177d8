package ai.djl.mlvamp.testing;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.DoubleUnaryOperator;

/** Brute-force moments of a scalar density, sharing no code or formula with the estimators. */
public final class Quadrature {

    private static final int STEPS = 24;

    private Quadrature() {}

    public record Result(double mean, double variance, double outputMean, double outputVariance) {}

    /**
     * Simpson's rule on panels that shrink geometrically towards each landmark, and towards each
     * local peak that a search from the landmarks finds.
     */
    public static Result moments(
            DoubleUnaryOperator logDensity,
            DoubleUnaryOperator f,
            double reach,
            List<Double> landmarks) {
        TreeSet<Double> edges = new TreeSet<>();
        landmarks.forEach(mark -> surround(edges, mark, reach));
        List<Double> coarse = new ArrayList<>(edges);
        double[] heights = coarse.stream().mapToDouble(logDensity::applyAsDouble).toArray();
        TreeMap<Double, Double> peaks = new TreeMap<>();
        for (int i = 1; i + 1 < heights.length; i++) {
            if (heights[i] > heights[i - 1] && heights[i] >= heights[i + 1]) {
                double peak = climb(logDensity, coarse.get(i - 1), coarse.get(i + 1));
                peaks.put(logDensity.applyAsDouble(peak), peak);
            }
        }
        peaks.descendingMap().values().stream()
                .limit(3)
                .forEach(peak -> surround(edges, peak, reach));
        double mode = Collections.max(edges, Comparator.comparingDouble(logDensity::applyAsDouble));
        double top = logDensity.applyAsDouble(mode);
        double height = f.applyAsDouble(mode);
        double[] sums = new double[5];
        double low = edges.pollFirst();
        for (double high : edges) {
            boolean matters =
                    Math.max(logDensity.applyAsDouble(low), logDensity.applyAsDouble(high))
                            > top - 90;
            for (int i = 0; matters && i <= STEPS; i++) {
                double x = low + (high - low) * i / STEPS;
                double weight =
                        (i == 0 || i == STEPS ? 1 : 2 + 2 * (i % 2))
                                * (high - low)
                                * Math.exp(logDensity.applyAsDouble(x) - top);
                double rise = f.applyAsDouble(x) - height;
                sums[0] += weight;
                sums[1] += weight * (x - mode);
                sums[2] += weight * (x - mode) * (x - mode);
                sums[3] += weight * rise;
                sums[4] += weight * rise * rise;
            }
            low = high;
        }
        double shift = sums[1] / sums[0];
        double rise = sums[3] / sums[0];
        return new Result(
                mode + shift,
                sums[2] / sums[0] - shift * shift,
                height + rise,
                sums[4] / sums[0] - rise * rise);
    }

    private static void surround(TreeSet<Double> edges, double centre, double reach) {
        edges.add(centre);
        for (double distance = 1e-13; distance < reach; distance *= 1.4) {
            edges.add(centre - distance);
            edges.add(centre + distance);
        }
    }

    private static double climb(DoubleUnaryOperator g, double from, double to) {
        double low = from;
        double high = to;
        for (int i = 0; i < 90; i++) {
            double third = (high - low) / 3;
            if (g.applyAsDouble(low + third) < g.applyAsDouble(high - third)) {
                low += third;
            } else {
                high -= third;
            }
        }
        return low;
    }
}
