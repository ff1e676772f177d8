package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.model.Activation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.TreeSet;

/** A continuous piecewise-linear function. Piece k is slope·x + offset between two knots. */
final class Pieces {

    private static final double STRAIGHT_BEYOND = 40;
    private static final int PROBES = 16;

    private final double[] edges;
    private final double[] slopes;
    private final double[] offsets;

    private Pieces(Activation activation, List<Double> knots) {
        int count = knots.size() + 1;
        edges = new double[count + 1];
        edges[0] = Double.NEGATIVE_INFINITY;
        edges[count] = Double.POSITIVE_INFINITY;
        for (int k = 1; k < count; k++) {
            edges[k] = knots.get(k - 1);
        }
        slopes = new double[count];
        offsets = new double[count];
        for (int k = 0; k < count; k++) {
            double anchor = count == 1 ? 0 : edges[Math.max(k, 1)];
            if (k == 0 || k == count - 1) {
                slopes[k] = activation.slope(anchor + (k == 0 ? -1 : 1) * (1 + Math.abs(anchor)));
            } else {
                slopes[k] =
                        (activation.value(high(k)) - activation.value(low(k))) / (high(k) - low(k));
            }
            offsets[k] = activation.value(anchor) - slopes[k] * anchor;
        }
    }

    static Pieces exact(Activation activation) {
        return new Pieces(activation, activation.kinks());
    }

    /** Returns chords, each about as long as it can be while within a tolerance of the curve. */
    static Pieces fit(Activation activation, double tolerance) {
        TreeSet<Double> stops = new TreeSet<>(activation.kinks());
        stops.addAll(List.of(-STRAIGHT_BEYOND, 0.0, STRAIGHT_BEYOND));
        double x = stops.first();
        List<Double> knots = new ArrayList<>(List.of(x));
        for (double stop : stops) {
            while (x < stop) {
                double length = 1e-4;
                while (x + length < stop
                        && chordError(activation, x, Math.min(stop, x + 1.1 * length))
                                < 0.97 * tolerance) {
                    length *= 1.1;
                }
                x = Math.min(stop, x + length);
                knots.add(x);
            }
        }
        return new Pieces(activation, knots);
    }

    int count() {
        return slopes.length;
    }

    double low(int piece) {
        return edges[piece];
    }

    double high(int piece) {
        return edges[piece + 1];
    }

    double slope(int piece) {
        return slopes[piece];
    }

    double offset(int piece) {
        return offsets[piece];
    }

    /** Returns the piece that holds x. */
    int find(double x) {
        int at = Arrays.binarySearch(edges, 1, slopes.length, x);
        return at >= 0 ? at : -at - 2;
    }

    double value(double x) {
        int piece = find(x);
        return slopes[piece] * x + offsets[piece];
    }

    private static double chordError(Activation activation, double from, double to) {
        double start = activation.value(from);
        double rise = activation.value(to) - start;
        double worst = 0;
        for (int i = 1; i < PROBES; i++) {
            // Probes crowd towards the ends, where a long chord over a flat tail errs most.
            double share = (double) i * i * (3 * PROBES - 2 * i) / (PROBES * PROBES * PROBES);
            double miss = activation.value(from + share * (to - from)) - start - share * rise;
            worst = Math.max(worst, Math.abs(miss));
        }
        return worst;
    }
}
