package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.window.SeriesFit.Gap;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/**
 * Copies of a series' gaps at other times. The series is cut into pieces, so that gaps at its ends
 * have copies at theirs.
 */
final class GapCopies {
    /** Copies hide about this share of the values, or at most so many times the gaps. */
    private static final double TESTED_SHARE = 0.2;

    private static final int MOST_COPIES = 20;

    /** Places that are tried for a copy, before it is allowed to touch another gap. */
    private static final int TRIES = 30;

    /** With more than this share of the values in inner gaps, no copy has room. */
    private static final double CROWDED = 0.7;

    final double[][] series;
    final double[][] masked;

    /** Whether most copies had no room, and are parts of longer gaps. */
    final boolean merged;

    private final int steps;
    private final int pieces;

    GapCopies(double[][] series, int length, Random random) {
        this.series = series;
        steps = series[0].length;
        masked = Doubles.copy(series);
        List<Gap> inner = Gap.in(series);
        int all = size(inner);
        List<Gap> ends =
                inner.stream().filter(gap -> gap.start() == 0 || gap.end() == steps).toList();
        inner.removeAll(ends);
        double room = TESTED_SHARE * (series.length * steps - all);
        double copies = Math.min(MOST_COPIES, room / Math.max(all, 1));
        int mostPieces = ends.isEmpty() ? 1 : steps / (4 * length);
        pieces = (int) Math.max(1, Math.min(Math.round(copies), mostPieces));
        ends.forEach(this::copyToEnds);
        double wanted = all == 0 ? room / 2 : copies * size(inner);
        // A series with no gaps of its own is tested too, for a saved model's sake.
        for (int c = 0; all == 0 && c < series.length; c++) {
            inner.add(new Gap(c, 0, 1));
            inner.add(new Gap(c, 0, Math.max(1, length / 4)));
        }
        int touching = 0;
        while (wanted > 0) {
            Gap gap = inner.get(random.nextInt(inner.size()));
            int size = Math.min(gap.length(), steps / 4);
            int at;
            int tries = 0;
            do {
                at = random.nextInt(1, steps - size);
            } while (touches(gap.column(), at, size) && ++tries < TRIES);
            touching += tries == TRIES && size == 1 ? 1 : -1;
            wanted -= Math.max(copy(gap, at, size), 1.0 / TRIES);
        }
        merged = touching > 0 || size(inner) > CROWDED * series.length * steps;
    }

    /** Fills each piece alone. */
    Autoregression.Belief solve(Autoregression process) {
        double[][] mean = new double[series.length][steps];
        double[][] variance = new double[series.length][steps];
        for (int p = 0; p < pieces; p++) {
            Autoregression.Belief found = process.solve(Doubles.slice(masked, cut(p), cut(p + 1)));
            for (int c = 0; c < series.length; c++) {
                System.arraycopy(found.mean()[c], 0, mean[c], cut(p), cut(p + 1) - cut(p));
                System.arraycopy(found.variance()[c], 0, variance[c], cut(p), cut(p + 1) - cut(p));
            }
        }
        return new Autoregression.Belief(mean, variance, List.of());
    }

    /** Returns the steps of a column that were held out. */
    int[] held(int c) {
        return Indices.where(steps, t -> Double.isNaN(masked[c][t]) && !Double.isNaN(series[c][t]));
    }

    /** Returns a function's mean over those steps, or 1 if there are none. */
    double mean(int c, IntToDoubleFunction function) {
        return IntStream.of(held(c)).mapToDouble(function).average().orElse(1);
    }

    /** Returns each column's mean squared error over those steps. */
    double[] errors(double[][] fills) {
        return Doubles.of(
                series.length, c -> mean(c, t -> Math.pow(fills[c][t] - series[c][t], 2)));
    }

    private boolean touches(int column, int at, int size) {
        return Arrays.stream(masked[column], at - 1, at + size + 1).anyMatch(Double::isNaN);
    }

    /** Hides a gap elsewhere, with what the other columns lack during it, and counts the values. */
    private int copy(Gap gap, int at, int size) {
        int count = 0;
        for (int n = 0; n < size * series.length; n++) {
            int c = n / size;
            if (c == gap.column() || Double.isNaN(series[c][gap.start() + n % size])) {
                count += Double.isNaN(masked[c][at + n % size]) ? 0 : 1;
                masked[c][at + n % size] = Double.NaN;
            }
        }
        return count;
    }

    private void copyToEnds(Gap gap) {
        int size = Math.min(gap.length(), (steps - gap.length()) / pieces / 4);
        for (int p = 0; p < pieces; p++) {
            int last = Math.min(cut(p + 1), gap.start()) - size;
            int start = gap.start() == 0 ? Math.max(cut(p), gap.length()) : last;
            Arrays.fill(masked[gap.column()], start, start + size, Double.NaN);
        }
    }

    private int cut(int piece) {
        return (int) ((long) piece * steps / pieces);
    }

    private static int size(List<Gap> gaps) {
        return gaps.stream().mapToInt(Gap::length).sum();
    }
}
