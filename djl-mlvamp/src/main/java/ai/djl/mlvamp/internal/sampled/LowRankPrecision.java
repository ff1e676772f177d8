package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_SKETCHES;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Spread;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * A precision as its ridge c and the newest sketches S. By Woodbury's identity the covariance is (I
 * − Sᵀ·(c·I + S·Sᵀ)⁻¹·S) / c, so the cost is linear in the latent's size.
 */
final class LowRankPrecision implements Precision, Spread {

    private final int size;
    private final float[][] sketches = new float[MOST_SKETCHES][];
    private final double[] roots = new double[MOST_SKETCHES];
    private final double[][] gram = new double[MOST_SKETCHES][MOST_SKETCHES];
    private final double[][] upper = new double[MOST_SKETCHES][MOST_SKETCHES];
    private int added;
    private int rank;
    private double ridge;

    LowRankPrecision(int size) {
        this.size = size;
    }

    @Override
    public void update(double factor, double weight, float[]... fresh) {
        Arrays.setAll(roots, k -> roots[k] * Math.sqrt(factor));
        for (float[] sketch : fresh) {
            int at = added++ % MOST_SKETCHES;
            rank = Math.min(added, MOST_SKETCHES);
            sketches[at] = Arrays.copyOf(sketch, size);
            roots[at] = Math.sqrt(weight);
            for (int k = 0; k < rank; k++) {
                gram[Math.min(k, at)][Math.max(k, at)] = Vectors.dot(sketches[k], sketch);
            }
        }
    }

    @Override
    public boolean factorise(double newRidge) {
        ridge = newRidge;
        for (int k = 0; k < rank; k++) {
            for (int j = k; j < rank; j++) {
                upper[k][j] = roots[k] * roots[j] * gram[k][j];
            }
            upper[k][k] += ridge + 1e-12 * upper[k][k];
        }
        return Cholesky.factorise(upper, rank);
    }

    @Override
    public float[] solve(float[] vector) {
        return solve(Vectors.toDoubles(vector));
    }

    @Override
    public float[] draw(RandomGenerator random) {
        double[] white = new double[size];
        Arrays.setAll(white, i -> random.nextGaussian());
        return draw(white, random);
    }

    /** The covariance times a draw from the precision is a draw from the covariance. */
    @Override
    public float[] draw(double[] white, RandomGenerator random) {
        double[] force = new double[size];
        Arrays.setAll(force, i -> Math.sqrt(ridge) * white[i]);
        for (int k = 0; k < rank; k++) {
            add(force, random.nextGaussian(), k);
        }
        return solve(force);
    }

    @Override
    public Spread spread() {
        return this;
    }

    @Override
    public float[] variances() {
        float[] variances = new float[size];
        double[] column = new double[rank];
        for (int i = 0; i < size; i++) {
            for (int k = 0; k < rank; k++) {
                column[k] = roots[k] * sketches[k][i];
            }
            variances[i] =
                    (float)
                            ((1
                                            - Arrays.stream(Cholesky.solveLower(upper, column))
                                                    .map(x -> x * x)
                                                    .sum())
                                    / ridge);
        }
        return variances;
    }

    @Override
    public double varianceAlong(float[] v) {
        return Vectors.dot(v, solve(v));
    }

    @Override
    public double squaredDistance(float[] gap) {
        return ridge * Vectors.dot(gap, gap)
                + Arrays.stream(project(Vectors.toDoubles(gap))).map(x -> x * x).sum();
    }

    @Override
    public double logDeterminant() {
        return (rank - size) * Math.log(ridge)
                - 2 * IntStream.range(0, rank).mapToDouble(k -> Math.log(upper[k][k])).sum();
    }

    private float[] solve(double[] vector) {
        double[] shares = Cholesky.solve(upper, project(vector));
        for (int k = 0; k < rank; k++) {
            add(vector, -shares[k], k);
        }
        return Vectors.toFloats(Arrays.stream(vector).map(x -> x / ridge).toArray());
    }

    private double[] project(double[] vector) {
        double[] projection = new double[rank];
        for (int k = 0; k < rank; k++) {
            for (int i = 0; i < size; i++) {
                projection[k] += sketches[k][i] * vector[i];
            }
            projection[k] *= roots[k];
        }
        return projection;
    }

    private void add(double[] vector, double share, int k) {
        for (int i = 0; i < size; i++) {
            vector[i] += share * roots[k] * sketches[k][i];
        }
    }
}
