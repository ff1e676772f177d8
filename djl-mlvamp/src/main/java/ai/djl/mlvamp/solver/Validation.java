package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.Calibration;
import ai.djl.mlvamp.internal.calibration.ColumnMoments;
import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.Marginal;
import ai.djl.mlvamp.internal.calibration.VarianceFactors;
import ai.djl.mlvamp.internal.calibration.VarianceFit;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A test of a generator on examples that it has not seen, with some of their values hidden. A
 * figure is NaN where nothing of its kind was hidden. Immutable.
 */
public final class Validation {

    private static final int MOST_ROUNDS = 4;
    private static final double NEAR_ENOUGH = 0.015;
    private static final double LEAST_CHANGE = 0.03;
    private static final double MOST_CHANGE = 3;

    /** What is tested, and on what. */
    private record Setup(
            Generator generator,
            ColumnMoments moments,
            List<Measurement> unseen,
            List<Measurement> masked,
            SolverOptions options,
            @Nullable Progress progress) {}

    private final Setup setup;
    private final double noiseFactor;
    private final HeldOut heldOut;

    /** The factors on the variances, if they were learned. */
    private final @Nullable VarianceFactors factors;

    private final List<VarianceFit.Trial> trials;

    private Validation(Setup setup, double noiseFactor, HeldOut heldOut, boolean learnsFactors) {
        this.setup = setup;
        this.noiseFactor = noiseFactor;
        this.heldOut = heldOut;
        factors = learnsFactors ? learn(heldOut.trials) : null;
        trials = learnsFactors ? heldOut.crossFitted(half -> learn(half)::under) : heldOut.trials;
    }

    /**
     * Validates a generator.
     *
     * @param generator the model to test
     * @param examples rows of the data, which give each column's mean and spread
     * @param unseen rows that the generator was not fitted to; one may come several times
     * @param masked each of those, with some of its values hidden
     * @param options how to solve
     * @return the test's figures
     */
    public static Validation of(
            Generator generator,
            List<Measurement> examples,
            List<Measurement> unseen,
            List<Measurement> masked,
            SolverOptions options) {
        Checks.length("list of masked rows", masked.size(), unseen.size());
        return of(generator, new ColumnMoments(examples), unseen, masked, options, null);
    }

    static Validation of(
            Generator generator,
            ColumnMoments moments,
            List<Measurement> unseen,
            List<Measurement> masked,
            SolverOptions options,
            @Nullable Progress progress) {
        return run(
                new Setup(
                        generator,
                        moments,
                        List.copyOf(unseen),
                        List.copyOf(masked),
                        options,
                        progress),
                1);
    }

    private static Validation run(Setup setup, double noiseFactor) {
        try (InverseProblem problem =
                InverseProblem.builder(scaled(setup.generator(), noiseFactor)).build()) {
            return new Validation(
                    setup,
                    noiseFactor,
                    new HeldOut(
                            problem,
                            setup.unseen(),
                            setup.masked(),
                            units(problem.prepared().data, setup.moments()),
                            setup.options(),
                            setup.progress()),
                    false);
        }
    }

    /**
     * A picture's errors are in its own units, and any other's in each column's standard
     * deviations.
     */
    static float[] units(DataDescription data, ColumnMoments moments) {
        return isPicture(data) ? Vectors.filled(moments.mean.length, 1) : moments.spreads(1);
    }

    /**
     * Returns the test with factors on the variances, by position and by depth in a gap, that make
     * them equal the squared errors. Its figures give each half of the examples the factors that
     * the other half showed.
     *
     * @return the test, whose {@link #applyTo} stores the factors
     * @throws IllegalArgumentException if the generator already has such factors
     */
    public Validation withVariancesScaled() {
        if (heldOut.data.gapFactors.isPresent()) {
            throw new IllegalArgumentException(
                    "The generator's variances are calibrated already; use Calibrator, which starts"
                            + " afresh");
        }
        return new Validation(setup, noiseFactor, heldOut, true);
    }

    /** Returns the test with the noise scaled by one factor, so that 90% intervals hold. */
    public Validation withNoiseScaled() {
        Validation latest = this;
        for (int round = 1;
                round < MOST_ROUNDS && Math.abs(latest.score().coverage() - 0.9) > NEAR_ENOUGH;
                round++) {
            double change = latest.shortfall();
            if (Math.abs(change - 1) < LEAST_CHANGE) {
                break;
            }
            Validation next = run(setup, latest.noiseFactor * change);
            if (next.score().loss() >= latest.score().loss()) {
                break;
            }
            latest = next;
        }
        return latest;
    }

    /**
     * Returns a generator with its noise and its variances scaled as in this test, and with the
     * threshold of a poor fit that the test found. It is the tested one, or that one fitted to more
     * rows.
     */
    public Generator applyTo(Generator fitted) {
        Generator tested =
                Calibration.with(
                        scaled(fitted, noiseFactor),
                        Calibration.Part.THRESHOLD,
                        heldOut.threshold());
        return factors == null
                ? tested
                : Calibration.with(tested, Calibration.Part.GAPS, factors.values());
    }

