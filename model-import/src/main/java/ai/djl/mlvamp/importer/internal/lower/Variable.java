package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.ToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A tensor that depends on the input.
 *
 * <p>It also knows itself as a scalar function of each tensor that it came from by elementwise
 * steps, sampled at fixed probes. An activation that is spelt out as several nodes, in whatever
 * order, is recognised by those samples.
 */
final class Variable {

    private static final int MAX_ANCESTORS = 24;
    private static final double TOLERANCE = 1e-3;
    private static final double[] PROBES =
            DoubleStream.concat(
                            IntStream.rangeClosed(-100, 100).mapToDouble(i -> i * 0.0803),
                            DoubleStream.of(-300, -70, -25, -12, 12, 25, 70, 300))
                    .toArray();

    /** This variable's values when an earlier one takes the probes' values. */
    @SuppressWarnings("ArrayRecordComponent") // private, and never compared
    private record Ancestor(Variable variable, double[] samples) {}

    private final long[] shape;
    private final @Nullable Flow flow;
    private final String origin;

    /** Nearest first, starting with this variable itself. */
    private final List<Ancestor> ancestors = new ArrayList<>();

    Variable(Flow flow) {
        this(flow.shape, flow, "");
    }

    private Variable(long[] shape, @Nullable Flow flow, String origin) {
        this.shape = shape;
        this.flow = flow;
        this.origin = origin;
        ancestors.add(new Ancestor(this, PROBES));
    }

    /**
     * Returns an elementwise function of variables and numbers.
     *
     * @param operands each a variable or a {@link Double}
     * @param known the result as a flow, if that is plain to see
     * @return nothing if the variables have no common ancestor
     */
    static Optional<Variable> derive(
            List<Object> operands,
            ToDoubleFunction<double[]> function,
            @Nullable Flow known,
            Node node,
            Budget budget) {
        Variable first =
                operands.stream()
                        .filter(Variable.class::isInstance)
                        .map(Variable.class::cast)
                        .findFirst()
                        .orElseThrow();
        List<Ancestor> shared = new ArrayList<>();
        for (Ancestor candidate : first.ancestors) {
            List<double[]> columns = new ArrayList<>();
            operands.forEach(
                    operand -> samples(operand, candidate.variable()).ifPresent(columns::add));
            if (columns.size() == operands.size() && shared.size() < MAX_ANCESTORS) {
                budget.work(8L * PROBES.length * columns.size());
                double[] samples = new double[PROBES.length];
                Arrays.setAll(
                        samples,
                        p ->
                                function.applyAsDouble(
                                        columns.stream()
                                                .mapToDouble(column -> column[p])
                                                .toArray()));
                shared.add(new Ancestor(candidate.variable(), samples));
            }
        }
        if (shared.isEmpty()) {
            return Optional.ofNullable(known).map(Variable::new);
        }
        Variable result =
                new Variable(
                        first.shape,
                        known != null ? known : recognise(shared, budget),
                        node.toString());
        result.ancestors.addAll(shared);
        return Optional.of(result);
    }

    long[] shape() {
        return shape;
    }

    boolean isResolved() {
        return flow != null;
    }

    Flow flow() {
        if (flow == null) {
            throw new Refusal(
                    "the elementwise function that ends at "
                            + origin
                            + " is none of our activations ("
                            + Activations.spellings()
                            + ")");
        }
        return flow;
    }

    private static Optional<double[]> samples(Object operand, Variable ancestor) {
        if (operand instanceof Variable variable) {
            return variable.ancestors.stream()
                    .filter(own -> own.variable() == ancestor)
                    .findFirst()
                    .map(Ancestor::samples);
        }
        double[] constant = new double[PROBES.length];
        Arrays.fill(constant, (Double) operand);
        return Optional.of(constant);
    }

    /** Looks for gain·f(ancestor) + offset among the activations f. */
    private static @Nullable Flow recognise(List<Ancestor> ancestors, Budget budget) {
        for (Ancestor ancestor : ancestors) {
            Flow input = ancestor.variable().flow;
            double[] y = ancestor.samples();
            int zero = 100;
            double leak = (y[0] - y[zero]) / (y[zero] - y[2 * zero]);
            List<Activation> candidates =
                    new ArrayList<>(
                            List.of(
                                    Activations.GELU,
                                    Activations.GELU_TANH,
                                    Activations.SILU,
                                    Activations.SIGMOID,
                                    Activations.SOFTPLUS,
                                    Activations.elu(1),
                                    Activations.RELU));
            if (Double.isFinite(leak)) {
                candidates.add(Activations.leakyRelu((float) leak));
            }
            Fit best =
                    candidates.stream()
                            .map(f -> Fit.of(f, y))
                            .min(Comparator.comparingDouble(Fit::error))
                            .orElseThrow();
            if (input != null && best.error() < TOLERANCE) {
                Flow output = input.activated(best.function(), budget);
                return output.with(
                        output.shape,
                        output.map.rescaled(i -> best.gain(), i -> best.offset(), budget));
            }
        }
        return null;
    }

    private record Fit(Activation function, double gain, double offset, double error) {

        /** Matches two probes, and measures the worst miss at the others. */
        static Fit of(Activation f, double[] samples) {
            double gain =
                    (float) ((samples[200] - samples[100]) / (f.value(PROBES[200]) - f.value(0)));
            double offset = samples[100] - gain * f.value(0);
            double error = 0;
            for (int p = 0; p < PROBES.length; p++) {
                double value = f.value(PROBES[p]);
                error =
                        Math.max(
                                error,
                                Math.abs((samples[p] - offset) / gain - value)
                                        / (1 + Math.abs(value)));
            }
            return new Fit(f, gain, offset, Double.isNaN(error) ? Double.POSITIVE_INFINITY : error);
        }
    }
}
