package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What was learned of a few columns of a series. Its array is shared.
 *
 * @param standard the Gaussian over windows of the standardised columns
 * @param shares by depth in a gap, the windows' share of the estimate beside a straight line's
 * @param factors by depth, the factors on the windows' variances
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record SeriesModel(
        Generator standard, List<Scale> scales, float[] shares, VarianceFactors factors) {

    /** A column is standardised as (value − centre) / unit. */
    record Scale(double centre, double unit) {

        /** Returns the mean and the standard deviation of each column's observed values. */
        static List<Scale> of(Grid series) {
            List<Scale> scales = new ArrayList<>();
            for (int c = 0; c < series.channels(); c++) {
                double[] seen = Arrays.stream(column(series, c)).filter(Double::isFinite).toArray();
                double mean = Arrays.stream(seen).average().orElse(0);
                DoubleStream squares = Arrays.stream(seen).map(x -> (x - mean) * (x - mean));
                scales.add(
                        new Scale(mean, Math.sqrt(squares.average().orElse(0)) + Float.MIN_NORMAL));
            }
            return scales;
        }

        Scale inverse() {
            return new Scale(-centre / unit, 1 / unit);
        }
    }

    /** Reads what {@link #toGenerator} wrote, which is untrusted. */
    static SeriesModel of(Generator saved) {
        long[] shape = saved.outputShape().getShape();
        Calibration stored = saved.calibration();
        if (!(saved.prior() instanceof GaussianMixturePrior prior)
                || shape.length != 3
                || shape[1] != 1
                || shape[2] < 2
                || stored.seriesShares().length == 0
                || stored.windowFactors().isEmpty()
                || prior.covariance(0).length != saved.outputSize()) {
            throw new IllegalArgumentException(
                    "The model was not trained on a series; train one with `time` or `series`, or"
                            + " leave the model out");
        }
        double[][] covariance = prior.covariance(0);
        List<Scale> scales = new ArrayList<>();
        for (int i = 0; i < covariance.length; i += (int) shape[2]) {
            scales.add(new Scale(prior.mean(0)[i], Math.sqrt(covariance[i][i]) + Float.MIN_NORMAL));
        }
        Generator standard = mapped(saved, scales.stream().map(Scale::inverse).toList());
        return new SeriesModel(
                standard, scales, stored.seriesShares(), stored.windowFactors().get());
    }

    /** Returns an ordinary generator of windows, in the data's own units. */
    Generator toGenerator() {
        float[] noise = new float[standard.outputSize()];
        for (int i = 0; i < noise.length; i++) {
            double unit = scales.get(i * scales.size() / noise.length).unit();
            noise[i] = (float) Math.max(Float.MIN_NORMAL, SeriesFit.NOISE * unit * unit);
        }
        return mapped(standard, scales)
                .calibrated(
                        own ->
                                own.withNoise(noise)
                                        .withSeriesShares(shares)
                                        .withWindowFactors(factors));
    }

    /** Returns the columns with their gaps filled, the standard deviations, and then the draws. */
    List<float[]> fill(Grid given, SolverOptions options, @Nullable Progress progress) {
        Grid series = standardised(given, scales);
        Posterior found =
                solve(standard, series, options.toBuilder().optFindDamage(false).build(), progress);
        int[] depths = series.depths();
        float[] widening = Vectors.sqrt(factors.at(depths));
        float[] own = found.restored();
        float[] mean = blended(shares, own, SeriesFit.interpolated(series).values(), depths);
        float[] std = found.restoredStd();
        List<float[]> draws = found.restoredSamples();
        for (int i = 0; i < depths.length; i++) {
            Scale scale = scales.get(i / given.width());
            float spread = depths[i] == 0 ? 0 : (float) (scale.unit() * widening[i]);
            mean[i] =
                    depths[i] == 0
                            ? given.values()[i]
                            : (float) (scale.centre() + scale.unit() * mean[i]);
            std[i] *= spread;
            for (float[] draw : draws) {
                draw[i] = mean[i] + spread * (draw[i] - own[i]);
            }
        }
        return Stream.concat(Stream.of(mean, std), draws.stream()).toList();
    }

    /** Mixes the windows' estimate with a straight line's, by their shares at each depth. */
    static float[] blended(float[] shares, float[] windows, float[] line, int[] depths) {
        float[] mean = line.clone();
        for (int i = 0; i < mean.length; i++) {
            mean[i] +=
                    depths[i] == 0
                            ? 0
                            : shares[VarianceFactors.group(depths[i])] * (windows[i] - line[i]);
        }
        return mean;
    }

    /**
     * Returns each value's probability of being wrong, which is 0 unless the options find damage.
     * With no model, the grossest errors widen the first fit, so a second is made without them.
     */
    static float[] damage(
            @Nullable SeriesModel model,
            Grid given,
            SolverOptions options,
            @Nullable Progress progress) {
        SolverOptions search = options.toBuilder().optSamples(0).build();
        Grid series = standardised(given, model == null ? Scale.of(given) : model.scales);
        float[] chances = new float[series.values().length];
        for (int round = 0; options.findsDamage() && round < (model == null ? 2 : 1); round++) {
            Grid kept = without(series, chances);
            Generator windows =
                    model == null
                            ? SeriesFit.fit(kept, SeriesFit.shortest(series), options.seed())
                            : model.standard;
            chances = solve(windows, series, search, progress).damage();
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
        Grid series = standardised(given, scales);
        Scale own = Scale.of(series).get(column);
        double[] x = column(series, column);
        DoubleStream steps =
                IntStream.range(1, x.length).mapToDouble(t -> Math.pow(x[t] - x[t - 1], 2));
        double[][] covariance = ((GaussianMixturePrior) standard.prior()).covariance(0);
        int i = column * covariance.length / scales.size();
        double expectedStep = 2 * (covariance[i][i] - covariance[i][i + 1] + SeriesFit.NOISE);
        return Math.hypot(own.centre(), own.unit()) > 5
                || own.unit() < 1.0 / 50
                || steps.filter(Double::isFinite).average().orElse(0) > 10 * expectedStep;
    }

    static Posterior solve(
            Generator windows, Grid series, SolverOptions options, @Nullable Progress progress) {
        Shape shape = new Shape(series.channels(), 1, series.width());
        Measurement given = Measurement.of(series.values()).withNanHidden().withShape(shape);
        try (WindowedProblem problem = WindowedProblem.builder(windows).build()) {
            return problem.solve(
                            List.of(given),
                            options.toBuilder().optSkipBadRows(false).build(),
                            progress)
                    .get(0);
        }
    }

    static Grid standardised(Grid given, List<Scale> scales) {
        float[] values = new float[given.values().length];
        for (int i = 0; i < values.length; i++) {
            Scale scale = scales.get(i / given.width());
            values[i] = (float) ((given.values()[i] - scale.centre()) / scale.unit());
        }
        return given.with(values);
    }

    private static double[] column(Grid series, int column) {
        int start = column * series.width();
        return Vectors.toDoubles(
                Arrays.copyOfRange(series.values(), start, start + series.width()));
    }

    /** Returns the Gaussian of centre + unit · value, column by column. */
    private static Generator mapped(Generator windows, List<Scale> scales) {
        GaussianMixturePrior prior = (GaussianMixturePrior) windows.prior();
        double[] mean = prior.mean(0).clone();
        double[][] given = prior.covariance(0);
        double[][] covariance = new double[mean.length][mean.length];
        int length = mean.length / scales.size();
        for (int i = 0; i < mean.length; i++) {
            Scale scale = scales.get(i / length);
            mean[i] = scale.centre() + scale.unit() * mean[i];
            for (int j = 0; j < mean.length; j++) {
                covariance[i][j] = given[i][j] * scale.unit() * scales.get(j / length).unit();
            }
        }
        return SeriesFit.generator(mean, covariance, scales.size());
    }
}
