package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.HoldOut;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Tests of a series' model on copies of its gaps. They show which columns wander, how far to trust
 * a straight line, and what makes the variances true.
 */
final class SeriesTrials {

    /** Tests hide about this share of the values, or at most so many copies of the gaps. */
    private static final double TESTED_SHARE = 0.2;

    private static final int MOST_COPIES = 20;

    /** Places that are tried for a copy, before it is allowed to touch another gap. */
    private static final int TRIES = 30;

    /** With more than this share of the values in inner gaps, no copy has room. */
    private static final double CROWDED = 0.7;

    /** The model's own variances count as this many held-out gaps. */
    private static final double ASSUMED_GAPS = 4;

    /** Errors within this factor are alike, and the column's look decides whether it wanders. */
    private static final double ALIKE = 1.1;

    /** The random walks that are tried; see {@link SeriesFit#withWalks}. */
    private static final double[] WALKS = {0, 0.5, 2};

    private final List<HoldOut> tests = new ArrayList<>();
    private final List<HoldOut> straight = new ArrayList<>();
    private int longest;
    private boolean wereLonger;

    /**
     * Copies of a series' gaps at other times. The series is cut into pieces, so that gaps at its
     * ends have copies at theirs.
     */
    private static final class Copies {
        final double[][] masked;
        final int pieces;

        /** Whether most copies had no room, and are parts of longer gaps. */
        final boolean merged;

        private final double[][] series;
        private final int steps;

        Copies(double[][] series, int length, Random random) {
            this.series = series;
            steps = series[0].length;
            masked = Stream.of(series).map(double[]::clone).toArray(double[][]::new);
            List<SeriesFit.Gap> inner = new ArrayList<>(SeriesFit.Gap.in(series));
            List<SeriesFit.Gap> ends =
                    inner.stream()
                            .filter(gap -> gap.start() == 0 || gap.start() + gap.length() == steps)
                            .toList();
            int all = inner.stream().mapToInt(SeriesFit.Gap::length).sum();
            inner.removeAll(ends);
            double room = TESTED_SHARE * (series.length * steps - all);
            double copies = Math.min(MOST_COPIES, room / Math.max(all, 1));
            pieces =
                    ends.isEmpty()
                            ? 1
                            : (int) Math.max(1, Math.min(Math.round(copies), steps / (4 * length)));
            ends.forEach(this::copyToEnds);
            double wanted = copies * inner.stream().mapToInt(SeriesFit.Gap::length).sum();
            // A column with no gaps of its own is tested too, for a saved model's sake.
            for (int c = 0; all == 0 && c < series.length; c++) {
                inner.add(new SeriesFit.Gap(c, 0, 1));
                inner.add(new SeriesFit.Gap(c, 0, Math.max(1, length / 4)));
                wanted = room / 2;
            }
            int touching = 0;
            while (wanted > 0) {
                SeriesFit.Gap gap = inner.get(random.nextInt(inner.size()));
                int size = Math.min(gap.length(), steps / 4);
                int at = 0;
                int tries = 0;
                do {
                    at = random.nextInt(1, steps - size);
                } while (Arrays.stream(masked[gap.column()], at - 1, at + size + 1)
                                .anyMatch(Double::isNaN)
                        && ++tries < TRIES);
                touching += tries == TRIES && size == 1 ? 1 : -1;
                wanted -= Math.max(copy(gap, at, size), 1.0 / TRIES);
            }
            merged =
                    touching > 0
                            || inner.stream().mapToInt(SeriesFit.Gap::length).sum()
                                    > CROWDED * series.length * steps;
        }

        /**
         * Hides a gap elsewhere, with what the other columns lack during it, and counts the values.
         */
        private int copy(SeriesFit.Gap gap, int at, int size) {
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

        private void copyToEnds(SeriesFit.Gap gap) {
            int size = Math.min(gap.length(), (steps - gap.length()) / pieces / 4);
            for (int p = 0; p < pieces; p++) {
                int start =
                        gap.start() == 0
                                ? Math.max(cut(p), gap.length())
                                : Math.min(cut(p + 1), gap.start()) - size;
                Arrays.fill(masked[gap.column()], start, start + size, Double.NaN);
            }
        }

        private int cut(int piece) {
            return (int) ((long) piece * steps / pieces);
        }

        Autoregression.Belief solve(Autoregression process) {
            double[][] mean = new double[series.length][steps];
            double[][] variance = new double[series.length][steps];
            for (int p = 0; p < pieces; p++) {
                int start = cut(p);
                int end = cut(p + 1);
                double[][] piece =
                        Stream.of(masked)
                                .map(x -> Arrays.copyOfRange(x, start, end))
                                .toArray(double[][]::new);
                Autoregression.Belief found = process.solve(piece, 0, new SplittableRandom(0));
                for (int c = 0; c < series.length; c++) {
                    System.arraycopy(found.mean()[c], 0, mean[c], start, end - start);
                    System.arraycopy(found.variance()[c], 0, variance[c], start, end - start);
                }
            }
            return new Autoregression.Belief(mean, variance, List.of());
        }

        /** Returns the steps of a column that were held out. */
        IntStream held(int c) {
            return IntStream.range(0, steps)
                    .filter(t -> Double.isNaN(masked[c][t]) && !Double.isNaN(series[c][t]));
        }

        double meanSquare(double[][] mean, int c) {
            return held(c).mapToDouble(t -> Math.pow(mean[c][t] - series[c][t], 2))
                    .average()
                    .orElse(1);
        }
    }

