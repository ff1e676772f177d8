package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_SKETCHES;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The newest sketches S alone. With a ridge c, Woodbury's identity gives the covariance (I −
 * Sᵀ·(c·I + S·Sᵀ)⁻¹·S) / c, so the cost is linear in the latent's size.
 */
final class NewestSketches implements Sketches {
    private final int size;
    private final float[][] sketches = new float[MOST_SKETCHES][];
    private final double[] roots = new double[MOST_SKETCHES];
    private final double[][] gram = new double[MOST_SKETCHES][MOST_SKETCHES];
    private final double[][] upper = new double[MOST_SKETCHES][MOST_SKETCHES];
    private int added;
    private int rank;

    NewestSketches(int size) {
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
    public @Nullable Gaussian gaussian(float[] mean, double ridge) {
        for (int k = 0; k < rank; k++) {
            for (int j = k; j < rank; j++) {
                upper[k][j] = roots[k] * roots[j] * gram[k][j];
            }
            upper[k][k] += ridge + 1e-12 * upper[k][k];
        }
        return Cholesky.factorise(upper, rank) ? new LowRank(mean, ridge) : null;
    }

    private final class LowRank extends Gaussian {
        private final double ridge;

        LowRank(float[] mean, double ridge) {
            super(mean, new int[0], new double[0][], new float[0]);
            this.ridge = ridge;
        }

        @Override
        public float[] solve(float[] v) {
            return solved(Vectors.toDoubles(v));
        }

        /** The covariance times a draw from the precision is a draw from the covariance. */
        @Override
        public float[] deviation(float[] white, RandomGenerator random) {
            double[] force = new double[size];
            Arrays.setAll(force, i -> Math.sqrt(ridge) * white[i]);
            for (int k = 0; k < rank; k++) {
                add(force, random.nextGaussian(), k);
            }
            return solved(force);
        }

        @Override
        public float[] variances() {
            float[] variances = new float[size];
            double[] column = new double[rank];
            for (int i = 0; i < size; i++) {
                for (int k = 0; k < rank; k++) {
                    column[k] = roots[k] * sketches[k][i];
                }
                Cholesky.solveLower(upper, column);
                variances[i] = (float) ((1 - Vectors.dot(column, column, 0, rank)) / ridge);
            }
            return variances;
        }

        @Override
        public double varianceAlong(float[] v) {
            return Vectors.dot(v, solve(v));
        }

        @Override
        public double squaredDistance(float[] gap) {
            double[] shares = project(Vectors.toDoubles(gap));
            return ridge * Vectors.dot(gap, gap) + Vectors.dot(shares, shares, 0, rank);
        }

        @Override
        public double logDeterminant() {
            return (rank - size) * Math.log(ridge)
                    - 2 * IntStream.range(0, rank).mapToDouble(k -> Math.log(upper[k][k])).sum();
        }

        private float[] solved(double[] vector) {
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
}
