package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Recognises an activation that is spelt out as several elementwise nodes, in whatever order.
 *
 * <p>The nodes are compared with each candidate at fixed probes, and then on both sides of every
 * point where one of them changes sign, bends or switches, so that nothing hides between probes.
 */
final class Recognition {

    /** The result is gain·function(input) + offset. */
    record Match(Variable input, Activation function, double gain, double offset) {}

    private static final int MAX_STEPS = 32;
    private static final int MAX_PROBES = 2000;
    private static final int HALVINGS = 60;
    private static final double ANCHOR = 8;

    /** Past this, an exponential overflows in the original too. */
    private static final double OVERFLOW = 88;

    /** Allows for constants that are rounded to a few digits. */
    private static final double GELU_TOLERANCE = 1e-3;

    private static final double TOLERANCE = 1e-5;

    private static final List<Double> PROBES =
            DoubleStream.concat(
                            IntStream.rangeClosed(-100, 100).mapToDouble(i -> i * 0.0803),
                            DoubleStream.of(12, 25, 70, 300, 1e4, 1e6)
                                    .flatMap(x -> DoubleStream.of(-x, x)))
                    .boxed()
                    .toList();

    private static final List<Activation> PLAIN =
            ActivationTable.ALL.stream()
                    .filter(kind -> kind.parameters().isEmpty())
                    .map(kind -> Activations.parse(kind.name()).orElseThrow())
                    .toList();

    private final Variable input;

    /** The results of the steps, each after its operands; the last is the function's. */
    private final List<Variable> results;

    private final Budget budget;

    private Recognition(Variable input, List<Variable> results, Budget budget) {
        this.input = input;
        this.results = results;
        this.budget = budget;
    }

    /** Tries each variable that a result is a function of alone, from the nearest. */
    static Optional<Match> of(Variable result, Budget budget) {
        Deque<Variable> passed = new ArrayDeque<>();
        Set<Variable> frontier = new LinkedHashSet<>(List.of(result));
        while (passed.size() < MAX_STEPS) {
            Variable latest = Collections.max(frontier, Comparator.comparingInt(v -> v.depth));
            if (latest.step == null) {
                break;
            }
            frontier.remove(latest);
            frontier.addAll(Variable.among(latest.step.operands()));
            passed.addFirst(latest);
            Variable first = frontier.iterator().next();
            if (frontier.size() == 1 && first.isResolved()) {
                Optional<Match> match = new Recognition(first, List.copyOf(passed), budget).best();
                if (match.isPresent()) {
                    return match;
                }
            }
        }
        return Optional.empty();
    }

    private Optional<Match> best() {
        boolean compares = results.stream().anyMatch(result -> step(result).compares());
        Map<Double, Double> known = new HashMap<>();
        DoubleUnaryOperator f = x -> known.computeIfAbsent(x, at -> apply(results.size() - 1, at));
        Match best = null;
        double least = Double.POSITIVE_INFINITY;
        for (Activation candidate : candidates(f)) {
            double anchor = candidate.value(ANCHOR) == candidate.value(0) ? -ANCHOR : ANCHOR;
            double gain =
                    (float)
                            ((f.applyAsDouble(anchor) - f.applyAsDouble(0))
                                    / (candidate.value(anchor) - candidate.value(0)));
            Match match =
                    new Match(
                            input, candidate, gain, f.applyAsDouble(0) - gain * candidate.value(0));
            double tolerance =
                    !compares && candidate.name().startsWith("gelu") ? GELU_TOLERANCE : TOLERANCE;
            double error = error(match, f, PROBES, tolerance);
            // Of two that fit to rounding, the earlier is the simpler.
            if (error < Math.min(tolerance, least - 1e-6)
                    && error(match, f, closerProbes(), tolerance) < tolerance) {
                best = match;
                least = error;
            }
        }
        return Optional.ofNullable(best);
    }

