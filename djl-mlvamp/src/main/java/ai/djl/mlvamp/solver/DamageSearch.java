package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Finds values that are wrong though no mask hides them. This is our addition to ML-VAMP.
 *
 * <p>A value is either right, and then follows a Student's t about what the other values predict,
 * or wrong, and then anything in its range. The search hides what is probably wrong, and predicts
 * again. It only calls a solver, so it serves every route and likelihood. Most programs use it
 * through {@link SolverOptions.Builder#optFindDamage}.
 */
public final class DamageSearch {

    /** A Student's t, by its degrees of freedom and its density at 0. */
    private record Tails(double degrees, double peak) {
        double density(double z) {
            return peak * Math.pow(1 + z * z / degrees, -(degrees + 1) / 2);
        }
    }

    // A held-out value has a variance of its own, whereas a fit's residual has only a rough one.
    private static final Tails HELD_OUT = new Tails(4, 0.375);
    private static final Tails FITTED = new Tails(2, 0.354);

    /** A row's share of wrong values is learned, as if one more were found among this many more. */
    private static final double ASSUMED_VALUES = 100;

    /** The chance of damage among neighbours that are all damaged, as in a scratch. */
    private static final double CONTAGION = 0.5;

    /** No prediction counts as finer than this share of the range. */
    private static final double RESOLUTION = 0.01;

    /**
     * With this many values for each latent, a fit cannot follow one value, so none need be held
     * out.
     */
    private static final int VALUES_FOR_A_LATENT = 8;

    private static final int MOST_FOLDS = 16;
    private static final int ROUNDS = 4;

    /**
     * A fit that sees each value gets closer as more are hidden, and would go on to hide true
     * detail.
     */
    private static final int FITTED_ROUNDS = 2;

    private static final int SWEEPS = 5;

    /** The range that is assumed for a column or a bit, in its standard deviations. */
    private static final float RANGE_IN_DEVIATIONS = 6;

    /** Means and variances of the measured values. A variance may be NaN. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Prediction(float[] mean, float[] variance) {}

    /**
     * The fold in which each value is held out, or −1 if it is not judged. With no folds, a value
     * predicts itself too.
     */
    private final int[] folds;

    private final int foldCount;
    private final Optional<ImageShape> grid;

    /** The range of each column; empty if a row's values share one. */
    private final float[] ranges;

    private final Function<List<Measurement>, List<Posterior>> solver;
    private final Function<Posterior, Prediction> predictor;

    private DamageSearch(
            int[] folds,
            int foldCount,
            Optional<ImageShape> grid,
            float[] ranges,
            Function<List<Measurement>, List<Posterior>> solver,
            Function<Posterior, Prediction> predictor) {
        this.folds = folds;
        this.foldCount = foldCount;
        this.grid = grid;
        this.ranges = ranges;
        this.solver = solver;
        this.predictor = predictor;
    }

    /**
     * Finds and repairs damage in one picture or series, given any way to fill its gaps.
     *
     * @param data the values, with any gaps
     * @param shape their layout
     * @param filler fills the gaps of such data
     * @param solver gives the result, once the damage is hidden
     * @param repairs whether that result's restored values are the measured ones, which are then
     *     repaired
     * @return the result, with its {@link Posterior#damage()}
     */
    public static Posterior ofGrid(
            Measurement data,
            ImageShape shape,
            Function<Measurement, Posterior> filler,
            Function<Measurement, Posterior> solver,
            boolean repairs) {
        return new DamageSearch(
                        checkerboard(shape),
                        2,
                        Optional.of(shape),
                        new float[0],
                        all -> all.stream().map(filler).toList(),
                        DamageSearch::restoredOf)
                .run(List.of(data), all -> all.stream().map(solver).toList(), repairs)
                .get(0);
    }

    /** Prepares the search for a problem's rows. */
    static DamageSearch of(Problem problem, Function<List<Measurement>, List<Posterior>> solver) {
        int size = problem.sensor.size;
        boolean direct = problem.isDirect();
        boolean isTable = direct && problem.data.kind == DataDescription.Kind.COLUMNS;
        Optional<ImageShape> grid = direct && !isTable ? problem.data.grid : Optional.empty();
        boolean holdsOut = isTable || size < VALUES_FOR_A_LATENT * problem.network.latent.size();
        int count = !holdsOut ? 0 : grid.isPresent() ? 2 : Math.min(size, MOST_FOLDS);
        int[] folds =
                grid.map(DamageSearch::checkerboard)
                        .orElseGet(
                                () ->
                                        IntStream.range(0, size)
                                                .map(
                                                        i ->
                                                                !isTable || problem.data.isNumber(i)
                                                                        ? i % MOST_FOLDS
                                                                        : -1)
                                                .toArray());
        float[] ranges = isTable ? problem.typical.get().spreads().clone() : new float[0];
        Vectors.scale(ranges, RANGE_IN_DEVIATIONS, ranges, ranges.length);
        Function<Posterior, Prediction> behindSensor = found -> measured(problem, found);
        Function<Posterior, Prediction> fitted =
                found -> new Prediction(found.signal(), squares(found.predictiveStd()));
        return new DamageSearch(
                folds,
                count,
                grid,
                ranges,
                solver,
                !direct ? behindSensor : holdsOut ? DamageSearch::restoredOf : fitted);
    }

    /** Judges some rows, and has them solved with their damage hidden. */
    List<Posterior> run(
            List<Measurement> measurements,
            Function<List<Measurement>, List<Posterior>> last,
            boolean repairs) {
        List<Row> rows = measurements.stream().map(Row::new).toList();
        List<Row> open = rows;

        for (int round = 0;
                round < (foldCount == 0 ? FITTED_ROUNDS : ROUNDS) && !open.isEmpty();
                round++) {
            for (int fold = 0; fold < Math.max(foldCount, 1); fold++) {
                predict(open, foldCount == 0 ? -1 : fold);
            }
            open = open.stream().filter(Row::judge).toList();
        }
        List<Posterior> results = last.apply(rows.stream().map(row -> row.without(-1)).toList());
        return IntStream.range(0, rows.size())
                .mapToObj(r -> rows.get(r).report(results.get(r), repairs))
                .toList();
    }

    private void predict(List<Row> rows, int fold) {
        if (fold >= 0 && Arrays.stream(folds).noneMatch(own -> own == fold)) {
            return;
        }
        List<Posterior> results =
                solver.apply(rows.stream().map(row -> row.without(fold)).toList());
        for (int r = 0; r < rows.size(); r++) {
            if (!results.get(r).status().isUsable()) {
                continue;
            }
            Prediction found = predictor.apply(results.get(r));
            Row row = rows.get(r);
            for (int i : row.judged) {
                if (fold < 0 || folds[i] == fold) {
                    row.mean[i] = found.mean()[i];
                    row.variance[i] = found.variance()[i];
                }
            }
        }
    }

    /**
     * Counts, signs and magnitudes are not their noiseless values plus noise, so their moments are
     * those of some draws.
     */
    private static Prediction measured(Problem problem, Posterior found) {
        float[] clean = problem.sensor.measure(new float[][] {found.signal()}, new Workspace())[0];
        if (problem.stated.kind() == Likelihood.Kind.GAUSSIAN) {
            return new Prediction(
                    clean, Vectors.filled(clean.length, (float) Math.pow(found.noiseStd(), 2)));
        }
        RandomGenerator random = new SplittableRandom(0);
        float[][] draws =
                Stream.generate(clean::clone).limit(PriorDraws.DRAWS).toArray(float[][]::new);
        float[] mean = new float[clean.length];
        for (float[] draw : draws) {
            problem.likelihood.terms().forEach(term -> term.draw(found.noise(), draw, random));
            Vectors.addScaled(mean, 1f / draws.length, draw, mean.length);
        }
        return new Prediction(mean, Vectors.toFloats(PriorDraws.variances(draws)));
    }

    private static Prediction restoredOf(Posterior found) {
        return new Prediction(found.restored(), squares(found.restoredStd()));
    }

    private static float[] squares(float[] values) {
        Vectors.multiply(values, values, values, values.length);
        return values;
    }

    private static int[] checkerboard(ImageShape shape) {
        int[] folds = new int[shape.size()];
        for (int n = 0; n < folds.length; n++) {
            int pixel = n / shape.channels();
            folds[shape.index(pixel / shape.width(), pixel % shape.width(), n % shape.channels())] =
                    (pixel / shape.width() + pixel % shape.width()) % 2;
        }
        return folds;
    }

    /** Returns the values around one, in its own channel. */
    private static int[] around(ImageShape shape, int i) {
        int pixels = shape.height() * shape.width();
        int pixel = shape.interleaved() ? i / shape.channels() : i % pixels;
        int channel = shape.interleaved() ? i % shape.channels() : i / pixels;
        int[] found = new int[8];
        int count = 0;
        for (int n = 0; n < 9; n++) {
            int y = pixel / shape.width() + n / 3 - 1;
            int x = pixel % shape.width() + n % 3 - 1;
            if (n != 4 && y >= 0 && y < shape.height() && x >= 0 && x < shape.width()) {
                found[count++] = shape.index(y, x, channel);
            }
        }
        return Arrays.copyOf(found, count);
    }

    /** What is believed of one row. */
    private final class Row {
        private final Measurement given;
        private final float[] values;
        private final int[] judged;
        private final float[] mean;
        private final float[] variance;
        private float[] damage;
        private double anomaly;

        Row(Measurement given) {
            this.given = given;
            values = given.values();
            boolean[] seen = given.observed();
            judged =
                    IntStream.range(0, Math.min(seen.length, folds.length))
                            .filter(i -> seen[i] && folds[i] >= 0 && Float.isFinite(values[i]))
                            .toArray();
            mean = values.clone();
            variance = new float[values.length];
            damage = new float[values.length];
        }

        /** Returns the row with its probable damage hidden, and a fold too. */
        Measurement without(int fold) {
            boolean[] seen = given.observed();
            for (int i : judged) {
                seen[i] = damage[i] <= 0.5 && folds[i] != fold;
            }
            return Measurement.of(values, seen).withCondition(given.condition());
        }

        /** Updates the chances of damage, and returns whether other values are now to be hidden. */
        boolean judge() {
            double[] ratios = likelihoodRatios();
            double[] odds = new double[values.length];
            float[] chances = new float[values.length];
            for (int sweep = 0; sweep < SWEEPS; sweep++) {
                double rate =
                        Math.min(
                                0.25,
                                (Vectors.sum(chances) + 1) / (judged.length + ASSUMED_VALUES));
                for (int i : judged) {
                    double prior =
                            rate + (foldCount == 0 ? CONTAGION * damageAround(i, chances) : 0);
                    odds[i] = ratios[i] * prior / (1 - prior);
                    chances[i] = (float) (1 - 1 / (1 + odds[i]));
                }
            }
            if (foldCount > 0) {
                explainAway(chances, odds);
            }
            boolean changed =
                    Arrays.stream(judged).anyMatch(i -> (chances[i] > 0.5) != (damage[i] > 0.5));
            damage = chances;
            anomaly = Arrays.stream(judged).mapToDouble(i -> Math.log1p(odds[i])).sum();
            return changed;
        }

        /** Returns each value's density if it is wrong, over that if it is right. */
        private double[] likelihoodRatios() {
            DoubleSummaryStatistics all =
                    Arrays.stream(judged).mapToDouble(i -> values[i]).summaryStatistics();
            // The median is of every value, hidden or not, so that hiding cannot shrink it. For a
            // Gaussian, σ is 1.48 medians.
            double[] misses =
                    Arrays.stream(judged)
                            .mapToDouble(i -> Math.abs(values[i] - mean[i]))
                            .sorted()
                            .toArray();
            double typical =
                    ranges.length > 0 || misses.length == 0 ? 0 : 1.48 * misses[misses.length / 2];
            // A fit's own spread can be far too wide, as cross-entropy's is, so it shrinks to the
            // size of the misses.
            double factor =
                    foldCount > 0
                            ? 1
                            : Math.min(
                                    1,
                                    Arrays.stream(misses).sum()
                                            / Arrays.stream(judged)
                                                    .mapToDouble(i -> Math.sqrt(variance[i]))
                                                    .sum());
            // Bits span only two of their deviations, so a density over that span would explain
            // right ones too.
            boolean isBinary =
                    Arrays.stream(judged)
                            .allMatch(i -> values[i] == all.getMin() || values[i] == all.getMax());
            double[] ratios = new double[values.length];
            for (int i : judged) {
                double miss = Math.abs(values[i] - mean[i]);
                double range =
                        Math.max(miss, ranges.length > 0 ? ranges[i] : all.getMax() - all.getMin());
                double spread = Float.isNaN(variance[i]) ? 0 : factor * Math.sqrt(variance[i]);
                double scale =
                        Math.max(
                                Math.max(typical, spread),
                                RESOLUTION * (ranges.length > 0 ? ranges[i] : range));
                double ratio =
                        scale
                                / Math.max(range, isBinary ? RANGE_IN_DEVIATIONS * scale : 0)
                                / (foldCount > 0 ? HELD_OUT : FITTED).density(miss / scale);
                ratios[i] = Double.isNaN(ratio) ? 0 : Math.min(ratio, Float.MAX_VALUE);
            }
            return ratios;
        }

        private double damageAround(int i, float[] chances) {
            return grid.map(
                            shape ->
                                    Arrays.stream(around(shape, i))
                                            .mapToDouble(j -> chances[j])
                                            .average()
                                            .orElse(0))
                    .orElse(0.0);
        }

        /**
         * A wrong value spoils the predictions that it is used in, so until it is hidden, it
         * accounts for lesser misses near it.
         */
        private void explainAway(float[] chances, double[] odds) {
            double worstInRow = worst(judged, odds);
            for (int i : judged) {
                double rival = grid.isPresent() ? worst(around(grid.get(), i), odds) : worstInRow;
                chances[i] =
                        rival > odds[i] && damage[i] <= 0.5
                                ? (float) (chances[i] / (1 + rival))
                                : chances[i];
            }
        }

        private double worst(int[] among, double[] odds) {
            return Arrays.stream(among)
                    .filter(j -> damage[j] <= 0.5)
                    .mapToDouble(j -> odds[j])
                    .max()
                    .orElse(0);
        }

        /** Each value becomes the mixture of its being right and its being wrong. */
        Posterior report(Posterior solved, boolean repairs) {
            if (!solved.status().isUsable()) {
                return solved;
            }
            Prediction found = restoredOf(solved);
            for (int i : repairs ? judged : new int[0]) {
                boolean hidden = damage[i] > 0.5;
                float right = hidden ? values[i] : found.mean()[i];
                float change = (hidden ? found.mean()[i] : mean[i]) - right;
                float p = damage[i];
                found.mean()[i] = right + p * change;
                found.variance()[i] =
                        p * (1 - p) * change * change
                                + (hidden
                                        ? p * found.variance()[i]
                                        : p * variance[i] + (1 - p) * found.variance()[i]);
            }
            return solved.withDamage(damage, anomaly, found.mean(), found.variance());
        }
    }
}