    /** Returns the error of the hidden numbers, and their coverage. */
    public Calibrator.Score score() {
        return HeldOut.score(trials);
    }

    /**
     * Returns the hidden numbers' squared error over their reported variance.
     *
     * @return 1 for error bars that are right, and more for those that are too narrow
     */
    public double errorOverVariance() {
        return HeldOut.mean(trials, (error, variance) -> error * error)
                / HeldOut.mean(trials, (error, variance) -> variance);
    }

    /** Returns the error that each column's mean has on the same numbers. */
    public double meanRmse() {
        float[] units = units(heldOut.data, setup.moments());
        return Math.sqrt(
                IntStream.range(0, heldOut.trials.size())
                        .boxed()
                        .flatMapToDouble(
                                r -> {
                                    float[] truth = heldOut.truths.get(r).values();
                                    return Arrays.stream(heldOut.trials.get(r).scored())
                                            .mapToDouble(
                                                    i ->
                                                            Math.pow(
                                                                    (truth[i]
                                                                                    - setup
                                                                                            .moments()
                                                                                            .mean[
                                                                                            i])
                                                                            / units[i],
                                                                    2));
                                })
                        .average()
                        .orElse(Double.NaN));
    }

    /** Returns the share of the hidden labels that were guessed right. */
    public double labelAccuracy() {
        return accuracy(heldOut.estimates::get);
    }

    /** Returns the share that each column's commonest label gets right. */
    public double commonestAccuracy() {
        float[] shares = Vectors.toFloats(setup.moments().mean);
        return accuracy(row -> shares);
    }

    /** Returns the figures in words. */
    @Override
    public String toString() {
        List<String> parts = new ArrayList<>();
        if (!Double.isNaN(score().rmse())) {
            parts.add(
                    String.format(
                            Locale.ROOT,
                            "RMSE %.3g%s is %.3g), 90%% intervals cover %.0f%%",
                            score().rmse(),
                            isPicture(heldOut.data)
                                    ? " (the mean picture's"
                                    : " standard deviations (the column mean's",
                            meanRmse(),
                            100 * score().coverage()));
        }
        if (!Double.isNaN(labelAccuracy())) {
            parts.add(
                    String.format(
                            Locale.ROOT,
                            "%.0f%% of labels right (the commonest label gets %.0f%%)",
                            100 * labelAccuracy(),
                            100 * commonestAccuracy()));
        }
        return String.join("; ", parts);
    }

    private static boolean isPicture(DataDescription data) {
        return data.grid.filter(shape -> shape.height() > 1).isPresent();
    }

    /** Classes get no factors, and nor does a mapped column, whose ties would not survive one. */
    private VarianceFactors learn(List<VarianceFit.Trial> some) {
        int size = setup.generator().outputSize();
        VarianceFactors learned = VarianceFit.ofGaps(some, heldOut.data.grid, size);
        Set<Integer> mapped = Marginal.stored(setup.generator()).keySet();
        IntStream.range(0, size)
                .filter(i -> !heldOut.data.isNumber(i) || mapped.contains(i))
                .forEach(learned::exempt);
        return learned;
    }

    private double accuracy(IntFunction<float[]> chances) {
        List<int[]> categories = heldOut.data.columns.map(Columns::categories).orElse(List.of());
        return IntStream.range(0, heldOut.truths.size())
                .boxed()
                .flatMapToDouble(
                        r -> {
                            Measurement truth = heldOut.truths.get(r);
                            float[] chance = chances.apply(r);
                            return categories.stream()
                                    .filter(
                                            classes ->
                                                    classes.length > 1
                                                            && !heldOut.masks.get(r)[classes[0]]
                                                            && truth.observed()[classes[0]])
                                    .mapToDouble(
                                            classes ->
                                                    truth.values()[
                                                            Arrays.stream(classes)
                                                                    .reduce(
                                                                            classes[0],
                                                                            (best, i) ->
                                                                                    chance[i]
                                                                                                    > chance[
                                                                                                            best]
                                                                                            ? i
                                                                                            : best)]);
                        })
                .average()
                .orElse(Double.NaN);
    }

    /**
     * Returns by how much the intervals would have to widen to hold nine numbers in ten. They never
     * narrow so far that the variance falls short of the squared error, on which samples rely.
     */
    private double shortfall() {
        double[] misses =
                HeldOut.each(
                                trials,
                                (error, variance) ->
                                        Math.abs(error) / (Math.sqrt(variance) + Double.MIN_NORMAL))
                        .sorted()
                        .toArray();
        double least = Math.max(1 / MOST_CHANGE, Math.min(1, Math.sqrt(errorOverVariance())));
        return Math.max(
                least,
                Math.min(
                        MOST_CHANGE, misses[(int) (0.9 * misses.length)] / HeldOut.NINETY_PERCENT));
    }

    private static Generator scaled(Generator fitted, double factor) {
        if (factor == 1) {
            return fitted;
        }
        float[] noise = new Calibration(fitted).get(Calibration.Part.NOISE);
        Vectors.scale(noise, (float) factor, noise, noise.length);
        return Calibration.with(fitted, Calibration.Part.NOISE, noise);
    }
}
