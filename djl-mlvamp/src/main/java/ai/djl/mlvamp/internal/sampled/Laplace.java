package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The posterior of a row's problem, linearised about a point. Its precision is I + Jᵀ·W·J, for the
 * Jacobian J and the likelihood's curvature W. It holds until the pipeline's next pass.
 */
final class Laplace {

    /** Above this many latent values, a full matrix costs more than the passes. */
    static final int MOST_LATENT = 256;

    private static final long MOST_JACOBIAN_VALUES = 1 << 25;

    /** Float products can leave the curvature indefinite by about this share of its diagonal. */
    private static final double JITTER = 1e-5;

    /** The spacing in log t of the integral that gives a logarithm. */
    private static final double SPACING = 0.5;

    /**
     * The posterior, the draws that some perturbations give under it, and the posterior about a
     * mean, with W times a factor.
     */
    record Whole(
            Gaussian belief,
            List<float[]> draws,
            BiFunction<float[], Double, Gaussian> reweighted) {}

    private final Observation row;
    private final Pipeline pipeline;
    private final float[] point;

    /** √W. */
    private final float[] root;

    Laplace(Observation row, Noise noise, float[] point, Pipeline pipeline) {
        this.row = row;
        this.point = point;
        this.pipeline = pipeline;
        float[] u = pipeline.forward(new float[][] {point}, row.condition)[0];
        root = new float[u.length];
        row.differentiate(noise, u, new float[u.length], root);
    }

    /** Returns whether a problem's whole Jacobian is affordable. */
    static boolean isAffordable(Problem problem) {
        int size = problem.network.latent.size();
        return size <= MOST_LATENT && (long) size * problem.sensor.size <= MOST_JACOBIAN_VALUES;
    }

    /**
     * Takes the whole Jacobian in the coordinates that an earlier Gaussian whitens. There the
     * precision is near the identity, so floats suffice however sharp it is. Returns null if the
     * arithmetic fails.
     */
    @Nullable Whole whole(Gaussian earlier, List<PerturbedMode> draws, Workspace workspace) {
        int size = point.length;
        float[][] directions =
                Arrays.stream(earlier.root()).map(Vectors::toFloats).toArray(float[][]::new);
        float[][] slopes = pipeline.pushforwardAll(size, k -> directions[k]);
        double[][] forces = new double[draws.size()][size];
        for (int n = 0; n < forces.length; n++) {
            PerturbedMode draw = draws.get(n);
            float[] push = Vectors.times(root, draw.signs);
            Arrays.setAll(
                    forces[n],
                    k -> Vectors.dot(slopes[k], push) + Vectors.dot(directions[k], draw.centre));
        }
        for (float[] slope : slopes) {
            row.whiten(root, slope);
        }
        float[][] ofData = workspace.gram(slopes, size, root.length);
        float[][] ofPrior = workspace.gram(directions, size, size);
        double[][] factor = factor(ofData, 1, ofPrior, size);
        if (factor == null) {
            return null;
        }
        Gaussian belief = earlier.updated(point, factor);
        List<float[]> linear = new ArrayList<>();
        for (double[] force : forces) {
            linear.add(Vectors.plus(point, 1, belief.unwhiten(Cholesky.solveLower(factor, force))));
        }
        return new Whole(
                belief,
                linear,
                (mean, weight) -> {
                    double[][] other = factor(ofData, weight, ofPrior, size);
                    return earlier.updated(mean, other == null ? factor : other);
                });
    }

    private static double @Nullable [][] factor(
            float[][] ofData, double weight, float[][] ofPrior, int size) {
        double[][] factor = new double[size][size];
        for (int k = 0; k < size; k++) {
            for (int j = k; j < size; j++) {
                factor[k][j] = (j == k ? 1 + JITTER : 1) * (weight * ofData[k][j] + ofPrior[k][j]);
            }
        }
        return Cholesky.factorise(factor, size) ? factor : null;
    }

    /**
     * Estimates the precision's log determinant as vᵀ·log(I + M)·v for random signs v, by some
     * steps of Lanczos quadrature (Ubaru, Chen and Saad, 2017). That is the integral from 0 to 1 of
     * (|v|² − vᵀ·(I + t·M)⁻¹·v) / t.
     */
    double logDeterminant(int steps) {
        // Every problem has the same signs, so that much of the error cancels in a comparison.
        RandomGenerator random = new SplittableRandom(0);
        float[] probe = new float[point.length];
        for (int i = 0; i < probe.length; i++) {
            probe[i] = random.nextBoolean() ? 1 : -1;
        }
        float[] weight = Vectors.times(root, root);
        Krylov.Lanczos lanczos = new Krylov.Lanczos(probe);
        for (int step = 0; step < steps; step++) {
            float[] change = pipeline.pushforward(new float[][] {lanczos.next().clone()}, 1)[0];
            lanczos.step(
                    pipeline.pullback(new float[][] {Vectors.times(weight, change)}, 1)[0].clone());
        }
        double sum = 0;
        for (double t = Math.exp(-SPACING / 2);
                t * lanczos.reach() > 1e-4;
                t *= Math.exp(-SPACING)) {
            sum += SPACING * (probe.length - lanczos.quadratic(t));
        }
        return sum;
    }
}
