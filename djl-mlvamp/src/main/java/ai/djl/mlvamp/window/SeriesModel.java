package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.data.Calibration;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** One Gaussian over the windows of a series, fitted by EM to that series' own. */
final class SeriesModel {

    private static final int MOST_WINDOWS = 2500;
    private static final int ROUNDS = 3;

    /** The share of a column's variance of steps that each of its values gains as a ridge. */
    private static final double RIDGE = 0.01;

    private SeriesModel() {}

    /** Fits standardised columns, given the same with straight lines across their gaps. */
    static Generator fit(Grid series, Grid interpolated, int length, long seed) {
        Window window = new Window(series.channels(), 1, length, false, 1);
        List<Integer> starts =
                new ArrayList<>(IntStream.rangeClosed(0, series.width() - length).boxed().toList());
        Collections.shuffle(starts, new Random(seed));
        List<int[]> all =
                starts.stream()
                        .limit(2L * MOST_WINDOWS)
                        .map(start -> window.places(series, new int[] {0, 0, start}))
                        .toList();
        List<int[]> mostlySeen =
                all.stream()
                        .filter(
                                places ->
                                        2
                                                        * Arrays.stream(places)
                                                                .filter(
                                                                        i ->
                                                                                Float.isNaN(
                                                                                        series.values()[
                                                                                                i]))
                                                                .count()
                                                < places.length)
                        .toList();
        List<int[]> used =
                (2 * mostlySeen.size() > all.size() ? mostlySeen : all)
                        .stream().limit(MOST_WINDOWS).toList();
        double[] weights = DoubleStream.generate(() -> 1).limit(used.size()).toArray();
        MixtureFit fit = new MixtureFit(rows(interpolated, used));
        fit.iterate(weights);
        double[][] covariance = fit.covariances()[0];
        // With few windows for each value, more of the covariance is chance.
        double share = RIDGE + (double) window.size() / used.size();
        fit.setRidge(
                IntStream.range(0, window.size())
                        .map(i -> i / length * length)
                        .mapToDouble(
                                i ->
                                        1e-8
                                                + share
                                                        * (covariance[i][i]
                                                                + covariance[i + 1][i + 1]
                                                                - 2 * covariance[i][i + 1])
                                                        / 2)
                        .toArray());
        fit = fit.on(rows(series, used));
        for (int round = 0; round < ROUNDS; round++) {
            fit.iterate(weights);
        }
        Generator model =
                Generator.ofPrior(
                                Prior.gaussianMixture(
                                        fit.weights(), fit.means(), fit.covariances()),
                                window.size())
                        .toBuilder()
                        .optOutputShape(new Shape(series.channels(), 1, length))
                        .build();
        return Calibration.with(
                model, Calibration.Part.NOISE, Vectors.filled(window.size(), 1e-7f));
    }

    private static GappedRows rows(Grid grid, List<int[]> windows) {
        return new GappedRows(
                windows.stream()
                        .map(places -> Vectors.toDoubles(Vectors.picked(grid.values(), places)))
                        .toList());
    }
}