    /**
     * Learns from columns with gaps, and adds the outcome of the test to the report.
     *
     * @param steps the length of a window, or 0 for one that suits the gaps
     */
    SeriesModel train(double[][] given, List<SeriesForm> forms, int steps, long seed) {
        double[][] series = SeriesModel.lines(given, forms);
        int length = steps > 0 ? steps : SeriesFit.length(series);
        longest = Math.max(longest, length);
        Copies copies = new Copies(series, length, new Random(seed));
        SeriesFit unaware = SeriesFit.of(copies.masked, length, seed);
        boolean[] wanders = wanders(copies, unaware, forms);
        Autoregression.Belief plain = copies.solve(unaware.continued(wanders));
        double[] walks = walks(copies, unaware, wanders);
        Autoregression.Belief found = copies.solve(unaware.withWalks(walks).continued(wanders));
        SeriesFit fit = SeriesFit.of(series, length, seed).withWalks(walks);
        double[][] real =
                copies.merged
                        ? fit.continued(wanders)
                                .solve(series, 0, new SplittableRandom(0))
                                .variance()
                        : null;
        double[][] lines = SeriesFit.interpolated(copies.masked);
        wereLonger |= copies.merged;
        List<SeriesForm> tested = new ArrayList<>();
        for (int c = 0; c < series.length; c++) {
            double spread = spread(copies, found, plain.variance()[c], c);
            score(
                    series[c],
                    copies.held(c),
                    found.mean()[c],
                    Arrays.stream(found.variance()[c]).map(v -> Math.sqrt(spread * v)).toArray(),
                    lines[c]);
            // Gaps that cannot be copied get the errors of the longer ones, and at least a line's.
            double worst =
                    Math.max(copies.meanSquare(found.mean(), c), copies.meanSquare(lines, c));
            double own =
                    real == null
                            ? 0
                            : Arrays.stream(real[c]).filter(v -> v > 0).average().orElse(0);
            tested.add(
                    forms.get(c)
                            .tested(
                                    wanders[c],
                                    own > 0 ? worst / own + Double.MIN_NORMAL : spread));
        }
        return new SeriesModel(fit, tested);
    }

    /** Returns the figures of the test on held-out gaps, in words. */
    String report() {
        HoldOut.Score score = HoldOut.join(tests).score();
        return String.format(
                Locale.ROOT,
                "Trained on windows of %d steps. On %d held-out values: RMSE %.3g standard"
                    + " deviations (linear interpolation's is %.3g), 90%% intervals cover %.0f%%%s",
                longest,
                score.count(),
                score.rmse(),
                HoldOut.join(straight).score().rmse(),
                100 * score.coverage(),
                wereLonger
                        ? ". The real gaps lie too close for such a test, so these figures are of"
                                + " longer ones"
                        : "");
    }

    private static boolean[] wanders(Copies copies, SeriesFit fit, List<SeriesForm> forms) {
        boolean[] wanders = SeriesModel.wanders(forms);
        Autoregression.Belief returning = copies.solve(fit.continued(wanders));
        boolean[] all = new boolean[wanders.length];
        Arrays.fill(all, true);
        Autoregression.Belief free = copies.solve(fit.continued(all));
        int length = fit.mean().length / all.length;
        for (int c = 0; c < all.length; c++) {
            // A column looks free if it is still much the same at the other end of a window.
            double[] first = fit.covariance()[c * length];
            boolean persists = first[(c + 1) * length - 1] > 0.8 * first[c * length];
            double allowed = persists ? ALIKE : 1 / ALIKE;
            wanders[c] |=
                    copies.meanSquare(free.mean(), c)
                            < allowed * copies.meanSquare(returning.mean(), c);
        }
        return wanders;
    }

    /**
     * Returns error over variance. The errors within a gap go together, so each gap counts once.
     */
    private static double spread(
            Copies copies, Autoregression.Belief found, double[] plain, int c) {
        int[] held = copies.held(c).toArray();
        long gaps =
                IntStream.range(0, held.length)
                        .filter(n -> n == 0 || held[n] > held[n - 1] + 1)
                        .count();
        double[] variance = found.variance()[c];
        double[] mean = found.mean()[c];
        double[] truth = copies.series[c];
        DoubleStream ratios =
                IntStream.of(held).mapToDouble(t -> Math.pow(mean[t] - truth[t], 2) / variance[t]);
        // A walk widens the variances, so it is those without one that are assumed.
        double assumed =
                IntStream.of(held).mapToDouble(t -> plain[t] / variance[t]).average().orElse(1);
        return ((double) gaps * ratios.average().orElse(1) + ASSUMED_GAPS * assumed)
                / ((double) gaps + ASSUMED_GAPS);
    }

    /** Returns the random walk that best fills each column's held-out gaps. */
    private static double[] walks(Copies copies, SeriesFit fit, boolean[] wanders) {
        double[] best = new double[wanders.length];
        double[] least = new double[wanders.length];
        for (double share : WALKS) {
            double[] all = DoubleStream.generate(() -> share).limit(best.length).toArray();
            Autoregression.Belief found = copies.solve(fit.withWalks(all).continued(wanders));
            for (int c = 0; c < best.length; c++) {
                double error = copies.meanSquare(found.mean(), c);

                if (share == 0 || error < least[c]) {
                    least[c] = error;
                    best[c] = share;
                }
            }
        }
        return best;
    }

    private void score(double[] truth, IntStream held, double[] mean, double[] std, double[] line) {
        int[] depths = new int[truth.length];
        held.forEach(t -> depths[t] = 1);
        Measurement known = Measurement.of(Vectors.toFloats(truth)).withNanHidden();
        tests.add(HoldOut.of(known, depths, Vectors.toFloats(mean), Vectors.toFloats(std)));
        straight.add(HoldOut.of(known, depths, Vectors.toFloats(line), Vectors.toFloats(std)));
    }
}
