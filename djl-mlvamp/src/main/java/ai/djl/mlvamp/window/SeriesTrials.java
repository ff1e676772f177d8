package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.calibration.GapDepths;
import ai.djl.mlvamp.internal.calibration.VarianceFactors;
import ai.djl.mlvamp.internal.calibration.VarianceFit;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.Arrays;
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

    /** The windows count as having been right on this many values. */
    private static final double ASSUMED_VALUES = 10;

    private double squaredError;
    private double squaredLineError;
    private long covered;
    private long tested;
    private int longest;

    /** Tests windows of a length on a standardised series, and adds the outcome to the report. */
    Blend run(Grid series, int length, SolverOptions options, @Nullable Progress progress) {
        longest = Math.max(longest, length);
        Grid masked = withCopiedGaps(series, new Random(options.seed()));
        return test(
                series,
                masked,
                SeriesModel.solve(
                        SeriesFit.fit(masked, length, options.seed()),
                        masked,
                        options.toBuilder().optSamples(0).optFindDamage(false).build(),
                        progress));
    }

    /** Returns the figures of the test on held-out gaps, in words. */
    String report() {
        return String.format(
                Locale.ROOT,
                "Trained on windows of %d steps. On %d held-out values: RMSE %.3g standard"
                    + " deviations (linear interpolation's is %.3g), 90%% intervals cover %.0f%%",
                longest,
                tested,
                Math.sqrt(squaredError / (double) tested),
                Math.sqrt(squaredLineError / (double) tested),
                100.0 * (double) covered / (double) tested);
    }

    private Blend test(Grid series, Grid masked, Posterior found) {
        float[] truth = series.values();
        float[] line = SeriesFit.interpolated(masked).values();
        float[] windows = found.restored();
        int[] depths = masked.depths();
        int[] scored =
                IntStream.range(0, depths.length)
                        .filter(i -> depths[i] > 0 && !Float.isNaN(truth[i]))
                        .toArray();
        // Least squares for each depth, together with all that are deeper.
        double[] shares = new double[VarianceFactors.DEPTHS];
        for (int group = 0; group < shares.length; group++) {
            int least = group;
            int[] some =
                    Arrays.stream(scored)
                            .filter(i -> VarianceFactors.group(depths[i]) >= least)
                            .toArray();
            double along =
                    Arrays.stream(some)
                            .mapToDouble(i -> (truth[i] - line[i]) * (windows[i] - line[i]))
                            .sum();
            double squares =
                    Arrays.stream(some).mapToDouble(i -> Math.pow(windows[i] - line[i], 2)).sum();
            double earlier = group == 0 ? 1 : shares[group - 1];
            shares[group] =
                    squares > 0
                            ? (some.length * Math.max(0, Math.min(1, along / squares))
                                            + ASSUMED_VALUES * earlier)
                                    / (some.length + ASSUMED_VALUES)
                            : earlier;
        }
        float[] errors = new Blend(shares, new float[0]).mean(windows, line, depths);
        Vectors.addScaled(errors, -1, truth, errors.length);
        float[] variances = found.restoredStd();
        Vectors.multiply(variances, variances, variances, variances.length);
        Blend blend =
                new Blend(
                        shares,
                        VarianceFit.byDepth(
                                List.of(
                                        new VarianceFit.Trial(
                                                new GapDepths(depths),
                                                scored,
                                                errors,
                                                variances))));
        float[] spread = blend.std(found.restoredStd(), depths);
        for (int i : scored) {
            squaredError += errors[i] * errors[i];
            squaredLineError += Math.pow(line[i] - truth[i], 2);
            covered += Math.abs(errors[i]) <= 1.645 * spread[i] ? 1 : 0;
        }
        tested += scored.length;
        return blend;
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
                values[i] =
                        Float.isNaN(series.values()[i / steps * steps + (i + shift) % steps])
                                ? Float.NaN
                                : values[i];
            }
        }
        for (long n = copies * gaps; n < TESTED_SHARE / 4 * values.length + 2; n++) {
            values[random.nextInt(values.length)] = Float.NaN;
        }
        return series.with(values);
    }
}
