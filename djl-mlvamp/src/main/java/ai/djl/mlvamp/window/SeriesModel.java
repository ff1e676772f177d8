package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What was learned of a few columns of a series. Its arrays are shared.
 *
 * @param standard the Gaussian over windows of (value − centre) / unit
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record SeriesModel(Generator standard, double[] centre, double[] unit, Blend blend) {

    /**
     * Learns from columns with gaps, over windows of a length or, for 0, of one that suits the
     * gaps.
     */
    static SeriesModel train(
            Grid given,
            int length,
            SeriesTrials trials,
            SolverOptions options,
            @Nullable Progress progress) {
        double[] centre = new double[given.channels()];
        double[] unit = new double[centre.length];
        for (int c = 0; c < centre.length; c++) {
            double[] moments = moments(given, c);
            centre[c] = moments[0];
            unit[c] = moments[1] + Float.MIN_NORMAL;
        }
        Grid series = standardised(given, centre, unit);
        int chosen = length > 0 ? length : SeriesFit.length(series);
        return new SeriesModel(
                SeriesFit.fit(series, chosen, options.seed()),
                centre,
                unit,
                trials.run(series, chosen, options, progress));
    }

    /** Reads what {@link #toGenerator} wrote, which is untrusted. */
    static SeriesModel of(Generator saved) {
        long[] shape = saved.outputShape().getShape();
        float[] shares = saved.calibration().seriesShares();
        float[] factors =
                saved.calibration()
                        .windowFactors()
                        .map(VarianceFactors::byDepth)
                        .orElse(new float[0]);
        if (!(saved.prior() instanceof GaussianMixturePrior prior)
                || shape.length != 3
                || shape[1] != 1
                || shape[2] < 2
                || shares.length == 0
                || factors.length == 0
                || prior.covariance(0).length != saved.outputSize()) {
            throw new IllegalArgumentException(
                    "The model was not trained on a series; train one with `time` or `series`, or"
                            + " leave the model out");
        }
        int length = (int) shape[2];
        double[] mean = prior.mean(0).clone();
        double[][] covariance = prior.covariance(0);
        double[] centre =
                IntStream.range(0, (int) shape[0]).mapToDouble(c -> mean[c * length]).toArray();
        double[] unit =
                IntStream.range(0, centre.length)
                        .mapToDouble(
                                c ->
                                        Math.sqrt(covariance[c * length][c * length])
                                                + Float.MIN_NORMAL)
                        .toArray();
        Arrays.setAll(mean, i -> (mean[i] - centre[i / length]) / unit[i / length]);
        return new SeriesModel(
                SeriesFit.generator(
                        mean,
                        scaled(covariance, Arrays.stream(unit).map(u -> 1 / u).toArray()),
                        centre.length,
                        Vectors.filled(mean.length, SeriesFit.NOISE)),
                centre,
                unit,
                new Blend(Vectors.toDoubles(shares), factors));
    }

    /** Returns an ordinary generator of windows, in the data's own units. */
    Generator toGenerator() {
        GaussianMixturePrior prior = (GaussianMixturePrior) standard.prior();
        double[] mean = prior.mean(0).clone();
        int length = mean.length / centre.length;
        Arrays.setAll(mean, i -> centre[i / length] + unit[i / length] * mean[i]);
        float[] noise =
                Vectors.toFloats(
                        IntStream.range(0, mean.length)
                                .mapToDouble(
                                        i ->
                                                Math.max(
                                                        Float.MIN_NORMAL,
                                                        SeriesFit.NOISE
                                                                * Math.pow(unit[i / length], 2)))
                                .toArray());
        VarianceFactors factors = new VarianceFactors(blend.factors());
        float[] shares = Vectors.toFloats(blend.shares());
        return SeriesFit.generator(mean, scaled(prior.covariance(0), unit), centre.length, noise)
                .calibrated(own -> own.withWindowFactors(factors).withSeriesShares(shares));
    }

    /** Returns the columns with their gaps filled, the standard deviations, and then the draws. */
    List<float[]> fill(Grid given, SolverOptions options, @Nullable Progress progress) {
        Grid series = standardised(given, centre, unit);
        Posterior found =
                solve(standard, series, options.toBuilder().optFindDamage(false).build(), progress);
        int[] depths = series.depths();
        float[] own = found.restored();
        float[] ownStd = found.restoredStd();
        float[] mean = blend.mean(own, SeriesFit.interpolated(series).values(), depths);
        float[] std = blend.std(ownStd, depths);
        List<float[]> draws = found.restoredSamples().stream().map(float[]::clone).toList();
        for (int i = 0; i < depths.length; i++) {
            int c = i / given.width();
            mean[i] = depths[i] == 0 ? given.values()[i] : (float) (centre[c] + unit[c] * mean[i]);
            std[i] = (float) (unit[c] * std[i]);
            for (float[] draw : draws) {
                draw[i] =
                        depths[i] == 0
                                ? mean[i]
                                : mean[i] + std[i] * (draw[i] - own[i]) / ownStd[i];
            }
        }
        return Stream.concat(Stream.of(mean, std), draws.stream()).toList();
    }

    /** Returns each value's probability of being wrong. */
    float[] damage(Grid given, SolverOptions options, @Nullable Progress progress) {
        return solve(
                        standard,
                        standardised(given, centre, unit),
                        options.toBuilder().optSamples(0).build(),
                        progress)
                .damage();
    }

    /**
     * Does the same with no model. The grossest errors widen the first one, so a second is fitted
     * without them.
     */
    static float[] findDamage(Grid given, SolverOptions options, @Nullable Progress progress) {
        double[] centre =
                IntStream.range(0, given.channels())
                        .mapToDouble(c -> moments(given, c)[0])
                        .toArray();
        double[] unit =
                IntStream.range(0, given.channels())
                        .mapToDouble(c -> moments(given, c)[1] + Float.MIN_NORMAL)
                        .toArray();
        Grid series = standardised(given, centre, unit);
        float[] chances = new float[series.values().length];
        for (int round = 0; round < 2; round++) {
            chances =
                    solve(
                                    SeriesFit.fit(
                                            without(series, chances),
                                            SeriesFit.shortest(series),
                                            options.seed()),
                                    series,
                                    options.toBuilder().optSamples(0).build(),
                                    progress)
                            .damage();
        }
        return chances;
    }

    /** Hides the values that are probably wrong. */
    static Grid without(Grid series, float[] damage) {
        float[] values = series.values().clone();
        for (int i = 0; i < values.length; i++) {
            values[i] = damage[i] > 0.5 ? Float.NaN : values[i];
        }
        return series.with(values);
    }

    /**
     * Returns whether a column lies so far from those of the training as to suggest other units, or
     * jumps so much more from step to step as to suggest another order.
     */
    boolean isUnlike(Grid given, int column) {
        double[] moments = moments(given, column);
        return Math.hypot(moments[0] - centre[column], moments[1]) > 5 * unit[column]
                || moments[1] < unit[column] / 50
                || meanSquareStep(given, column) > 10 * expectedSquareStep(column);
    }

    private double expectedSquareStep(int column) {
        double[][] covariance = ((GaussianMixturePrior) standard.prior()).covariance(0);
        int first = column * covariance.length / centre.length;
        return 2
                * (covariance[first][first] - covariance[first][first + 1] + SeriesFit.NOISE)
                * unit[column]
                * unit[column];
    }

    private static double meanSquareStep(Grid series, int column) {
        float[] values = series.values();
        return IntStream.range(column * series.width() + 1, (column + 1) * series.width())
                .mapToDouble(i -> Math.pow(values[i] - values[i - 1], 2))
                .filter(Double::isFinite)
                .average()
                .orElse(0);
    }

    static Posterior solve(
            Generator windows, Grid series, SolverOptions options, @Nullable Progress progress) {
        try (WindowedProblem problem = WindowedProblem.builder(windows).build()) {
            Shape shape = new Shape(series.channels(), 1, series.width());
            Measurement row = Measurement.of(series.values()).withNanHidden().withShape(shape);
            return problem.solve(
                            List.of(row),
                            options.toBuilder().optSkipBadRows(false).build(),
                            progress)
                    .get(0);
        }
    }

    /** Returns the mean and the standard deviation of a column's observed values. */
    private static double[] moments(Grid series, int column) {
        double[] seen =
                IntStream.range(0, series.width())
                        .mapToDouble(t -> series.values()[column * series.width() + t])
                        .filter(Double::isFinite)
                        .toArray();
        double mean = Arrays.stream(seen).average().orElse(0);
        return new double[] {
            mean,
            Math.sqrt(Arrays.stream(seen).map(x -> (x - mean) * (x - mean)).average().orElse(0))
        };
    }

    private static Grid standardised(Grid given, double[] centre, double[] unit) {
        float[] values = new float[given.values().length];
        for (int i = 0; i < values.length; i++) {
            values[i] =
                    (float)
                            ((given.values()[i] - centre[i / given.width()])
                                    / unit[i / given.width()]);
        }
        return given.with(values);
    }

    private static double[][] scaled(double[][] covariance, double[] byColumn) {
        int length = covariance.length / byColumn.length;
        return IntStream.range(0, covariance.length)
                .mapToObj(
                        i ->
                                IntStream.range(0, covariance.length)
                                        .mapToDouble(
                                                j ->
                                                        covariance[i][j]
                                                                * byColumn[i / length]
                                                                * byColumn[j / length])
                                        .toArray())
                .toArray(double[][]::new);
    }
}
