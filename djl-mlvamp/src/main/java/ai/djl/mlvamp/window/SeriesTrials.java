package ai.djl.mlvamp.window;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Tests of a series' windows on copies of its gaps. They show how far to trust the windows over a
 * straight line, and what makes the variances true.
 */
final class SeriesTrials {

    /** Tests hide about this share of the values, if the gaps themselves are fewer. */
    private static final double TESTED_SHARE = 0.1;

    /** The share at the depth before, or 1 at the first, counts as this many values. */
    private static final double ASSUMED_VALUES = 10;

    private final List<HoldOut> tests = new ArrayList<>();
    private final List<HoldOut> lines = new ArrayList<>();
    private int longest;

    /**
     * Learns from columns with gaps, and adds the outcome of the test to the report.
     *
     * @param steps the length of a window, or 0 for one that suits the gaps
     */
    SeriesModel train(Grid given, int steps, SolverOptions options, @Nullable Progress progress) {
        List<SeriesModel.Scale> scales = SeriesModel.Scale.of(given);
        Grid series = SeriesModel.standardised(given, scales);
        int length = steps > 0 ? steps : SeriesFit.length(series);
        longest = Math.max(longest, length);
        Grid masked = withCopiedGaps(series, new Random(options.seed()));
        Generator unaware = SeriesFit.fit(masked, length, options.seed());
        SolverOptions plain = options.toBuilder().optSamples(0).optFindDamage(false).build();
        Posterior found = SeriesModel.solve(unaware, masked, plain, progress);

        int[] depths = masked.depths();
        float[] line = SeriesFit.interpolated(masked).values();
        float[] shares = shares(series.values(), found.restored(), line, depths);
        float[] mean = SeriesModel.blended(shares, found.restored(), line, depths);
        Measurement truth = Measurement.of(series.values()).withNanHidden();
        HoldOut test = HoldOut.of(truth, depths, mean, found.restoredStd());
        VarianceFactors factors = test.fitByDepth();
        tests.add(test.scaled(factors::at));
        lines.add(HoldOut.of(truth, depths, line, found.restoredStd()));
        return new SeriesModel(
                SeriesFit.fit(series, length, options.seed()), scales, shares, factors);
    }

    /** Returns the figures of the test on held-out gaps, in words. */
    String report() {
        HoldOut.Score score = HoldOut.join(tests).score();

        double line = HoldOut.join(lines).score().rmse();
        return String.format(
                Locale.ROOT,
                "Trained on windows of %d steps. On %d held-out values: RMSE %.3g standard"
                    + " deviations (linear interpolation's is %.3g), 90%% intervals cover %.0f%%",
                longest,
                score.count(),
                score.rmse(),
                line,
                100 * score.coverage());
    }

    /**
     * Fits the windows' share by least squares for each depth, together with all that are deeper.
     */
    private static float[] shares(float[] truth, float[] windows, float[] line, int[] depths) {
        float[] shares = new float[VarianceFactors.DEPTHS];
        double share = 1;
        for (int group = 0; group < shares.length; group++) {
            double along = 0;
            double squares = 0;
            int count = 0;
            for (int i = 0; i < depths.length; i++) {
                if (depths[i] > 0
                        && !Float.isNaN(truth[i])
                        && VarianceFactors.group(depths[i]) >= group) {
                    along += (truth[i] - line[i]) * (windows[i] - line[i]);
                    squares += Math.pow(windows[i] - line[i], 2);
                    count++;
                }
            }
            if (squares > 0) {
                double best = Math.max(0, Math.min(1, along / squares));
                share = (count * best + ASSUMED_VALUES * share) / (count + ASSUMED_VALUES);
            }
            shares[group] = (float) share;
        }
        return shares;
    }

    /**
     * Hides the series' own gaps again, at other times. With too few of them to learn from, single
     * values are hidden too.
     */
    private static Grid withCopiedGaps(Grid series, Random random) {
        int steps = series.width();
        float[] values = series.values().clone();
        long gaps = IntStream.range(0, values.length).filter(i -> Float.isNaN(values[i])).count();
        int copies =
                (int) Math.max(1, Math.min(20, TESTED_SHARE * values.length / (double) (gaps + 1)));
        for (int copy = 0; copy < copies; copy++) {
            int shift = random.nextInt(steps / 8, steps - steps / 8);
            for (int i = 0; i < values.length; i++) {
                float elsewhere = series.values()[i / steps * steps + (i + shift) % steps];
                values[i] = Float.isNaN(elsewhere) ? Float.NaN : values[i];
            }
        }
        for (long n = copies * gaps; n < TESTED_SHARE / 4 * values.length + 2; n++) {
            values[random.nextInt(values.length)] = Float.NaN;
        }
        return series.with(values);
    }
}
