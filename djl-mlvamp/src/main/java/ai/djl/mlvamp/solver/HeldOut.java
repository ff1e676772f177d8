package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.measure.Measurement;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Examples that a fit has not seen, with some values hidden to test it on. */
final class HeldOut {
    static final double NINETY_PERCENT = 1.645;

    /** About this share of data like the examples is reported to fit poorly. */
    private static final double FALSE_ALARMS = 0.005;

    /** A hidden value, and its estimate. */
    record Guess(int output, double truth, double mean, double std) {}

    final List<Measurement> truths;
    final List<Measurement> masked;

    HeldOut(List<Measurement> truths, List<Measurement> masked) {
        this.truths = truths;
        this.masked = masked;
    }

    /** Returns the guesses of each masked example that was solved, given their posteriors. */
    List<List<Guess>> guesses(List<Posterior> results) {
        List<List<Guess>> rows = new ArrayList<>();
        for (int r = 0; r < results.size(); r++) {
            float[] truth = truths.get(r).values();
            boolean[] known = truths.get(r).observed();
            boolean[] seen = masked.get(r).observed();
            float[] mean = results.get(r).restored();
            float[] std = results.get(r).restoredStd();
            if (results.get(r).status().isUsable()) {
                rows.add(
                        IntStream.range(0, truth.length)
                                .filter(i -> known[i] && !seen[i])
                                .mapToObj(i -> new Guess(i, truth[i], mean[i], std[i]))
                                .toList());
            }
        }
        return rows;
    }

    /** Scores some guesses. Errors are measured in the given unit of each output. */
    static Calibrator.Score score(List<Guess> guesses, float[] units) {
        return new Calibrator.Score(
                Math.sqrt(
                        guesses.stream()
                                .mapToDouble(
                                        guess ->
                                                Math.pow(
                                                        (guess.mean - guess.truth)
                                                                / units[guess.output],
                                                        2))
                                .average()
                                .orElse(Double.NaN)),
                guesses.stream()
                                .filter(
                                        guess ->
                                                Math.abs(guess.mean - guess.truth)
                                                        <= NINETY_PERCENT * guess.std)
                                .count()
                        / (double) guesses.size());
    }

    /** Returns the threshold of a poor fit, from the fit scores of so many distinct examples. */
    static float threshold(List<Double> scores, long examples) {
        double high =
                scores.stream().sorted().toList().get((int) ((1 - FALSE_ALARMS) * scores.size()));
        // Few examples show little of the tail.
        return (float) Math.max(high * (1 + 50.0 / (double) examples), 1e-3);
    }
}
