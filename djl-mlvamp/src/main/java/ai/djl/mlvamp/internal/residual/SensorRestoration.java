package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.residual.Explainer.Explanation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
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

    /** Misses this close to the solver's white noise hold nothing that it has not used. */
    private static final double LEAST_EXCESS = 0.5;

    private static final int MOST_SOLVES_AT_ONCE = 16;

    /**
     * A bounded picture's hole gains this many signal variances for each unit of residual level.
     */
    private static final double MISLEADING = 12;

    private final Residual residual;
    private final Workspace workspace;
    private final Explainer explainer;

    private final NativeFloats factors = new NativeFloats();

    SensorRestoration(Residual residual, Workspace workspace) {
        this.residual = residual;
        this.workspace = workspace;
        explainer = new Explainer(residual, workspace);
    }

    Restored restore(Observation row, Inference inference, List<Estimate> samples, long seed) {
        Estimate estimate = inference.estimate();
        Explanation found = explainer.explain(row, inference, seed);
        VarianceComponents levels = found.levels();
        float[] scale = Vectors.times((float) Math.sqrt(levels.residual()), found.scale());
        float[] credible =
                Vectors.times(
                        (float) Math.sqrt(residual.credible(levels.residual())), found.scale());
        RandomGenerator random = row.random(~seed);
        boolean isWhite = levels.excess() < LEAST_EXCESS;
        // A smooth residual has more variance along the fitted directions than white noise has.
        double excess =
                (levels.noise() + levels.residual() * found.along()) / found.fitted().inflation - 1;
        List<float[]> sandwich =
                !isWhite && excess > LEAST_EXCESS ? found.fitted().sandwich(excess) : List.of();
        Correlation correlation = residual.correlation;
        DataCovariance prior =
                new DataCovariance(
                        correlation, scale, credible, estimate, sandwich, factors, workspace);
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
                && explainer.knowsNoise(row)
                && (levels.noise() > 1 || (isWhite && row.likelihood.stated() != null))) {
            found.sensor().keepPreciseValues(estimate.signal(), restored, random);
        }
        return restored;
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
        float[] widening = widen(variance, prior.signalVariance, reached, found.levels());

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
                draws.stream().map(draw -> added(mean, Vectors.times(widening, draw))).toList(),
                found.advice());
    }

    /**
     * Widens the signal's variance in a bounded picture's holes, which the sensor does not reach,
     * by how far the residual can mislead it. Returns the factors on the standard deviations.
     */
    private float[] widen(
            float[] variance, float[] ofSignal, float[] reached, VarianceComponents levels) {
        double level = residual.credible(levels.residual()) * residual.sensedLevel();
        double misled = residual.widensSignal() ? MISLEADING * level : 0;
        float[] factors = Vectors.filled(variance.length, 1);
        for (int i = 0; i < variance.length; i++) {
            double more = Math.min(misled * ofSignal[i], residual.mostVariance(i) - variance[i]);
            if (reached[i] == 0 && more > 0 && variance[i] > 0) {
                factors[i] = (float) Math.sqrt(1 + more / variance[i]);
                variance[i] += (float) more;
            }
        }
        return factors;
    }

    /** Adds a centre to a deviation in place, within the output's range. */
    private float[] added(float[] centre, float[] deviation) {
        for (int i = 0; i < deviation.length; i++) {
            deviation[i] = residual.clamp(i, centre[i] + deviation[i]);
        }
        return deviation;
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
        UnaryOperator<float[][]> covariance = y -> sensor.apply(prior.times(sensor.adjoint(y)));
        float[][] solved = Krylov.solve(covariance, noise, sides, TOLERANCE * noise * sensor.count);
        float[][] estimates = prior.times(sensor.adjoint(solved));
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
