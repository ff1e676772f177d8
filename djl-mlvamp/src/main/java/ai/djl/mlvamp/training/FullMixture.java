package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.internal.mixture.Precisions;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.DoubleUnaryOperator;
import java.util.function.IntToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Mixtures with a full covariance between all of a row's numbers. */
final class FullMixture implements RowTraining.Model {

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

    /**
     * A column is determined if a straight line through the others leaves this share of its
     * variance.
     */
    private static final double DETERMINED = 0.005;

    private static final int ROWS_FOR_LINES = 1000;

    private final Rows rows;
    private final Scores[] scores;
    private final Ensemble ensemble;

    private final Generator tested;
    private final double ridge;

    /**
     * Fits the rows, in one way or two. A table's columns may bend, but a signal stays linear, for
     * operators to measure.
     */
    static List<RowTraining.Model> candidates(RowTraining split) {
        Scores[] scores = scores(split.rows);
        FullMixture first = new FullMixture(split, scores, FIRST_RIDGE);
        // One Gaussian cannot see a curve, so it may choose a ridge that would blur that curve.
        return first.ridge <= LEAST_SHARE
                ? List.of(first)
                : List.of(first, new FullMixture(split, scores, LEAST_SHARE));
    }

    private static Scores[] scores(Rows rows) {
        double[][] columns = rows.sortedNumbers();
        Scores[] scores = new Scores[columns.length];
        IntToDoubleFunction mean = n -> rows.moments.mean[rows.numbers[n]];
        IntToDoubleFunction unit = n -> rows.units[rows.numbers[n]];
        Arrays.setAll(
                scores,
                n ->
                        new Scores(
                                columns[n],
                                mean.applyAsDouble(n),
                                unit.applyAsDouble(n),
                                false,
                                true));
        if (rows.grid.isEmpty() && scores.length > 0) {
            List<Measurement> some = rows.all.subList(0, Math.min(rows.all.size(), ROWS_FOR_LINES));
            MixtureFit line = new MixtureFit(new GappedRows(scoresOf(some, rows, scores)));
            for (double ridge = DETERMINED * 16; ridge > DETERMINED / 64; ridge /= RIDGE_STEP) {
                iterate(line, ridge, DoubleStream.generate(() -> 1).limit(some.size()).toArray());
            }
            Precisions precision = line.precisions();
            Arrays.setAll(
                    scores,
                    n ->
                            new Scores(
                                    columns[n],
                                    mean.applyAsDouble(n),
                                    unit.applyAsDouble(n),
                                    true,
                                    1 / precision.at(0, n, n) < DETERMINED));
        }
        return scores;
    }

    private FullMixture(RowTraining split, Scores[] scores, double mostRidge) {
        rows = split.rows;
        this.scores = scores;

        MixtureFit single = new MixtureFit(rows.withLabels(scoresOf(split.ordered), split.ordered));
        ridge = Math.min(mostRidge, fitRidge(single, split));
        Precisions precision = single.precisions();
        double[] ridges = new double[scores.length];
        Arrays.setAll(ridges, n -> Math.max(ridge, LEAST_SHARE / precision.at(0, n, n)));
        int members =
                rows.all.size() * scores.length <= VALUES_FOR_MOST ? MOST_MEMBERS : LEAST_MEMBERS;
        ensemble =
                new Ensemble(
                        single, rows.all.size(), split.training, ridges, members, split.trainer);
        tested = decoder(ensemble.fit(split.training, Math.min(ROUNDS, split.trainer.mostRounds)));
    }

    @Override
    public Generator tested() {
        return tested;
    }

    @Override
    public Generator finish() {
        return decoder(ensemble.fit(rows.all.size(), LAST_ROUNDS));
    }

    private List<double[]> scoresOf(List<Measurement> some) {
        return scoresOf(some, rows, scores);
    }

    private static List<double[]> scoresOf(List<Measurement> some, Rows rows, Scores[] scores) {
        List<double[]> all = new ArrayList<>();
        for (Measurement row : some) {
            float[] values = row.values();
            boolean[] seen = row.observed();
            double[] own = new double[scores.length];
            Arrays.setAll(
                    own,
                    n ->
                            seen[rows.numbers[n]]
                                    ? scores[n].of(values[rows.numbers[n]])
                                    : Double.NaN);
            all.add(own);
        }
        return all;
    }

    /**
     * Fits one Gaussian, and returns the ridge under which it best predicts the held-out values.
     */
    private double fitRidge(MixtureFit single, RowTraining split) {
        double[] weights = new double[rows.all.size()];
        Arrays.fill(weights, 0, split.training, 1);
        List<double[]> truths = scoresOf(split.gaps.truths());
        GappedRows masked = new GappedRows(scoresOf(split.gaps.masked()));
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

    private static void iterate(MixtureFit single, double variance, double[] weights) {
        single.setRidge(variance);
        IntStream.range(0, ROUNDS_FOR_EACH_RIDGE).forEach(round -> single.iterate(weights));
    }

    private Generator decoder(GaussianMixturePrior prior) {
        double[][] means = new double[prior.componentCount()][];
        double[][] stds = new double[means.length][scores.length];
        for (int k = 0; k < means.length; k++) {
            double[][] covariance = prior.covariance(k);
            means[k] = prior.mean(k);
            Arrays.setAll(stds[k], n -> Math.sqrt(covariance[n][n]));
        }
        Map<Integer, Marginal> marginals = new TreeMap<>();
        float[][] weights = new float[scores.length][scores.length];
        for (int n : Vectors.range(scores.length)) {
            weights[n][n] = rows.units[rows.numbers[n]];
            DoubleUnaryOperator cdf =
                    x -> {
                        double sum = 0;
                        for (int k = 0; k < means.length; k++) {
                            sum += prior.weight(k) * Normal.cdf((x - means[k][n]) / stds[k][n]);
                        }
                        return sum / prior.memberCount();
                    };
            scores[n].marginal(cdf).ifPresent(map -> marginals.put(rows.numbers[n], map));
        }
        return rows.decoder(prior, weights, marginals, Vectors.times(NOISE, rows.units));
    }
}
