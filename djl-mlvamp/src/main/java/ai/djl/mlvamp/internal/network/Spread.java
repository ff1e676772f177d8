package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The covariance of a Gaussian. Immutable, and its arrays are shared. */
public interface Spread {
    /** Returns the variance of each value. */
    float[] variances();

    /** Returns vᵀ·Σ·v. */
    double varianceAlong(float[] v);

    /** Returns gapᵀ·Σ⁻¹·gap. */
    double squaredDistance(float[] gap);

    /** Returns log det Σ. */
    double logDeterminant();

    /** Draws a deviation from the mean. */
    float[] draw(RandomGenerator random);

    /** Returns the covariance of independent values. */
    static Spread independent(float[] variances) {
        return new Spread() {
            @Override
            public float[] variances() {
                return variances;
            }

            @Override
            public double varianceAlong(float[] v) {
                return IntStream.range(0, v.length)
                        .mapToDouble(i -> (double) v[i] * v[i] * variances[i])
                        .sum();
            }

            @Override
            public double squaredDistance(float[] gap) {
                return IntStream.range(0, gap.length)
                        .mapToDouble(i -> (double) gap[i] * gap[i] / variances[i])
                        .sum();
            }

            @Override
            public double logDeterminant() {
                return Arrays.stream(Vectors.toDoubles(variances)).map(Math::log).sum();
            }

            @Override
            public float[] draw(RandomGenerator random) {
                float[] draw = new float[variances.length];
                for (int i = 0; i < draw.length; i++) {
                    draw[i] = (float) (random.nextGaussian() * Math.sqrt(variances[i]));
                }
                return draw;
            }
        };
    }

    /** The covariance RᵀR, for a lower-triangular R. */
    final class Full implements Spread {
        private final double[][] root;

        /** Takes over R. */
        public Full(double[][] root) {
            this.root = root;
        }

        /** Returns the covariance of independent values, in this form. */
        public static Full diagonal(float[] variances) {
            double[][] root = new double[variances.length][variances.length];
            for (int i = 0; i < root.length; i++) {
                root[i][i] = Math.sqrt(variances[i]);
            }
            return new Full(root);
        }

        /** Returns R. */
        public double[][] root() {
            return root;
        }

        @Override
        public float[] variances() {
            double[] sums = new double[root.length];
            for (int k = 0; k < root.length; k++) {
                for (int i = 0; i <= k; i++) {
                    sums[i] += root[k][i] * root[k][i];
                }
            }
            return Vectors.toFloats(sums);
        }

        @Override
        public double varianceAlong(float[] v) {
            double squares = 0;
            for (int k = 0; k < root.length; k++) {
                double sum = 0;
                for (int i = 0; i <= k; i++) {
                    sum += root[k][i] * v[i];
                }
                squares += sum * sum;
            }
            return squares;
        }

        @Override
        public double squaredDistance(float[] gap) {
            double[] left = Vectors.toDoubles(gap);
            double squares = 0;
            for (int k = root.length - 1; k >= 0; k--) {
                double white = left[k] / root[k][k];
                squares += white * white;
                for (int i = 0; i < k; i++) {
                    left[i] -= white * root[k][i];
                }
            }
            return squares;
        }

        @Override
        public double logDeterminant() {
            return 2 * IntStream.range(0, root.length).mapToDouble(i -> Math.log(root[i][i])).sum();
        }

        @Override
        public float[] draw(RandomGenerator random) {
            double[] draw = new double[root.length];
            for (int k = 0; k < draw.length; k++) {
                double noise = random.nextGaussian();
                for (int i = 0; i <= k; i++) {
                    draw[i] += noise * root[k][i];
                }
            }
            return Vectors.toFloats(draw);
        }
    }

    /** A full covariance of some values. The others are independent, with unit variance. */
    final class Partial implements Spread {
        /** The covariance of the coupled values. */
        public final Full full;

        /** The coupled values, in order. */
        public final int[] coupled;

        private final int size;
        private final Lazy<Full> whole = new Lazy<>(() -> whole(1));

        /** Takes over the covariance of some among so many values. */
        public Partial(Full full, int[] coupled, int size) {
            this.full = full;
            this.coupled = coupled;
            this.size = size;
        }

        /** Returns the covariance of all the values, with a given variance for the others. */
        public Full whole(float otherVariance) {
            Full all = Full.diagonal(Vectors.filled(size, otherVariance));
            for (int k = 0; k < coupled.length; k++) {
                for (int i = 0; i <= k; i++) {
                    all.root[coupled[k]][coupled[i]] = full.root[k][i];
                }
            }
            return all;
        }

        @Override
        public float[] variances() {
            float[] variances = Vectors.filled(size, 1);
            float[] own = full.variances();
            for (int k = 0; k < coupled.length; k++) {
                variances[coupled[k]] = own[k];
            }
            return variances;
        }

        @Override
        public double varianceAlong(float[] v) {
            return whole.get().varianceAlong(v);
        }

        @Override
        public double squaredDistance(float[] gap) {
            return whole.get().squaredDistance(gap);
        }

        @Override
        public double logDeterminant() {
            return full.logDeterminant();
        }

        @Override
        public float[] draw(RandomGenerator random) {
            return whole.get().draw(random);
        }
    }
}
