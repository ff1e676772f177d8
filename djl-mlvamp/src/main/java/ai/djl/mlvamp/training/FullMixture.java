package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.calibration.Marginal;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.internal.mixture.Precisions;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Mixtures with a full covariance between all of a row's numbers. */
final class FullMixture implements RowModel {

    /** With more numbers than this, the mixture sits on principal components. */
    static final int MOST_NUMBERS = 128;

    // Members cost little on few rows, where they gain the most: about 1% from 8 to 16.
    private static final int LEAST_MEMBERS = 8;
    private static final int MOST_MEMBERS = 16;
    private static final int VALUES_FOR_MOST = 10_000;

    private static final int ROUNDS = 12;
    private static final int LAST_ROUNDS = 4;

    // The ridge falls by a factor at a time, while the held-out values grow likelier.
    private static final double FIRST_RIDGE = 0.3;
    private static final double LEAST_RIDGE = 1e-8;
    private static final double RIDGE_STEP = 4;
    private static final int ROUNDS_FOR_EACH_RIDGE = 3;

    /**
     * A component could collapse onto a tie, so it keeps this share of a column's variance given
     * the others.
     */
    private static final double LEAST_SHARE = 0.02;

    /** The prior holds all that varies, so the noise is only a float's. */
    private static final float NOISE = 1e-6f;

    private final Rows rows;
    private final Scores[] scores;
    private final Ensemble ensemble;
    private final Progress progress;
    private final Generator tested;
    private final double ridge;

    /**
     * Fits the rows, in one way or two. A table's columns may bend, but a signal stays linear, for
     * operators to measure.
     */
    static List<RowModel> candidates(HeldOutRows split, boolean mayBend, RowFit.Effort effort) {
        FullMixture first = new FullMixture(split, mayBend, FIRST_RIDGE, effort);
        // One Gaussian cannot see a curve, so it may choose a ridge that would blur that curve.
        return first.ridge <= LEAST_SHARE
                ? List.of(first)
                : List.of(first, new FullMixture(split, mayBend, LEAST_SHARE, effort));
    }

    private FullMixture(
            HeldOutRows split, boolean mayBend, double mostRidge, RowFit.Effort effort) {
        rows = split.rows;
        progress = effort.progress();
        List<float[]> values = rows.all.stream().map(Measurement::values).toList();
        List<boolean[]> seen = rows.all.stream().map(Measurement::observed).toList();
        scores =
                Arrays.stream(rows.numbers)
                        .mapToObj(
                                i ->
                                        new Scores(
                                                IntStream.range(0, values.size())
                                                        .filter(r -> seen.get(r)[i])
                                                        .mapToDouble(r -> values.get(r)[i])
                                                        .toArray(),
                                                rows.moments.mean[i],
                                                rows.units[i],
                                                mayBend))
                        .toArray(Scores[]::new);
        MixtureFit single =
                new MixtureFit(
                        rows.withLabels(
                                split.ordered.stream().map(this::scoresOf).toList(),
                                split.ordered));
        ridge = Math.min(mostRidge, fitRidge(single, split));
        Precisions precision = single.precisions();
        double[] ridges =
                IntStream.range(0, scores.length)
                        .mapToDouble(n -> Math.max(ridge, LEAST_SHARE / precision.at(0, n, n)))
                        .toArray();
        ensemble =
                new Ensemble(
                        single,
                        rows.all.size(),
                        split.training,
                        ridges,
                        rows.all.size() * scores.length <= VALUES_FOR_MOST
                                ? MOST_MEMBERS
                                : LEAST_MEMBERS,
                        effort.seed(),
                        effort.threads());
        tested =
                decoder(
                        ensemble.fit(
                                split.training, Math.min(ROUNDS, effort.mostRounds()), progress));
    }

    @Override
    public Generator tested() {
        return tested;
    }

    @Override
    public Generator finish() {
        return decoder(ensemble.fit(rows.all.size(), LAST_ROUNDS, progress));
    }

    private double[] scoresOf(Measurement row) {
        float[] values = row.values();
        boolean[] seen = row.observed();
        double[] result = new double[scores.length];
        Arrays.setAll(
                result,
                n -> seen[rows.numbers[n]] ? scores[n].of(values[rows.numbers[n]]) : Double.NaN);
        return result;
    }

    /**
     * Fits one Gaussian, and returns the ridge under which it best predicts the held-out values.
     */
    private double fitRidge(MixtureFit single, HeldOutRows split) {
        double[] weights = new double[rows.all.size()];
        Arrays.fill(weights, 0, split.training, 1);
        List<double[]> truths = split.gaps.truths().stream().map(this::scoresOf).toList();
        GappedRows masked =
                new GappedRows(split.gaps.masked().stream().map(this::scoresOf).toList());
        double best = FIRST_RIDGE;
        double least = Double.POSITIVE_INFINITY;
        for (double next = FIRST_RIDGE;
                next > LEAST_RIDGE && next >= best / RIDGE_STEP;
                next /= RIDGE_STEP) {
            iterate(single, next, weights);
            double loss = masked.logLoss(single.precisions(), truths);
            // A gain of under a nat is chance.
            best = loss < least - 1 ? next : best;
            least = Math.min(least, loss);
        }
        iterate(single, best, weights);
        return best;
    }

    private void iterate(MixtureFit single, double variance, double[] weights) {
        single.setRidge(DoubleStream.generate(() -> variance).limit(scores.length).toArray());
        IntStream.range(0, ROUNDS_FOR_EACH_RIDGE).forEach(round -> single.iterate(weights));
    }

    private Generator decoder(GaussianMixturePrior prior) {
        double[][] means =
                IntStream.range(0, prior.componentCount())
                        .mapToObj(prior::mean)
                        .toArray(double[][]::new);
        double[][][] covariances =
                IntStream.range(0, means.length)
                        .mapToObj(prior::covariance)
                        .toArray(double[][][]::new);
        Map<Integer, Marginal> maps = new TreeMap<>();
        float[][] weights = new float[scores.length][scores.length];
        float[] noise = new float[rows.heads.length];
        Vectors.scale(noise, NOISE, rows.units, noise.length);
        for (int n = 0; n < scores.length; n++) {
            int place = n;
            weights[n][n] = rows.units[rows.numbers[n]];
            scores[n]
                    .marginal(
                            x ->
                                    IntStream.range(0, means.length)
                                                    .mapToDouble(
                                                            k ->
                                                                    prior.weight(k)
                                                                            * Normal.cdf(
                                                                                    (x
                                                                                                    - means[
                                                                                                            k][
                                                                                                            place])
                                                                                            / Math
                                                                                                    .sqrt(
                                                                                                            covariances[
                                                                                                                    k][
                                                                                                                    place][
                                                                                                                    place])))
                                                    .sum()
                                            / prior.memberCount())
                    .ifPresent(map -> maps.put(rows.numbers[place], map));
        }
        return RowDecoder.of(rows, prior, weights, maps, noise);
    }
}
