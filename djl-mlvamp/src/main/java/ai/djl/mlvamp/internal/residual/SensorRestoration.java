package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;

/**
 * Restores values that are seen through a sensor or in noise, by conditioning a Gaussian about the
 * signal: restored = signal + K·Aᵀ·(A·K·Aᵀ + noise·I)⁻¹·r. Conjugate gradients need only products
 * with A and Aᵀ. The estimator's errors on simulated data give both its variance and the joint
 * draws.
 */
final class SensorRestoration {

    /** Solves stop when their residual's variance is this share of the noise's. */
    private static final double TOLERANCE = 0.02;

    /** A variant of the operator replaces it only on this much evidence. */
    private static final double VARIANT_NATS = 5;

    /** A variant is weighed unless its deviance is this many times the operator's. */
    private static final double HOPELESS = 2;

    /** Misses this close to the solver's white noise hold nothing that it has not used. */
    private static final double LEAST_EXCESS = 0.5;

    private static final int MOST_SOLVES_AT_ONCE = 16;

    private record Candidate(Pipeline pipeline, String advice) {}

    private record Explanation(Linearised sensor, VarianceComponents levels, String advice) {}

    private final Residual residual;
    private final Workspace workspace;
    private final Pipeline pipeline;
    private final List<Candidate> variants = new ArrayList<>();
    private final Supplier<List<Pipeline>> rivals = new Lazy<>(this::compileRivals);
    private final NativeFloats factors = new NativeFloats();

    SensorRestoration(Residual residual, Workspace workspace) {
        this.residual = residual;
        this.workspace = workspace;
        Sensor sensor = residual.problem.sensor;
        pipeline =
                new Pipeline(
                        sensor.programs.isEmpty()
                                ? List.of(new Program.Builder(sensor.size, 0).build(Program.LATENT))
                                : sensor.programs,
                        workspace);
        if (sensor.operator != null) {
            for (OperatorMap.Variant variant : sensor.operator.map().variants()) {
                variants.add(
                        new Candidate(
                                new Pipeline(sensor.programsWith(variant.map()), workspace),
                                variant.advice()));
            }
        }
    }

    Restored restore(Observation row, Inference inference, List<Estimate> samples, long seed) {
        Estimate estimate = inference.estimate();
        float[] scale = residual.sensedScale(estimate.signal());
        Function<Pipeline, Linearised> at =
                sensor ->
                        new Linearised(
                                sensor,
                                residual.problem.stated,
                                row,
                                inference.noise().plain(),
                                estimate.signal());
        Linearised own = at.apply(pipeline);
        double inflation = inflation(row, inference.noise());
        Leverage fitted = new Leverage(own, estimate.factors(), inflation, workspace);
        double along = fitted.along(residualThrough(own, scale));
        Explanation found =
                explain(own, at, sensor -> levels(sensor, fitted, along, row, scale, seed));
        Vectors.scale(scale, (float) Math.sqrt(found.levels().residual()), scale, scale.length);
        RandomGenerator random = row.random(~seed);
        boolean isWhite = found.levels().excess() < LEAST_EXCESS;
        // A smooth residual has more variance along the fitted directions than white noise has.
        double excess =
                (found.levels().noise() + found.levels().residual() * along) / inflation - 1;
        List<float[]> sandwich =
                isWhite || !(excess > LEAST_EXCESS) ? List.of() : fitted.sandwich(excess);
        DataCovariance prior =
                new DataCovariance(
                        residual.correlation, scale, estimate, sandwich, factors, workspace);
        Restored restored;
        if (isWhite) {
            List<float[]> draws = new ArrayList<>();
            for (Estimate sample : samples) {
                draws.add(added(estimate.signal(), prior.draw(sample.signal(), random)));
            }
            restored =
                    new Restored(
                            estimate.signal().clone(), prior.variance(), draws, found.advice());
        } else {
            restored = conditioned(inference, samples, found, prior, random);
        }
        // A noise too small for conjugate gradients in floats was taken to be larger, and a route's
        // Gaussian may be wider than the noise.
        boolean direct =
                residual.problem.sensor.programs.isEmpty() && !row.likelihood.hasSignAmbiguity();
        if (direct
                && knowsNoise(row)
                && (found.levels().noise() > 1 || (isWhite && row.likelihood.stated() != null))) {
            found.sensor().keepPreciseValues(estimate.signal(), restored, random);
        }
        return restored;
    }

    private boolean knowsNoise(Observation row) {
        return row.likelihood.stated() != null || residual.problem.stated.density().isPresent();
    }

    private Restored conditioned(
            Inference inference,
            List<Estimate> samples,
            Explanation found,
            DataCovariance prior,
            RandomGenerator random) {
        int probes = residual.correlation.drawsForVariance();
        List<float[]> simulated = new ArrayList<>();
        for (int n = 0; n < probes; n++) {
            simulated.add(prior.draw(random));
        }
        float[] reached =
                found.sensor()
                        .adjoint(new float[][] {found.sensor().fill(random::nextGaussian)})[0]
                        .clone();
        float[] before = pooledSquares(simulated, reached);
        float[] mean =
                added(
                        inference.estimate().signal(),
                        subtractEstimates(found, prior, simulated, random));
        float[] after = pooledSquares(simulated, reached);
        float[] variance = prior.variance();
        for (int i = 0; i < variance.length; i++) {
            // The prior's variance is known, so the few draws need tell only the share that is
            // left.
            variance[i] *= before[i] > 0 ? after[i] / before[i] : 1;
        }

        List<float[]> draws =
                samples.stream().map(sample -> prior.draw(sample.signal(), random)).toList();
        for (int first = 0; first < draws.size(); first += MOST_SOLVES_AT_ONCE) {
            subtractEstimates(
                    found,
                    prior,
                    draws.subList(first, Math.min(draws.size(), first + MOST_SOLVES_AT_ONCE)),
                    random);
        }
        return new Restored(
                mean,
                variance,
                draws.stream().map(draw -> added(mean, draw)).toList(),
                found.advice());
    }

