package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.problem.Convergence;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The distinct modes that a row's runs have found, the best first. */
final class Mixture {
    private static final double NEGLIGIBLE_NATS = 7;

    private record Entry(Mode mode, Supplier<Double> bound) {}

    private final ToDoubleFunction<Fit> evidence;
    private final List<Entry> entries = new ArrayList<>();
    private final int iterations;
    private int steps;

    /** Starts from one mode. Its evidence bound is not worked out unless another comes. */
    Mixture(Mode first, ToDoubleFunction<Fit> evidence) {
        this.evidence = evidence;
        iterations = first.fit().convergence().iterations();
        add(first);
    }

    /** Adds a mode, or merges it with one that it meets. Returns whether it met the best so far. */
    boolean add(Mode mode) {
        steps += mode.fit().convergence().steps();
        boolean confirms = !entries.isEmpty() && meet(mode, best());
        entries.add(new Entry(mode, new Lazy<>(() -> evidence.applyAsDouble(mode.fit()))));
        entries.sort(Comparator.comparing(entry -> -entry.bound().get()));
        for (int k = entries.size() - 1; k > 0; k--) {
            Entry entry = entries.get(k);
            if (!(gap(entry) > -NEGLIGIBLE_NATS)
                    || entries.subList(0, k).stream()
                            .anyMatch(better -> meet(better.mode(), entry.mode()))) {
                entries.remove(k);
            }
        }
        return confirms;
    }

    /** Returns the mode with the most weight. */
    Mode best() {
        return entries.get(0).mode();
    }

    /** Returns the mixture's moments, with the noise and the convergence of its best mode. */
    Inference inference(List<float[]> draws) {
        double[] weights = weights();
        List<Estimate> parts =
                entries.stream().map(entry -> entry.mode().estimate().get()).toList();
        Fit best = best().fit();
        return new Inference(
                Estimate.mix(parts, weights, true),
                best.noise(),
                new Convergence(
                        iterations,
                        steps,
                        best.convergence().converged(),
                        best.convergence().rough()),
                IntStream.range(0, weights.length)
                        .mapToObj(k -> new Inference.Component(weights[k], parts.get(k)))
                        .toList(),
                draws,
                List.of(),
                () -> entries.get(0).bound().get() - Math.log(weights[0]));
    }

    /** Returns the log density, less (d / 2)·log 2π, with each mode wider by a factor. */
    ToDoubleFunction<float[]> logDensity(double width) {
        double[] weights = weights();
        List<LatentBelief> beliefs =
                entries.stream().map(entry -> entry.mode().fit().belief()).toList();
        double[] heights =
                IntStream.range(0, weights.length)
                        .mapToDouble(
                                k ->
                                        Math.log(weights[k])
                                                - beliefs.get(k).spread.logDeterminant() / 2
                                                - beliefs.get(k).mean.length * Math.log(width))
                        .toArray();
        return point -> {
            float[] gap = new float[point.length];
            double sum = Double.NEGATIVE_INFINITY;
            for (int k = 0; k < heights.length; k++) {
                Vectors.combine(gap, 1, point, -1, beliefs.get(k).mean, gap.length);
                double term =
                        heights[k]
                                - beliefs.get(k).spread.squaredDistance(gap) / (2 * width * width);
                sum = k == 0 ? term : term + Logistic.softplus(sum - term);
            }
            return sum;
        };
    }

    /** Draws a mode, by its weight. */
    Mode pick(RandomGenerator random) {
        double[] weights = weights();
        int k = 0;
        for (double left = weights.length == 1 ? 0 : random.nextDouble() - weights[0];
                left > 0 && k + 1 < weights.length; ) {
            left -= weights[++k];
        }
        return entries.get(k).mode();
    }

    private double[] weights() {
        double[] weights = entries.stream().mapToDouble(entry -> Math.exp(gap(entry))).toArray();
        double total = Arrays.stream(weights).sum();
        return Arrays.stream(weights).map(weight -> weight / total).toArray();
    }

    private double gap(Entry entry) {
        return entry.equals(entries.get(0))
                ? 0
                : entry.bound().get() - entries.get(0).bound().get();
    }

    /** Two modes meet if either's mean is a typical draw of the other. */
    private static boolean meet(Mode one, Mode other) {
        LatentBelief a = one.fit().belief();
        LatentBelief b = other.fit().belief();
        float[] gap = a.mean.clone();
        Vectors.addScaled(gap, -1, b.mean, gap.length);
        return Math.min(a.spread.squaredDistance(gap), b.spread.squaredDistance(gap))
                < gap.length + 1;
    }
}
