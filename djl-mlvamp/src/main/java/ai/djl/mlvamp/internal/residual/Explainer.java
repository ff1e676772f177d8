package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;

/**
 * Finds what best explains a row's misses behind a sensor or a noise: the residual's shape and
 * level, the noise's level, and the operator or a variant of it. One object serves one thread.
 */
final class Explainer {
    /** A variant of the operator replaces it only on this much evidence. */
    private static final double VARIANT_NATS = 5;

    /** A variant is weighed unless its deviance is this many times the operator's. */
    private static final double HOPELESS = 2;

    /**
     * One account of the misses.
     *
     * @param scale the residual's standard deviations, before its level
     * @param along that residual's variance along the fitted directions, over the noise's
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Explanation(
            Linearised sensor,
            Leverage fitted,
            float[] scale,
            double along,
            VarianceComponents levels,
            String advice) {
        double cost() {
            return sensor.cost(levels);
        }
    }

    private record Candidate(Pipeline pipeline, String advice) {}

    private final Residual residual;
    private final Workspace workspace;
    private final Pipeline pipeline;
    private final List<Candidate> variants = new ArrayList<>();
    private final Supplier<List<Pipeline>> rivals = new Lazy<>(this::compileRivals);

    Explainer(Residual residual, Workspace workspace) {
        this.residual = residual;
        this.workspace = workspace;
        Sensor sensor = residual.problem.sensor;
        List<Program> identity = List.of(new Program.Builder(sensor.size, 0).build(Program.LATENT));
        pipeline = new Pipeline(sensor.programs.isEmpty() ? identity : sensor.programs, workspace);
        if (sensor.operator != null) {
            for (OperatorMap.Variant variant : sensor.operator.map().variants()) {
                Pipeline other = new Pipeline(sensor.programsWith(variant.map()), workspace);
                variants.add(new Candidate(other, variant.advice()));
            }
        }
    }

    Explanation explain(Observation row, Inference inference, long seed) {
        Estimate estimate = inference.estimate();
        Noise noise = inference.noise().plain();
        Function<Pipeline, Linearised> at =
                sensor -> new Linearised(sensor, residual.problem, row, noise, estimate.signal());
        Linearised own = at.apply(pipeline);
        Leverage fitted = new Leverage(own, estimate, inflation(row, inference.noise()), workspace);
        float[] even = residual.sensedScale(estimate.signal());
        Explanation plain = learn(own, fitted, even, "", row, seed);
        if (residual.isUneven()) {
            float[] scale = Vectors.times(even, Unevenness.behindSensor(estimate.signalVariance()));
            Explanation uneven = learn(own, fitted, scale, "", row, seed);
            plain = uneven.cost() < plain.cost() ? uneven : plain;
        }
        Explanation best = null;
        double toBeat = plain.cost() - VARIANT_NATS;
        for (Candidate variant : variants) {
            Linearised sensor = at.apply(variant.pipeline());
            if (Vectors.squaredDistance(sensor.misses, own.misses) > 1
                    && sensor.deviance < HOPELESS * own.deviance) {
                Explanation other = learn(sensor, fitted, plain.scale, variant.advice(), row, seed);
                if (other.cost() < toBeat) {
                    toBeat = other.cost();
                    best = other;
                }
            }
        }
        if (best == null) {
            return plain;
        }
        for (Pipeline rival : rivals.get()) {
            if (learn(at.apply(rival), fitted, plain.scale, "", row, seed).cost() < toBeat) {
                return plain;
            }
        }
        return best;
    }

    boolean knowsNoise(Observation row) {
        return row.likelihood.stated() != null || residual.problem.stated.density().isPresent();
    }

    /**
     * Learns the levels outside the fitted directions, since inside them the misses would pass for
     * having no residual (restricted maximum likelihood). Every call for a row gets the same
     * probes, so that their costs can be compared.
     */
    private Explanation learn(
            Linearised sensor,
            Leverage fitted,
            float[] scale,
            String advice,
            Observation row,
            long seed) {
        RandomGenerator random = row.random(seed).split();
        boolean known = knowsNoise(row);
        UnaryOperator<float[][]> covariance =
                y ->
                        sensor.apply(
                                DataCovariance.residualTimes(
                                        residual.correlation, scale, sensor.adjoint(y)));
        double along = fitted.along(covariance);
        VarianceComponents levels =
                VarianceComponents.learn(
                        // On both sides, or rounding makes the product unsymmetric, and Lanczos
                        // diverges.
                        y -> fitted.without(covariance.apply(fitted.without(y))),
                        along,
                        fitted.remove(sensor.misses.clone()),
                        () -> fitted.remove(sensor.fill(() -> random.nextBoolean() ? 1 : -1)),
                        sensor.count - fitted.count,
                        !known,
                        !known || residual.isExpected());
        return new Explanation(sensor, fitted, scale, along, levels, advice);
    }

    /**
     * Returns the variance that the solver took the misses to have, over that of their noise.
     * Cross-entropy allows for their correlation already.
     */
    private static double inflation(Observation row, Noise noise) {
        if (row.likelihood.kind() == Likelihood.Kind.BERNOULLI) {
            return Double.POSITIVE_INFINITY;
        }
        StatedNoise stated = row.likelihood.stated();
        if (stated != null) {
            return noise.dispersion() / stated.ofSensor;
        }
        return noise.dispersion() / (row.knowsNoise() ? 1 : noise.plain().dispersion());
    }

    private List<Pipeline> compileRivals() {
        Sensor sensor = residual.problem.sensor;
        return Objects.requireNonNull(sensor.operator).map().rivals().stream()
                .map(rival -> new Pipeline(sensor.programsWith(rival), workspace))
                .toList();
    }
}