    private List<Activation> candidates(DoubleUnaryOperator f) {
        List<Activation> candidates = new ArrayList<>(PLAIN);
        double gain = (f.applyAsDouble(ANCHOR) - f.applyAsDouble(0)) / ANCHOR;
        float leak = (float) ((f.applyAsDouble(0) - f.applyAsDouble(-ANCHOR)) / ANCHOR / gain);
        float alpha = (float) (leak * ANCHOR / -Math.expm1(-ANCHOR));
        if (Float.isFinite(alpha)) {
            candidates.addAll(List.of(Activations.leakyRelu(leak), Activations.elu(alpha)));
        }
        Set<Double> bounds =
                new TreeSet<>(List.of(Double.NEGATIVE_INFINITY, Double.POSITIVE_INFINITY));
        results.stream()
                .map(Recognition::step)
                .filter(Variable.Step::compares)
                .flatMap(step -> step.operands().stream())
                .filter(Double.class::isInstance)
                .limit(4)
                .forEach(bound -> bounds.add((Double) bound));
        bounds.forEach(
                low ->
                        bounds.stream()
                                .filter(high -> low < high)
                                .forEach(high -> candidates.add(Activations.clip(low, high))));
        return candidates;
    }

    /** Returns the worst miss, or the first that is past the tolerance. */
    private static double error(
            Match match, DoubleUnaryOperator f, Collection<Double> probes, double tolerance) {
        double worst = probes.size() > MAX_PROBES ? Double.POSITIVE_INFINITY : 0;
        for (double x : probes) {
            double y = f.applyAsDouble(x);
            if (Double.isFinite(y) || Math.abs(x) < OVERFLOW) {
                // In floats, as the match will run, so that a large gain and offset cannot cancel.
                float value = (float) match.function().value(x);
                float ours = (float) match.gain() * value + (float) match.offset();
                double unit =
                        Math.min(Math.abs(match.gain()) * (1 + Math.abs(value)), 1 + Math.abs(y));
                worst = Math.max(worst, Math.abs(y - ours) / unit);
            }
            if (!(worst < tolerance)) {
                return Double.POSITIVE_INFINITY;
            }
        }
        return worst;
    }

    /** Each step's crossings become probes for the later steps, which so cannot hide a notch. */
    private NavigableSet<Double> closerProbes() {
        NavigableSet<Double> probes = new TreeSet<>(PROBES);
        for (int i = 0; i < results.size(); i++) {
            int at = i;
            Variable.Step step = step(results.get(i));
            addCrossings(probes, x -> apply(at, x));
            step.levels().forEach(level -> addCrossings(probes, x -> operands(at, x)[0] - level));
            if (step.operands().size() == 2) {
                addCrossings(probes, x -> operands(at, x)[0] - operands(at, x)[1]);
            }
        }
        return probes;
    }

    private static void addCrossings(NavigableSet<Double> probes, DoubleUnaryOperator g) {
        List<Double> sorted = List.copyOf(probes);
        double[] signs =
                sorted.stream().mapToDouble(x -> Math.signum(g.applyAsDouble(x))).toArray();
        for (int i = 1; i < sorted.size() && probes.size() <= MAX_PROBES; i++) {
            double low = sorted.get(i - 1);
            double high = sorted.get(i);
            if (Math.abs(signs[i] - signs[i - 1]) > 0) {
                for (int n = 0; n < HALVINGS; n++) {
                    double middle = (low + high) / 2;
                    if (Math.signum(g.applyAsDouble(middle)) == signs[i - 1]) {
                        low = middle;
                    } else {
                        high = middle;
                    }
                }
                probes.addAll(List.of(low, high));
            }
        }
    }

    private double apply(int last, double x) {
        return step(results.get(last)).function().applyAsDouble(operands(last, x));
    }

    /** Runs the steps before one, and returns its operands. */
    private double[] operands(int last, double x) {
        budget.work(4L * (last + 1));
        double[] values = new double[last + 1];
        double[] operands = {};
        for (int i = 0; i <= last; i++) {
            Variable.Step step = step(results.get(i));
            operands = new double[step.operands().size()];
            for (int k = 0; k < operands.length; k++) {
                Object operand = step.operands().get(k);
                operands[k] =
                        operand instanceof Variable earlier
                                ? (earlier.equals(input) ? x : values[results.indexOf(earlier)])
                                : (Double) operand;
            }
            values[i] = step.function().applyAsDouble(operands);
        }
        return operands;
    }

    private static Variable.Step step(Variable result) {
        return Objects.requireNonNull(result.step);
    }
}
