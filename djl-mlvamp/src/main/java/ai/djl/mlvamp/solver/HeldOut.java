package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.GapDepths;
import ai.djl.mlvamp.internal.calibration.VarianceFit;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleBinaryOperator;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What a model made of examples that it has not seen, when some of their values were hidden.
 * Immutable.
 */
final class HeldOut {

    static final double NINETY_PERCENT = 1.645;

    /** About this share of data like the examples is reported to fit poorly. */
    private static final double FALSE_ALARMS = 0.005;

    final DataDescription data;

    /** The numbers of each example that was solved, in their units. */
    final List<VarianceFit.Trial> trials = new ArrayList<>();

    /** For each trial, its example, and the chance that the model gave each class. */
    final List<Measurement> truths = new ArrayList<>();

    final List<float[]> estimates = new ArrayList<>();
    final List<boolean[]> masks = new ArrayList<>();
    private final List<Double> fitScores = new ArrayList<>();

    /** Solves the masked examples, or behind a sensor their measurements. */
    HeldOut(
            InverseProblem problem,
            List<Measurement> examples,
            List<Measurement> masked,
            float[] units,
            SolverOptions options,
            @Nullable Progress progress) {
        data = problem.prepared().data;
        int[] heads = DataDescription.heads(problem.generator());
        int block = options.batchSize() * options.threads();
        for (int first = 0; first < masked.size(); first += block) {
            List<Posterior> results =
                    problem.solve(
                            masked.subList(first, Math.min(masked.size(), first + block)),
                            options,
                            progress);
            for (int r = 0; r < results.size(); r++) {
                if (results.get(r).status().isUsable()) {
                    boolean[] seen =
                            problem.prepared().isDirect()
                                    ? masked.get(first + r).observed()
                                    : new boolean[units.length];
                    add(examples.get(first + r), seen, results.get(r), heads, units);
                }
            }
        }
        if (2 * trials.size() <= masked.size()) {
            throw new IllegalArgumentException(
                    "The solver failed on most held-out rows; look for huge values in the data, and"
                            + " check their units");
        }
    }

    private void add(
            Measurement truth, boolean[] seen, Posterior posterior, int[] heads, float[] units) {
        float[] values = truth.values();
        boolean[] known = truth.observed();
        float[] mean = posterior.restored();
        float[] variances = posterior.restoredStd();
        float[] errors = new float[mean.length];
        int[] scored =
                IntStream.range(0, mean.length)
                        .filter(i -> known[i] && !seen[i] && heads[i] == Heads.NUMBER)
                        .toArray();
        for (int i : scored) {
            errors[i] = (mean[i] - values[i]) / units[i];
            variances[i] = (float) Math.pow(variances[i] / units[i], 2);
        }
        trials.add(
                new VarianceFit.Trial(new GapDepths(seen, data.grid), scored, errors, variances));
        truths.add(truth);
        estimates.add(mean);
        masks.add(seen);
        fitScores.add(posterior.fitScore());
    }

    /**
     * Returns the trials with factors on their variances. Each half of the examples gets those that
     * the other half gave.
     */
    List<VarianceFit.Trial> crossFitted(
            Function<List<VarianceFit.Trial>, Function<GapDepths, float[]>> learner) {
        Map<Measurement, Boolean> halves = new HashMap<>();
        truths.forEach(truth -> halves.putIfAbsent(truth, halves.size() % 2 == 0));
        Map<Boolean, List<VarianceFit.Trial>> parts =
                IntStream.range(0, trials.size())
                        .boxed()
                        .collect(
                                Collectors.partitioningBy(
                                        n -> halves.getOrDefault(truths.get(n), true),
                                        Collectors.mapping(trials::get, Collectors.toList())));
        List<VarianceFit.Trial> scaled = new ArrayList<>();
        parts.forEach(
                (half, own) -> {
                    Function<GapDepths, float[]> factors =
                            learner.apply(parts.getOrDefault(!half, List.of()));
                    for (VarianceFit.Trial trial : own) {
                        float[] variances = trial.variances().clone();
                        Vectors.multiply(
                                variances,
                                variances,
                                factors.apply(trial.gaps()),
                                variances.length);
                        scaled.add(
                                new VarianceFit.Trial(
                                        trial.gaps(), trial.scored(), trial.errors(), variances));
                    }
                });
        return scaled;
    }

    static Calibrator.Score score(List<VarianceFit.Trial> trials) {
        return new Calibrator.Score(
                Math.sqrt(mean(trials, (error, variance) -> error * error)),
                mean(
                        trials,
                        (error, variance) ->
                                Math.abs(error) <= NINETY_PERCENT * Math.sqrt(variance) ? 1 : 0));
    }

    /** Returns the mean of a function of each scored value's error and variance. */
    static double mean(List<VarianceFit.Trial> trials, DoubleBinaryOperator function) {
        return each(trials, function).average().orElse(Double.NaN);
    }

    static DoubleStream each(List<VarianceFit.Trial> trials, DoubleBinaryOperator function) {
        return trials.stream()
                .flatMapToDouble(
                        trial ->
                                Arrays.stream(trial.scored())
                                        .mapToDouble(
                                                i ->
                                                        function.applyAsDouble(
                                                                trial.errors()[i],
                                                                trial.variances()[i])));
    }

    /** Returns the threshold of a poor fit. */
    float threshold() {
        double high =
                fitScores.stream()
                        .sorted()
                        .toList()
                        .get((int) ((1 - FALSE_ALARMS) * fitScores.size()));
        // Few examples show little of the tail.
        return (float)
                Math.max(high * (1 + 50.0 / (double) truths.stream().distinct().count()), 1e-3);
    }
}
