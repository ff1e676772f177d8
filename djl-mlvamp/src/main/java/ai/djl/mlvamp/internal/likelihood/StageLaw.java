package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.linalg.GaussHermite;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.model.Activation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.IntStream;

/**
 * What state evolution assumes of a linear stage's output u and its forward message r: r is a bias
 * plus N(0, spread²), and u is r plus N(0, variance). The bias sits here, with the activation,
 * since it is not rotation invariant.
 *
 * <p>Integrals are sums over cells, with two nodes that match each cell's mass, mean and variance.
 * Cells crowd around the activation's kinks, where a sharp message makes the integrand narrow.
 */
public final class StageLaw {

    private static final int MAX_BIASES = 64;
    private static final int MESSAGE_CELLS = 16;
    private static final double[] NOISE_EDGES = {-3, -2, -1, 0, 1, 2, 3};
    private static final int MAX_UNIT_KINDS = 8;
    private static final GaussHermite REVERSE_NOISE = new GaussHermite(9);

    /** The expected posterior variances on both sides of an activation. */
    public record Errors(double input, double output) {}

    private record Node(double x, double weight) {}

    private final double[] biases;
    private final double spread;
    private final double variance;

    /** Creates the law of a stage whose output has the given power, less its bias. */
    public StageLaw(float[] bias, double power, double variance) {
        this.variance = variance;
        double[] sorted = Vectors.toDoubles(bias);
        Arrays.sort(sorted);
        int groups = Math.min(MAX_BIASES, sorted.length);
        biases = new double[groups];
        for (int g = 0; g < groups; g++) {
            int from = g * sorted.length / groups;
            int to = (g + 1) * sorted.length / groups;
            biases[g] = Arrays.stream(sorted, from, to).average().orElseThrow();
        }
        spread = Math.sqrt(Math.max(power - variance, 1e-12 * variance));
    }

    double variance() {
        return variance;
    }

    /** Returns E g(r), for a g that changes quickly only near the given points. */
    double overMessage(List<Double> kinks, DoubleUnaryOperator g) {
        return messageNodes(kinks).stream()
                .mapToDouble(node -> node.weight() * g.applyAsDouble(node.x()))
                .sum();
    }

    /** Returns E f(u)². */
    public double outputPower(DenseLayer layer) {
        Moments f = new Moments();
        int[] units = kinds(layer);
        double sum = 0;
        for (int unit : units) {
            for (Node message : messageNodes(kinks(layer.functions[unit]))) {
                layer.estimators[unit].smooth(message.x(), variance, f);
                sum += message.weight() * (f.outputVariance() + f.outputMean() * f.outputMean());
            }
        }
        return sum / units.length;
    }

    /** Returns the error functions when f(u) is also seen in noise of the given precision. */
    public Errors errors(DenseLayer layer, double reversePrecision) {
        Moments moments = new Moments();
        int[] units = kinds(layer);
        double input = 0;
        double output = 0;
        double noiseSd = reversePrecision == 0 ? 0 : 1 / Math.sqrt(reversePrecision);
        double sd = Math.sqrt(variance);
        for (int unit : units) {
            Activation f = layer.functions[unit];
            for (Node message : messageNodes(kinks(f))) {
                SortedSet<Double> edges = new TreeSet<>();
                Arrays.stream(NOISE_EDGES).forEach(edge -> edges.add(message.x() + sd * edge));
                crowd(
                        edges,
                        f.kinks(),
                        reversePrecision == 0 ? sd : Math.max(Math.min(noiseSd, sd), sd / 100),
                        sd,
                        3);
                for (Node truth : cells(edges, new double[] {message.x()}, sd)) {
                    double value = f.value(truth.x());
                    for (int k = 0; k < REVERSE_NOISE.size(); k++) {
                        double weight =
                                message.weight()
                                        * truth.weight()
                                        * REVERSE_NOISE.weight(k)
                                        / units.length;
                        if (weight > 1e-9) {
                            layer.estimators[unit].belief(
                                    message.x(),
                                    1 / variance,
                                    value + noiseSd * REVERSE_NOISE.node(k),
                                    reversePrecision,
                                    moments);
                            input += weight * moments.inputVariance();
                            output += weight * moments.outputVariance();
                        }
                    }
                }
            }
        }
        return new Errors(input, output);
    }

    /** Returns one unit, or for a PReLU a few at evenly spaced quantiles of its leaks. */
    private static int[] kinds(DenseLayer layer) {
        if (layer.isUniform) {
            return new int[] {0};
        }
        List<Integer> order =
                IntStream.range(0, layer.outputs())
                        .boxed()
                        .sorted(Comparator.comparingDouble(unit -> layer.functions[unit].slope(-1)))
                        .toList();
        int count = Math.min(MAX_UNIT_KINDS, order.size());
        return IntStream.range(0, count)
                .map(k -> order.get((2 * k + 1) * order.size() / (2 * count)))
                .toArray();
    }

    private static List<Double> kinks(Activation f) {
        return f.isPiecewiseLinear() ? f.kinks() : List.of(0.0);
    }

    private List<Node> messageNodes(List<Double> kinks) {
        double low = biases[0] - 4 * spread;
        double range = biases[biases.length - 1] + 4 * spread - low;
        SortedSet<Double> edges = new TreeSet<>();
        for (int i = 1; i < MESSAGE_CELLS; i++) {
            edges.add(low + range * i / MESSAGE_CELLS);
        }
        crowd(edges, kinks, Math.min(Math.sqrt(variance), 1), range / 4, 2);
        return cells(edges, biases, spread);
    }

    /** Adds edges at each kink, and at geometrically growing distances from it. */
    private static void crowd(
            SortedSet<Double> edges,
            List<Double> kinks,
            double nearest,
            double farthest,
            double growth) {
        for (double kink : kinks) {
            edges.add(kink);
            for (double distance = nearest; distance < farthest; distance *= growth) {
                edges.add(kink - distance);
                edges.add(kink + distance);
            }
        }
    }

    /** Returns the nodes for an equal mixture of Gaussians with the given centres. */
    private static List<Node> cells(SortedSet<Double> edges, double[] centres, double sd) {
        List<Node> nodes = new ArrayList<>();
        edges.add(Double.POSITIVE_INFINITY);
        double low = Double.NEGATIVE_INFINITY;
        for (double high : edges) {
            double mass = 0;
            double first = 0;
            double second = 0;
            for (double centre : centres) {
                double a = Math.max((low - centre) / sd, -9);
                double b = Math.min((high - centre) / sd, 9);
                if (a < b) {
                    double share = Normal.cdf(b) - Normal.cdf(a);
                    double shift = sd * (Normal.density(a) - Normal.density(b));
                    double offset = centre - centres[0];
                    mass += share;
                    first += offset * share + shift;
                    double squares = share + a * Normal.density(a) - b * Normal.density(b);
                    second += offset * (offset * share + 2 * shift) + sd * sd * squares;
                }
            }
            if (mass > 1e-8) {
                double mean = Math.min(Math.max(centres[0] + first / mass, low), high);
                double cellSd =
                        Math.min(
                                Math.sqrt(
                                        Math.max(second / mass - first * first / (mass * mass), 0)),
                                (high - low) / 2);
                nodes.add(new Node(mean - cellSd, mass / (2 * centres.length)));
                nodes.add(new Node(mean + cellSd, mass / (2 * centres.length)));
            }
            low = high;
        }
        return nodes;
    }
}
