package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;

/**
 * The directions of a row's measurement that the solver's fit has absorbed. With F for the signal's
 * factors and G = A·F, they are the eigenvectors of the hat matrix G·Gᵀ / inflation. An eigenvalue
 * is the share of a miss along its direction that the fit removes.
 */
final class Leverage {
    /** More factors than this for each latent value are draws, and are pooled. */
    private static final int FACTORS_FOR_EACH = 4;

    private static final int MOST_FACTORS = 256;

    /** A direction with less leverage shows nearly all of its residual. */
    private static final double LEAST = 0.1;

    /** The number of directions. */
    final int count;

    /** The variance that the solver took the misses to have, over that of their noise. */
    final double inflation;

    private final List<float[]> factors;

    private final double[] shares;

    /** Each direction as a unit combination of the factors. */
    private final float[][] mixing;

    /** Each direction as a unit vector of whitened measured values. */
    private final float[][] directions;

    Leverage(Linearised sensor, Estimate estimate, double inflation, Workspace workspace) {
        this.inflation = inflation;
        boolean absorbs = sensor.count > 0 && Double.isFinite(inflation);
        int most = Math.min(MOST_FACTORS, FACTORS_FOR_EACH * estimate.latent().length);
        factors = absorbs ? pooled(estimate.factors(), most) : List.of();
        int rank = factors.size();
        int size = sensor.misses.length;
        float[][] seen = rank == 0 ? new float[0][] : sensor.apply(factors.toArray(float[][]::new));
        float[][] gram = rank == 0 ? seen : workspace.gram(seen, rank, size);
        double[] vectors = new double[rank * rank];
        for (int k = 0; k < rank; k++) {
            for (int j = 0; j <= k; j++) {
                vectors[k * rank + j] = gram[j][k] / inflation;
            }
        }
        // Products that overflow tell nothing, and LAPACK would refuse them.
        boolean finite = Arrays.stream(vectors).allMatch(Double::isFinite);
        shares = finite ? Lapack.eigen(vectors, rank) : new double[rank];
        count = (int) Arrays.stream(shares).filter(share -> share > LEAST).count();
        mixing = new float[count][];
        directions = new float[count][size];
        for (int k = 0; k < count; k++) {
            mixing[k] = Vectors.toFloats(Arrays.copyOfRange(vectors, k * rank, (k + 1) * rank));
            float unit = (float) (1 / Math.sqrt(shares[k] * inflation));
            for (int j = 0; j < rank; j++) {
                Vectors.addScaled(directions[k], unit * mixing[k][j], seen[j], size);
            }
        }
    }

    /** Adds factors together with random signs, which keeps their covariance on average. */
    private static List<float[]> pooled(List<float[]> factors, int most) {
        if (factors.size() <= most) {
            return factors;
        }
        RandomGenerator signs = new SplittableRandom(0);
        float[][] sums = new float[most][factors.get(0).length];
        for (int j = 0; j < factors.size(); j++) {
            Vectors.addScaled(
                    sums[j % most], signs.nextBoolean() ? 1 : -1, factors.get(j), sums[0].length);
        }
        return List.of(sums);
    }

    /** Takes the directions out of a vector, in place. */
    float[] remove(float[] measured) {
        for (float[] direction : directions) {
            Vectors.addScaled(
                    measured,
                    (float) -Vectors.dot(direction, measured),
                    direction,
                    measured.length);
        }
        return measured;
    }

    /** Does the same for copies of some vectors. */
    float[][] without(float[][] vectors) {
        float[][] copies = new float[vectors.length][];
        Arrays.setAll(copies, n -> remove(vectors[n].clone()));
        return copies;
    }

    /** Returns about the mean of a matrix's quadratic form over the directions, or 0 with none. */
    double along(UnaryOperator<float[][]> matrix) {
        if (count == 0) {
            return 0;
        }
        float[][] sums = new float[2][directions[0].length];
        for (int k = 0; k < count; k++) {
            Vectors.addScaled(
                    sums[k % 2], (float) Math.sqrt(shares[k]), directions[k], directions[k].length);
        }
        float[][] products = matrix.apply(sums);
        return (Vectors.dot(sums[0], products[0]) + Vectors.dot(sums[1], products[1]))
                / (Vectors.dot(sums[0], sums[0]) + Vectors.dot(sums[1], sums[1]));
    }

    /**
     * Returns the factors of what the signal's covariance gains if the misses have 1 + excess times
     * the variance that the solver took them to have: excess·F·Gᵀ·G·Fᵀ / inflation, as in a
     * sandwich estimator.
     */
    List<float[]> sandwich(double excess) {
        List<float[]> gained = new ArrayList<>();
        for (int k = 0; k < count; k++) {
            float[] factor = new float[factors.get(0).length];
            float size = (float) Math.sqrt(excess * Math.min(1, shares[k]));
            for (int j = 0; j < factors.size(); j++) {
                Vectors.addScaled(factor, size * mixing[k][j], factors.get(j), factor.length);
            }
            gained.add(factor);
        }
        return gained;
    }
}
