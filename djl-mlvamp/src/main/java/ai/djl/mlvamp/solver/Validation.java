package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * A test of a generator on examples that it has not seen, and the calibration that follows from it.
 * A picture's errors are in its own units, and any other's in each column's standard deviations. A
 * figure is NaN where nothing of its kind was hidden. Immutable.
 */
public final class Validation {

    /** About this share of data like the examples is reported to fit poorly. */
    private static final double FALSE_ALARMS = 0.005;

    private final DataDescription data;
    private final HoldOut heldOut;
    private final boolean[] exempt;
    private final long examples;
    private final List<Double> fitScores = new ArrayList<>();

    /** The same values, filled with their columns' means. */
    private final HoldOut ofMeans;

    private final DoubleSummaryStatistics labelsRight = new DoubleSummaryStatistics();
    private final DoubleSummaryStatistics commonestRight = new DoubleSummaryStatistics();

    /** Solves the masked examples, which behind a sensor are their measurements. */
    Validation(
            InverseProblem problem,
            ColumnMoments moments,
            HiddenGaps gaps,
            SolverOptions options,
            @Nullable Progress progress) {
        data = problem.prepared().data;
        examples = gaps.truths().stream().distinct().count();
        int[] heads = DataDescription.heads(problem.generator());

        float[] units = isPicture() ? Vectors.filled(heads.length, 1) : moments.spreads(1);
        exempt = new boolean[heads.length];
        for (int i = 0; i < heads.length; i++) {
            units[i] = heads[i] == Heads.NUMBER ? units[i] : Float.NaN;

            exempt[i] = heads[i] != Heads.NUMBER;
        }
        float[] means = Vectors.toFloats(moments.mean);
        int[] unseen = new int[heads.length];
        Arrays.fill(unseen, 1);
        List<HoldOut> own = new ArrayList<>();
        List<HoldOut> plain = new ArrayList<>();
        HoldOut.solve(
                problem,
                gaps.masked(),
                options,
                progress,
                (posterior, n) -> {
                    Measurement truth = gaps.truths().get(n);
                    int[] depths =
                            problem.prepared().isDirect()
                                    ? data.depths(gaps.masked().get(n).observed())
                                    : unseen;
                    own.add(
                            HoldOut.of(
                                    truth,
                                    depths,
                                    posterior.restored(),
                                    posterior.restoredStd(),
                                    units));
                    plain.add(HoldOut.of(truth, depths, means, units, units));
                    guessLabels(truth, depths, posterior.restored(), labelsRight);
                    guessLabels(truth, depths, means, commonestRight);
                    fitScores.add(posterior.solve().found().fit().score());
                });
        heldOut = HoldOut.join(own);
        ofMeans = HoldOut.join(plain);
    }

    /**
     * Tests a generator.
     *
     * @param examples rows of the data, which give each column's mean and spread
     * @param gaps rows that the generator was not fitted to
     * @throws IllegalArgumentException if the solver fails on most of them
     */
    public static Validation of(
            Generator generator,
            List<Measurement> examples,
            HiddenGaps gaps,
            SolverOptions options) {
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            return new Validation(problem, new ColumnMoments(examples), gaps, options, null);
        }
    }

    /** Returns the score of the hidden numbers, under the generator as it was tested. */
    public HoldOut.Score score() {
        return heldOut.score();
    }

    /**
     * Returns the score that the generator will have after {@link #calibrate}, or has if it came
     * with its factors.
     */
    public HoldOut.Score calibratedScore() {
        return data.factors.isPresent()
                ? score()
                : heldOut.crossFitted(half -> gapFactors(half)::at);
    }

    /**
     * Stores the threshold of a poor fit, and the factors that make the variances equal the squared
     * errors.
     *
     * @param fitted the tested generator, or that one fitted to more rows
     * @throws IllegalArgumentException if the tested one had such factors already
     */
    public Generator calibrate(Generator fitted) {
        if (data.factors.isPresent()) {
            throw new IllegalArgumentException(
                    "The generator's variances are calibrated already; use Calibrator, which starts"
                            + " afresh");
        }
        double high =
                fitScores.stream()
                        .sorted()
                        .toList()
                        .get((int) ((1 - FALSE_ALARMS) * fitScores.size()));
        // Few examples show little of the tail.
        float threshold = (float) Math.max(high * (1 + 50.0 / (double) examples), 1e-3);
        return fitted.calibrated(
                own -> own.withThreshold(threshold).withGapFactors(gapFactors(heldOut)));
    }

    /**
     * Stores the factors behind the tested sensor. A few rows with wide error bars can mislead
     * them, so they must help.
     */
    Calibrator.Result calibrateSensor(Generator tested, float fingerprint) {
        int[] unseen = new int[exempt.length];
        Arrays.fill(unseen, 1);
        HoldOut.Score before = score();
        HoldOut.Score after = heldOut.crossFitted(half -> half.fit(data.grid, exempt)::at);
        boolean helps = after.loss() < before.loss();
        float[] factors =
                helps
                        ? heldOut.fit(data.grid, exempt).at(unseen)
                        : Vectors.filled(unseen.length, 1);
        Generator calibrated =
                tested.calibrated(own -> own.withSensorFactors(fingerprint, factors));
        return new Calibrator.Result(
                calibrated, before, helps ? after : before, (int) examples, false);
    }

    /** Returns the error that each column's mean has on the same numbers. */
    public double meanRmse() {
        return ofMeans.score().rmse();
    }

    /** Returns the share of the hidden labels that were guessed right. */
    public double labelAccuracy() {
        return labelsRight.getSum() / (double) labelsRight.getCount();
    }

    /** Returns the share that each column's commonest label gets right. */
    public double commonestAccuracy() {
        return commonestRight.getSum() / (double) commonestRight.getCount();
    }

    /** Returns the figures of the calibrated generator in words. */
    @Override
    public String toString() {
        HoldOut.Score score = calibratedScore();
        StringJoiner parts = new StringJoiner("; ");
        if (score.count() > 0) {
            String rival =
                    isPicture()
                            ? " (the mean picture's"
                            : " standard deviations (the column mean's";
            parts.add(
                    String.format(
                            Locale.ROOT,
                            "RMSE %.3g%s is %.3g), 90%% intervals cover %.0f%%",
                            score.rmse(),
                            rival,
                            meanRmse(),
                            100 * score.coverage()));
        }
        if (labelsRight.getCount() > 0) {
            parts.add(
                    String.format(
                            Locale.ROOT,
                            "%.0f%% of labels right (the commonest label gets %.0f%%)",
                            100 * labelAccuracy(),
                            100 * commonestAccuracy()));
        }
        return parts.toString();
    }

    private boolean isPicture() {
        return data.grid.filter(shape -> shape.height() > 1).isPresent();
    }

    private Calibration.GapFactors gapFactors(HoldOut some) {
        return new Calibration.GapFactors(
                some.withHoles(false).fit(data.grid, exempt),
                some.withHoles(true).fit(data.grid, exempt));
    }

    /**
     * Counts 1 for each hidden label whose likeliest class is the true one, and 0 for each other.
     */
    private void guessLabels(
            Measurement truth, int[] depths, float[] chances, DoubleSummaryStatistics right) {
        for (int[] classes : data.columns.map(Columns::categories).orElse(List.of())) {
            if (classes.length > 1 && depths[classes[0]] > 0 && truth.observed()[classes[0]]) {
                int best = classes[0];
                for (int i : classes) {
                    best = chances[i] > chances[best] ? i : best;
                }
                right.accept(truth.values()[best]);
            }
        }
    }
}
