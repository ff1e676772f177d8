package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The distinct modes that a row's runs have found, the best first. */
final class Modes {
    private static final double NEGLIGIBLE_NATS = 7;

    private final List<Inference> modes = new ArrayList<>();
    private final Inference first;
    private int steps;

    /** Starts from one run. Every run must have been tested, which gives its evidence. */
    Modes(Inference first) {
        this.first = first;
        add(first);
    }

    /**
     * Adds a run's mode, or merges it with one that it meets. Returns whether it met the best so
     * far.
     */
    boolean add(Inference run) {
        steps += run.steps();
        boolean confirms = !modes.isEmpty() && meet(run, best());
        modes.add(run);
        modes.sort(Comparator.comparingDouble(mode -> -mode.logEvidence()));
        for (int k = modes.size() - 1; k > 0; k--) {
            Inference own = modes.get(k);
            if (!(gap(k) > -NEGLIGIBLE_NATS)
                    || modes.subList(0, k).stream().anyMatch(better -> meet(better, own))) {
                modes.remove(k);
            }
        }
        return confirms;
    }

    /** Returns the run with the most weight. */
    Inference best() {
        return modes.get(0);
    }

    /** Gives the best run the moments of the whole mixture, and draws from it. Call it once. */
    Inference merge(int count, RandomGenerator random) {
        List<float[]> draws = new ArrayList<>();
        for (int n = 0; n < count; n++) {
            Inference mode = pick(random);
            draws.add(mode.draws().isEmpty() ? mode.belief().draw(random) : mode.draws().get(n));
        }
        double[] weights = weights();
        if (weights.length > 1) {
            List<Estimate> parts =
                    IntStream.range(0, weights.length)
                            .mapToObj(k -> modes.get(k).estimate().withWeight(weights[k]))
                            .toList();
            best().setModes(parts).setEstimate(() -> Estimate.mix(parts, true));
        }
        return best().setDraws(draws)
                .setTrace(first.trace())
                .setWork(first.iterations(), steps, best().converged())
                .setLogEvidence(best().logEvidence() - Math.log(weights[0]));
    }

    /** Returns the log density, less (d / 2)·log 2π, with each mode wider by a factor. */
    ToDoubleFunction<float[]> logDensity(double width) {
        double[] heights = weights();
        for (int k = 0; k < heights.length; k++) {
            Gaussian belief = modes.get(k).belief();
            heights[k] =
                    Math.log(heights[k])
                            - belief.logDeterminant() / 2
                            - belief.mean.length * Math.log(width);
        }
        return point -> {
            double sum = 0;
            for (int k = 0; k < heights.length; k++) {
                Gaussian belief = modes.get(k).belief();
                double term =
                        heights[k]
                                - belief.squaredDistance(Vectors.plus(point, -1, belief.mean))
                                        / (2 * width * width);
                sum = k == 0 ? term : term + Logistic.softplus(sum - term);
            }
            return sum;
        };
    }

    /** Draws a run, by its weight. */
    Inference pick(RandomGenerator random) {
        return modes.size() == 1
                ? best()
                : modes.get(Vectors.place(weights(), random.nextDouble()));
    }

    private double[] weights() {
        double[] logs = new double[modes.size()];
        Arrays.setAll(logs, this::gap);
        return Vectors.softmax(logs);
    }

    private double gap(int k) {
        return k == 0 ? 0 : modes.get(k).logEvidence() - modes.get(0).logEvidence();
    }

    /** Two modes meet if either's mean is a typical draw of the other. */
    private static boolean meet(Inference one, Inference other) {
        float[] gap = Vectors.plus(one.belief().mean, -1, other.belief().mean);
        return Math.min(one.belief().squaredDistance(gap), other.belief().squaredDistance(gap))
                < gap.length + 1;
    }
}
