package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Student;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the wrong values of a series. A right value misses what the others predict by a Student's
 * t, whose scale is the column's or, in a storm or at a jump, that of the misses around it. A wrong
 * one is anything in the column's range.
 *
 * @param line one column, as the Gaussian sees it
 * @param kept the same without its suspects
 * @param mean with the variance, what is predicted of those
 * @param misses by how many standard deviations each value misses what the others predict
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record SeriesDamage(
        double[] line, double[] kept, double[] mean, double[] variance, double[] misses) {
    /** The grossest errors widen the first fit, and hide their neighbours' until they are gone. */
    private static final int ROUNDS = 3;

    private static final double PRIOR_ODDS = 0.005;

    /** The steps to each side whose misses count as near. */
    private static final int NEAR = 4;

    /** The range that is assumed for a column, in its standard deviations. */
    private static final double RANGE = 6;

    /**
     * Returns each value's probability of being wrong, by a saved fit or else by the series' own.
     * It is 0 unless the options find damage.
     */
    static double[][] find(
            double[][] given,
            List<SeriesForm> forms,
            @Nullable SeriesFit saved,
            SolverOptions options) {
        double[][] lines = SeriesModel.lines(given, forms);
        double[][] chances = new double[given.length][given[0].length];
        for (int round = 0; options.findsDamage() && round <= ROUNDS; round++) {
            double[][] kept = without(lines, chances);
            int length = SeriesFit.shortest(kept);
            SeriesFit fit = saved != null ? saved : SeriesFit.of(kept, length, options.seed());
            Autoregression process = fit.continued(SeriesModel.wanders(forms));
            Autoregression.Belief found = process.solve(kept);
            double[][] misses = process.misses(found.mean());
            for (int c : Indices.where(lines.length, own -> !isIntermittent(lines[own]))) {
                SeriesDamage column =
                        new SeriesDamage(
                                lines[c], kept[c], found.mean()[c], found.variance()[c], misses[c]);
                chances[c] = column.judged(round < ROUNDS);
            }
        }
        return chances;
    }

    /** Hides the values that are probably wrong. */
    static double[][] without(double[][] series, double[][] damage) {
        return Doubles.rows(series.length, c -> without(series[c], damage[c]));
    }

    private static double[] without(double[] column, double[] damage) {
        return Doubles.of(column.length, t -> damage[t] > 0.5 ? Double.NaN : column[t]);
    }

    /**
     * Judges the hidden suspects and, if asked, names as suspects the worst misses among their
     * neighbours.
     */
    private double[] judged(boolean accuses) {
        int[] seen = Indices.where(kept.length, t -> !Double.isNaN(kept[t]));
        double[] sizes =
                IntStream.of(seen).mapToDouble(t -> Math.abs(misses[t])).sorted().toArray();
        // Nine in ten of a Gaussian's misses are under 1.645 deviations.
        double usual =
                sizes.length == 0 ? 1 : sizes[sizes.length * 9 / 10] / 1.645 + Float.MIN_NORMAL;
        // A column with long tails is judged by its worst hundredth instead.
        double rare =
                sizes.length == 0 ? 1 : Math.max(usual, sizes[(int) (sizes.length * 0.99)] / 2.576);
        double[] chances = new double[line.length];
        for (int t : Indices.where(line.length, own -> !Double.isNaN(line[own]))) {
            double[] near =
                    Arrays.copyOfRange(
                            misses, Math.max(0, t - NEAR), Math.min(line.length, t + NEAR + 1));
            double size = Math.abs(misses[t]);
            if (Double.isNaN(kept[t])) {
                double spread = Math.max(rare, Math.sqrt(Doubles.meanSquare(near, 0)));
                double miss = Math.abs(line[t] - mean[t]);
                double right = Student.FOUR.density(miss, Math.sqrt(variance[t]) * spread);
                double wrong = PRIOR_ODDS / Math.max(miss, RANGE);
                // A suspect stays hidden until the last round, so that the rest of its run is
                // found.
                chances[t] = accuses ? 1 : wrong / (wrong + right);
            } else if (accuses && size > 5 * usual) {
                chances[t] = Arrays.stream(near).allMatch(z -> Math.abs(z) <= size) ? 1 : 0;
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
