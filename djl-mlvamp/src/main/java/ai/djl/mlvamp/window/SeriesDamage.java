package ai.djl.mlvamp.window;

import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the wrong values of a series. A right value misses what the others predict by a Student's
 * t, whose scale is the column's or, in a storm or at a jump, that of the misses around it. A wrong
 * one is anything in the column's range.
 */
final class SeriesDamage {

    /** The grossest errors widen the first fit, and hide their neighbours' until they are gone. */
    private static final int ROUNDS = 3;

    private static final double PRIOR_ODDS = 0.005;

    /** The steps to each side whose misses count as near. */
    private static final int NEAR = 4;

    private SeriesDamage() {}

    /** Returns each value's probability of being wrong, by a model or else by the series' own. */
    static double[][] find(
            double[][] given, List<SeriesForm> forms, @Nullable SeriesModel model, long seed) {
        double[][] lines = SeriesModel.lines(given, forms);
        double[][] chances = new double[given.length][given[0].length];
        for (int round = 0; round <= ROUNDS; round++) {
            double[][] kept = without(lines, chances);
            SeriesFit fit =
                    model == null
                            ? SeriesFit.of(kept, SeriesFit.shortest(kept), seed)
                            : model.fit();
            Autoregression process = fit.continued(SeriesModel.wanders(forms));
            Autoregression.Belief found = process.solve(kept, 0, new SplittableRandom(seed));
            double[][] misses = process.misses(found.mean());
            for (int c = 0; c < given.length; c++) {
                chances[c] =
                        isIntermittent(lines[c])
                                ? chances[c]
                                : judged(lines[c], kept[c], found, misses, c, round < ROUNDS);
            }
        }
        return chances;
    }

    /** Hides the values that are probably wrong. */
    static double[][] without(double[][] series, double[][] damage) {
        double[][] kept = new double[series.length][series[0].length];
        for (int c = 0; c < kept.length; c++) {
            for (int t = 0; t < kept[c].length; t++) {
                kept[c][t] = damage[c][t] > 0.5 ? Double.NaN : series[c][t];
            }
        }
        return kept;
    }

    /**
     * Judges the hidden suspects of a column and, if asked, names as suspects the worst misses
     * among their neighbours.
     */
    private static double[] judged(
            double[] line,
            double[] kept,
            Autoregression.Belief found,
            double[][] misses,
            int column,
            boolean accuses) {
        double[] own = misses[column];
        double[] sizes =
                IntStream.range(0, own.length)
                        .filter(t -> !Double.isNaN(kept[t]))
                        .mapToDouble(t -> Math.abs(own[t]))
                        .sorted()
                        .toArray();
        // Nine in ten of a Gaussian's misses are under 1.645 deviations.
        double usual =
                sizes.length == 0 ? 1 : sizes[sizes.length * 9 / 10] / 1.645 + Float.MIN_NORMAL;
        // A column with long tails is judged by its worst hundredth instead.
        double rare =
                Math.max(usual, sizes.length == 0 ? 1 : sizes[(int) (sizes.length * 0.99)] / 2.576);
        double[] chances = new double[line.length];
        for (int t = 0; t < line.length; t++) {
            int from = Math.max(0, t - NEAR);
            int to = Math.min(line.length, t + NEAR + 1);
            if (Double.isNaN(kept[t]) && !Double.isNaN(line[t])) {
                double near =
                        Math.sqrt(Arrays.stream(own, from, to).map(z -> z * z).average().orElse(0));
                double scale = Math.sqrt(found.variance()[column][t]) * Math.max(rare, near);
                double miss = Math.abs(line[t] - found.mean()[column][t]);
                // The column's range is taken as six of its deviations, and the t has four degrees.
                double right = 0.375 * Math.pow(1 + Math.pow(miss / scale, 2) / 4, -2.5) / scale;
                double wrong = PRIOR_ODDS / Math.max(miss, 6);
                // A suspect stays hidden until the last round, so that the rest of its run is
                // found.
                chances[t] = accuses ? 1 : wrong / (wrong + right);
            } else if (accuses && Math.abs(own[t]) > 5 * usual && !Double.isNaN(line[t])) {
                double size = Math.abs(own[t]);
                chances[t] =
                        Arrays.stream(own, from, to).allMatch(z -> Math.abs(z) <= size) ? 1 : 0;
            }
        }
        return chances;
    }

    /**
     * Where half of the values are one, as rain is mostly zero, any other comes without warning.
     */
    private static boolean isIntermittent(double[] line) {
        double[] seen = Arrays.stream(line).filter(Double::isFinite).sorted().toArray();
        return 2 * Arrays.stream(seen).filter(x -> x == seen[seen.length / 2]).count()
                >= seen.length;
    }
}