    private List<Pipeline> compileRivals() {
        Sensor sensor = residual.problem.sensor;
        return Objects.requireNonNull(sensor.operator).map().rivals().stream()
                .map(rival -> new Pipeline(sensor.programsWith(rival), workspace))
                .toList();
    }

    /** Adds a centre to a deviation in place, within the output's range. */
    private float[] added(float[] centre, float[] deviation) {
        for (int i = 0; i < deviation.length; i++) {
            deviation[i] = residual.clamp(i, centre[i] + deviation[i]);
        }
        return deviation;
    }

    /** Returns the operator, or the variant of it, and the levels that best explain a row. */
    private Explanation explain(
            Linearised own,
            Function<Pipeline, Linearised> at,
            Function<Linearised, VarianceComponents> learn) {
        Explanation plain = new Explanation(own, learn.apply(own), "");
        Explanation best = plain;
        double toBeat = own.cost(plain.levels()) - VARIANT_NATS;
        for (Candidate variant : variants) {
            Linearised other = at.apply(variant.pipeline());
            if (Vectors.squaredDistance(other.misses, own.misses) > 1
                    && other.deviance < HOPELESS * own.deviance) {
                VarianceComponents levels = learn.apply(other);
                if (other.cost(levels) < toBeat) {
                    toBeat = other.cost(levels);
                    best = new Explanation(other, levels, variant.advice());
                }
            }
        }
        if (!best.equals(plain)) {
            for (Pipeline rival : rivals.get()) {
                Linearised other = at.apply(rival);
                if (other.cost(learn.apply(other)) < toBeat) {
                    best = plain;
                }
            }
        }
        return best;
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
        return stated != null
                ? noise.dispersion() / stated.ofSensor
                : row.knowsNoise()
                        ? noise.dispersion()
                        : noise.dispersion() / noise.plain().dispersion();
    }

    /** Returns the product with the residual's covariance, as a sensor sees it. */
    private UnaryOperator<float[][]> residualThrough(Linearised sensor, float[] scale) {
        return y ->
                sensor.apply(
                        DataCovariance.residualTimes(
                                residual.correlation, scale, sensor.adjoint(y)));
    }

    /**
     * Learns the levels outside the fitted directions, where the misses would pass for having no
     * residual (restricted maximum likelihood). Every call for a row gets the same probes, so that
     * their costs can be compared.
     */
    private VarianceComponents levels(
            Linearised sensor,
            Leverage fitted,
            double along,
            Observation row,
            float[] scale,
            long seed) {
        RandomGenerator random = row.random(seed).split();
        boolean known = knowsNoise(row);
        UnaryOperator<float[][]> matrix = residualThrough(sensor, scale);
        return VarianceComponents.learn(
                y -> Arrays.stream(matrix.apply(y)).map(fitted::remove).toArray(float[][]::new),
                along,
                fitted.remove(sensor.misses.clone()),
                () -> fitted.remove(sensor.fill(() -> random.nextBoolean() ? 1 : -1)),
                sensor.count - fitted.count,
                !known,
                !known || residual.isExpected());
    }

    /**
     * Measures some deviations with fresh noise, and takes from each its estimate. Returns the
     * estimate for the row's own misses, which shares their products.
     */
    private static float[] subtractEstimates(
            Explanation found,
            DataCovariance prior,
            List<float[]> deviations,
            RandomGenerator random) {
        Interrupts.check();
        Linearised sensor = found.sensor();
        double noise = found.levels().noise();
        int count = deviations.size();
        float[][] sides =
                Arrays.copyOf(sensor.apply(deviations.toArray(float[][]::new)), count + 1);
        for (int n = 0; n < count; n++) {
            Vectors.addScaled(
                    sides[n],
                    (float) Math.sqrt(noise),
                    sensor.fill(random::nextGaussian),
                    sides[n].length);
        }
        sides[count] = sensor.misses;
        float[][] estimates =
                prior.times(
                        sensor.adjoint(
                                Krylov.solve(
                                        y -> sensor.apply(prior.times(sensor.adjoint(y))),
                                        noise,
                                        sides,
                                        TOLERANCE * noise * sensor.count)));
        for (int n = 0; n < count; n++) {
            Vectors.addScaled(deviations.get(n), -1, estimates[n], estimates[n].length);
        }
        return estimates[count];
    }

    /** Values that the sensor reaches pool only with each other, and so do the rest. */
    private float[] pooledSquares(List<float[]> vectors, float[] reached) {
        float[][] squares = new float[2][reached.length];
        for (float[] vector : vectors) {
            for (int i = 0; i < reached.length; i++) {
                squares[reached[i] == 0 ? 0 : 1][i] += vector[i] * vector[i];
            }
        }
        float[] pooled = residual.correlation.pooled(squares[0]);
        float[] seen = residual.correlation.pooled(squares[1]);
        for (int i = 0; i < reached.length; i++) {
            pooled[i] = reached[i] == 0 ? pooled[i] : seen[i];
        }
        return pooled;
    }
}
