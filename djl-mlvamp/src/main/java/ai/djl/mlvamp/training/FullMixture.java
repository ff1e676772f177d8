package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.internal.mixture.Precisions;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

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
        Scores[] scores = Arrays.stream(rows.numbers).mapToObj(rows::scores).toArray(Scores[]::new);
        if (rows.grid.isEmpty() && scores.length > 0) {
            List<Measurement> some = rows.all.subList(0, Math.min(rows.all.size(), ROWS_FOR_LINES));
            MixtureFit line = new MixtureFit(new GappedRows(rows.scores(some, scores)));
            for (double ridge = DETERMINED * 16; ridge > DETERMINED / 64; ridge /= RIDGE_STEP) {
                iterate(line, ridge);
            }
            Precisions precision = line.precisions();
            for (int n = 0; n < scores.length; n++) {
                scores[n].bend(1 / precision.at(0, n, n) < DETERMINED);
            }
        }
        return scores;
    }

    private FullMixture(RowTraining split, Scores[] scores, double mostRidge) {
        rows = split.rows;
        this.scores = scores;

        MixtureFit single =
                new MixtureFit(rows.withLabels(rows.scores(split.ordered, scores), split.ordered));
        ridge = Math.min(mostRidge, fitRidge(single, split));
        Precisions precision = single.precisions();
        double[] ridges =
                Doubles.of(
                        scores.length, n -> Math.max(ridge, LEAST_SHARE / precision.at(0, n, n)));
        int members =
                rows.all.size() * scores.length <= VALUES_FOR_MOST ? MOST_MEMBERS : LEAST_MEMBERS;
        ensemble = new Ensemble(single, split.training, ridges, members, split.trainer);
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

    /**
     * Fits one Gaussian, and returns the ridge under which it best predicts the held-out values.
     */
    private double fitRidge(MixtureFit single, RowTraining split) {
        single.setRowWeights(Doubles.of(rows.all.size(), r -> r < split.training ? 1 : 0));
        List<double[]> truths = rows.scores(split.gaps.truths(), scores);
        GappedRows masked = new GappedRows(rows.scores(split.gaps.masked(), scores));
        double best = FIRST_RIDGE;
        double least = Double.POSITIVE_INFINITY;
        for (double next = FIRST_RIDGE;
                next > LEAST_RIDGE && next >= best / RIDGE_STEP;
                next /= RIDGE_STEP) {
            iterate(single, next);
            double loss = masked.logLoss(single.precisions(), truths);
            // A gain of under a nat is chance.
            best = loss < least - 1 ? next : best;
            least = Math.min(least, loss);
        }
        iterate(single, best);
        return best;
    }

    private static void iterate(MixtureFit single, double ridge) {
        single.setRidge(i -> ridge);
        single.iterate(ROUNDS_FOR_EACH_RIDGE);
    }

    private Generator decoder(GaussianMixturePrior prior) {
        double[][] means = Doubles.rows(prior.componentCount(), prior::mean);
        double[][] stds = Doubles.rows(means.length, k -> deviations(prior.covariance(k)));
        Map<Integer, Marginal> marginals = new TreeMap<>();
        float[][] weights = new float[scores.length][scores.length];
        for (int n : Vectors.range(scores.length)) {
            weights[n][n] = rows.units[rows.numbers[n]];
            Optional<Marginal> map = scores[n].marginal(x -> cdf(prior, means, stds, n, x));
            map.ifPresent(own -> marginals.put(rows.numbers[n], own));
        }
        return rows.decoder(prior, weights, marginals, Vectors.times(NOISE, rows.units));
    }

    private static double[] deviations(double[][] covariance) {
        return Doubles.of(covariance.length, n -> Math.sqrt(covariance[n][n]));
    }

    /** Returns the probability that score n lies below x. */
    private static double cdf(
            GaussianMixturePrior prior, double[][] means, double[][] stds, int n, double x) {
        double sum = 0;
        for (int k = 0; k < means.length; k++) {
            sum += prior.weight(k) * Normal.cdf((x - means[k][n]) / stds[k][n]);
        }
        return sum / prior.memberCount();
    }
}
