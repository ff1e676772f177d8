package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.residual.Residual;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration.GapFactors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.VarianceFactors;
import com.google.errorprone.annotations.FormatMethod;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.stream.IntStream;

/**
 * A test of a generator on examples that it has not seen, and the calibration that follows from it.
 * A picture's errors are in its own units, and any other's in each column's standard deviations. A
 * figure is NaN where nothing of its kind was hidden. Immutable.
 */
public final class Validation {

    /** About this share of data like the examples is reported to fit poorly. */
    private static final double FALSE_ALARMS = 0.005;

    private final DataDescription data;
    private final boolean isDirect;
    private final boolean followsSignal;
    private final HoldOut heldOut = new HoldOut();

    private long examples;
    private final List<Double> fitScores = new ArrayList<>();

    /** The same values, filled with their columns' means. */
    private final HoldOut ofMeans = new HoldOut();

    /** Each value's unit, which is NaN for a class. */
    private final float[] units;

    private final float[] means;

    private final DoubleSummaryStatistics labelsRight = new DoubleSummaryStatistics();
    private final DoubleSummaryStatistics commonestRight = new DoubleSummaryStatistics();

    Validation(InverseProblem problem, ColumnMoments moments) {
        data = problem.prepared().data;
        isDirect = problem.prepared().isDirect();
        followsSignal = new Residual(problem.prepared()).followsSignal();

        means = Vectors.toFloats(moments.mean);
        int[] heads = DataDescription.heads(problem.generator());
        units = isPicture() ? Vectors.filled(heads.length, 1) : moments.spreads(1);
        for (int i = 0; i < heads.length; i++) {
            units[i] = heads[i] == Heads.NUMBER ? units[i] : Float.NaN;
        }
    }

    /** Solves the masked examples, which behind a sensor are their measurements. */
    Validation test(InverseProblem problem, HiddenGaps gaps, ExamplePass pass) {
        examples += gaps.truths().stream().distinct().count();
        pass.solve(problem, gaps.masked(), (found, n) -> add(gaps, n, found));
        return this;
    }

    private void add(HiddenGaps gaps, int n, Posterior found) {
        Measurement truth = gaps.truths().get(n);
        int[] depths = isDirect ? data.depths(gaps.masked().get(n).observed()) : unseen();
        heldOut.add(truth, depths, found.restored(), found.restoredStd(), units);
        ofMeans.add(truth, depths, means, units, units);
        guessLabels(truth, depths, found.restored(), labelsRight);
        guessLabels(truth, depths, means, commonestRight);
        fitScores.add(found.solve().found().fit().score());
    }

    /** Returns the depths behind a sensor, where no value is seen. */
    private int[] unseen() {
        return IntStream.generate(() -> 1).limit(units.length).toArray();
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
        return of(Map.of(generator, gaps), examples, options);
    }

    /**
     * Does the same for several fits of one model, each with the gaps of its own fold, and pools
     * the tests.
     */
    public static Validation of(
            Map<Generator, HiddenGaps> folds, List<Measurement> examples, SolverOptions options) {
        Validation all = null;
        for (Map.Entry<Generator, HiddenGaps> fold : folds.entrySet()) {
            try (InverseProblem problem = InverseProblem.builder(fold.getKey()).build()) {
                all = all == null ? new Validation(problem, new ColumnMoments(examples)) : all;
                all.test(problem, fold.getValue(), new ExamplePass(options, null));
            }
        }
        return Objects.requireNonNull(all, "There is no fold");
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
        List<Double> rising = fitScores.stream().sorted().toList();
        double high = rising.get((int) ((1 - FALSE_ALARMS) * rising.size()));
        // Few examples show little of the tail.
        float threshold = (float) Math.max(high * (1 + 50.0 / (double) examples), 1e-3);
        return fitted.calibrated(
                own ->
                        own.withThreshold(threshold)
                                .withGapFactors(gapFactors(heldOut))
                                .withUnevenResidual(followsSignal));
    }

    /**
     * Stores the factors behind the tested sensor. A few rows with wide error bars can mislead
     * them, so they must help.
     */
    Calibrator.Result calibrateSensor(Generator tested, float fingerprint, HoldOut.Score before) {
        HoldOut.Score after = heldOut.crossFitted(half -> factors(half)::at);
        boolean helps = after.loss() < score().loss();
        float[] factors = helps ? factors(heldOut).at(unseen()) : Vectors.filled(units.length, 1);
        Generator calibrated =
                tested.calibrated(
                        own ->
                                own.withSensorFactors(fingerprint, factors)
                                        .withUnevenResidual(followsSignal));
        return new Calibrator.Result(
                calibrated, before, helps ? after : score(), (int) examples, false);
    }

    /**
     * Returns a geometric mean of the errors in holes and in scattered gaps, in which the holes
     * count four times. In a plain mean, their larger errors would hide the others altogether.
     */
    public double balancedRmse() {
        double inHoles = heldOut.withHoles(true).score().rmse();
        return Math.pow(inHoles, 0.8) * Math.pow(heldOut.withHoles(false).score().rmse(), 0.2);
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
            String unit = isPicture() ? "" : " standard deviations";
            String rival = isPicture() ? "mean picture" : "column mean";

            parts.add(
                    format(
                                    "RMSE %.3g%s (the %s's is %.3g), ",
                                    score.rmse(), unit, rival, meanRmse())
                            + format("90%% intervals cover %.0f%%", 100 * score.coverage()));
        }
        if (labelsRight.getCount() > 0) {

            String rival = format("the commonest label gets %.0f%%", 100 * commonestAccuracy());
            parts.add(format("%.0f%% of labels right (%s)", 100 * labelAccuracy(), rival));
        }
        return parts.toString();
    }

    @FormatMethod
    private static String format(String form, Object... values) {
        return String.format(Locale.ROOT, form, values);
    }

    private boolean isPicture() {
        return data.grid.filter(shape -> shape.height() > 1).isPresent();
    }

    private GapFactors gapFactors(HoldOut some) {
        return new GapFactors(factors(some.withHoles(false)), factors(some.withHoles(true)));
    }

    private VarianceFactors factors(HoldOut some) {
        return some.fit(data.grid, units);
    }

    /**
     * Counts 1 for each hidden label whose likeliest class is the true one, and 0 for each other.
     */
    private void guessLabels(
            Measurement truth, int[] depths, float[] chances, DoubleSummaryStatistics right) {
        for (int[] classes : data.columns.map(Columns::categories).orElse(List.of())) {
            if (classes.length > 1 && depths[classes[0]] > 0 && truth.isObserved(classes[0])) {
                int best = Indices.best(classes.length, k -> chances[classes[k]]);
                right.accept(truth.value(classes[best]));
            }
        }
    }
}
