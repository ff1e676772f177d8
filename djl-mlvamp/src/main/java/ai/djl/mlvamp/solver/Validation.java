package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.data.Calibration;
import ai.djl.mlvamp.internal.data.DataDescription;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.table.ColumnMoments;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/**
 * A test of a generator that has a noise level for each column, on rows that it has not seen. A
 * figure is NaN where nothing of its kind was hidden. Immutable.
 */
public final class Validation {
    private static final int MOST_ROUNDS = 4;
    private static final double NEAR_ENOUGH = 0.015;
    private static final double LEAST_CHANGE = 0.03;
    private static final double MOST_CHANGE = 3;

    private final Generator generator;
    private final HeldOut heldOut;
    private final SolverOptions options;
    private final int[] heads;
    private final ColumnMoments moments;
    private final double factor;
    private final float threshold;
    private final List<List<HeldOut.Guess>> rows;
    private final List<HeldOut.Guess> numbers;

    private Validation(
            Generator generator,
            ColumnMoments moments,
            HeldOut heldOut,
            SolverOptions options,
            double factor) {
        this.generator = generator;
        this.heldOut = heldOut;
        this.options = options;
        this.moments = moments;
        this.factor = factor;
        heads = DataDescription.heads(generator);
        List<Posterior> results;
        try (InverseProblem problem = InverseProblem.builder(scaled(generator)).build()) {
            results = problem.solve(heldOut.masked, options);
        }
        rows = heldOut.guesses(results);
        if (2 * rows.size() <= results.size()) {
            throw new IllegalArgumentException(
                    "The solver failed on most held-out rows; look for huge values in the data");
        }
        numbers =
                rows.stream()
                        .flatMap(List::stream)
                        .filter(guess -> heads[guess.output()] == Heads.NUMBER)
                        .toList();
        threshold =
                HeldOut.threshold(
                        results.stream()
                                .filter(result -> result.status().isUsable())
                                .map(Posterior::fitScore)
                                .toList(),
                        heldOut.truths.stream().distinct().count());
    }

    /**
     * Validates a generator.
     *
     * @param examples rows of the data, which give each column's mean and spread
     * @param unseen rows that the generator was not fitted to; one may come several times
     * @param masked each of those, with some of its values hidden
     */
    public static Validation of(
            Generator generator,
            List<Measurement> examples,
            List<Measurement> unseen,
            List<Measurement> masked,
            SolverOptions options) {
        Checks.length("list of masked rows", masked.size(), unseen.size());
        Checks.length(
                "model's list of noise levels",
                new Calibration(generator).get(Calibration.Part.NOISE).length,
                generator.outputSize());
        return new Validation(
                generator,
                new ColumnMoments(examples),
                new HeldOut(List.copyOf(unseen), List.copyOf(masked)),
                options,
                1);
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
            Validation next =
                    new Validation(generator, moments, heldOut, options, latest.factor * change);
            if (next.score().loss() >= latest.score().loss()) {
                break;
            }
            latest = next;
        }
        return latest;
    }

    /**
     * Returns a generator with its noise scaled as in this test, and with the threshold of a poor
     * fit that the test found. It is the tested one, or that one fitted to more rows.
     */
    public Generator applyTo(Generator fitted) {
        return Calibration.with(scaled(fitted), Calibration.Part.THRESHOLD, threshold);
    }

    /**
     * Returns the error of the hidden numbers, in each column's standard deviations, and their
     * coverage.
     */
    public Calibrator.Score score() {
        return HeldOut.score(numbers, moments.spreads(1));
    }

    /** Returns the error that each column's mean has on the same numbers. */
    public double meanRmse() {
        return HeldOut.score(
                        numbers.stream()
                                .map(
                                        guess ->
                                                new HeldOut.Guess(
                                                        guess.output(),
                                                        guess.truth(),
                                                        moments.mean[guess.output()],
                                                        0))
                                .toList(),
                        moments.spreads(1))
                .rmse();
    }

    /** Returns the share of the hidden labels that were guessed right. */
    public double labelAccuracy() {
        return accuracy(HeldOut.Guess::mean);
    }

    /** Returns the share that each column's commonest label gets right. */
    public double commonestAccuracy() {
        return accuracy(guess -> moments.mean[guess.output()]);
    }

    /** Returns the figures in words. */
    @Override
    public String toString() {
        List<String> parts = new ArrayList<>();
        if (!numbers.isEmpty()) {
            parts.add(
                    String.format(
                            Locale.ROOT,
                            "RMSE %.3g standard deviations (the column mean's is %.3g), 90%%"
                                    + " intervals cover %.0f%%",
                            score().rmse(),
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

    private double accuracy(ToDoubleFunction<HeldOut.Guess> chance) {
        return rows.stream()
                .flatMap(
                        row ->
                                row.stream()
                                        .filter(guess -> heads[guess.output()] >= 0)
                                        .collect(
                                                Collectors.groupingBy(
                                                        guess -> heads[guess.output()]))
                                        .values()
                                        .stream())
                .mapToDouble(
                        classes ->
                                Collections.max(classes, Comparator.comparingDouble(chance))
                                        .truth())
                .average()
                .orElse(Double.NaN);
    }

    /**
     * Returns by how much the intervals would have to widen to hold nine numbers in ten. They never
     * narrow so far that the variance falls short of the squared error, on which samples rely.
     */
    private double shortfall() {
        double[] misses =
                numbers.stream()
                        .mapToDouble(
                                guess ->
                                        Math.abs(guess.mean() - guess.truth())
                                                / (guess.std() + Double.MIN_NORMAL))
                        .sorted()
                        .toArray();
        float[] units = moments.spreads(1);
        double variance =
                numbers.stream()
                        .mapToDouble(guess -> Math.pow(guess.std() / units[guess.output()], 2))
                        .average()
                        .orElseThrow();
        double least = Math.max(1 / MOST_CHANGE, Math.min(1, score().rmse() / Math.sqrt(variance)));
        return Math.max(
                least,
                Math.min(
                        MOST_CHANGE, misses[(int) (0.9 * misses.length)] / HeldOut.NINETY_PERCENT));
    }

    private Generator scaled(Generator fitted) {
        float[] noise = new Calibration(fitted).get(Calibration.Part.NOISE);
        Vectors.scale(noise, (float) factor, noise, noise.length);
        return Calibration.with(fitted, Calibration.Part.NOISE, noise);
    }
}
