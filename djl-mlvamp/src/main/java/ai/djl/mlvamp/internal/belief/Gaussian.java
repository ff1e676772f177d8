package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A Gaussian over the solvers' latent. Its coupled values have the precision UᵀU, for an
 * upper-triangular U, and the others are independent. Its arrays are shared. It serves one thread.
 */
public final class Gaussian {
    public final float[] mean;

    /** The values that have a full covariance, in order. */
    public final int[] coupled;

    private final double[][] upper;

    /** The variance of each other value; zero at the coupled ones. */
    private final float[] alone;

    private double @Nullable [][] root;

    /** Takes over the parts. */
    private Gaussian(float[] mean, int[] coupled, double[][] upper, float[] alone) {
        this.mean = mean;
        this.coupled = coupled;
        this.upper = upper;
        this.alone = alone;
    }

    /** Returns a Gaussian of independent values. */
    public static Gaussian independent(float[] mean, float[] variances) {
        return new Gaussian(mean, new int[0], new double[0][], variances);
    }

    /** Returns a Gaussian with one variance for every value. */
    public static Gaussian around(float[] mean, double variance) {
        return independent(mean, Vectors.filled(mean.length, (float) variance));
    }

    /** Returns the Gaussian whose precision is UᵀU. */
    public static Gaussian ofPrecision(float[] mean, double[][] upper) {
        return new Gaussian(mean, Vectors.range(mean.length), upper, new float[mean.length]);
    }

    /**
     * Returns the same distribution with more values coupled, so that an update can correlate them.
     */
    public Gaussian coupling(int[] values) {
        double[][] wider = Cholesky.square(values.length);
        float[] others = alone.clone();
        for (int k = 0; k < values.length; k++) {
            wider[k][k] = 1 / Math.sqrt(alone[values[k]]);
            others[values[k]] = 0;
        }
        int[] places = Arrays.stream(coupled).map(i -> Arrays.binarySearch(values, i)).toArray();
        for (int k = 0; k < places.length; k++) {
            for (int j = k; j < places.length; j++) {
                wider[places[k]][places[j]] = upper[k][j];
            }
        }
        return new Gaussian(mean, values, wider, others);
    }

    /** Returns this Gaussian with another variance for each value that is not coupled. */
    public Gaussian withOthers(float variance) {
        float[] others = Vectors.filled(mean.length, variance);
        Vectors.scatter(others, new float[coupled.length], coupled, coupled.length);
        return new Gaussian(mean, coupled, upper, others);
    }

    /**
     * Returns the Gaussian about a copy of a point, whose precision is VᵀV in the coordinates that
     * this one whitens.
     */
    public Gaussian updated(float[] point, double[][] whitened) {
        return new Gaussian(point.clone(), coupled, Cholesky.product(whitened, upper), alone);
    }

    /** Returns the lower-triangular R = U⁻ᵀ. The coupled values have the covariance RᵀR. */
    public double[][] root() {
        if (root == null) {
            root = Cholesky.inverseTransposed(upper);
        }
        return root;
    }

    /** Returns the variances of the values that are not coupled, with zero at the others. */
    public float[] uncoupledVariances() {
        return alone;
    }

    /** Returns the variance of each value. */
    public float[] variances() {
        float[] variances = alone.clone();
        double[] sums = new double[coupled.length];
        for (double[] row : root()) {
            for (int i = 0; i < sums.length; i++) {
                sums[i] += row[i] * row[i];
            }
        }
        Vectors.scatter(variances, Vectors.toFloats(sums), coupled, coupled.length);
        return variances;
    }

    /** Returns Σ·v. */
    public float[] solve(float[] v) {
        float[] solved = unwhiten(Cholesky.solveLower(upper, picked(v)));
        Vectors.addProducts(solved, alone, v, solved.length);
        return solved;
    }

    /** Returns vᵀ·Σ·v. */
    public double varianceAlong(float[] v) {
        double[] white = Cholesky.solveLower(upper, picked(v));
        double sum = Vectors.dot(white, white, 0, white.length);
        for (int i = 0; i < alone.length; i++) {
            sum += (double) alone[i] * v[i] * v[i];
        }
        return sum;
    }

    /** Returns gapᵀ·Σ⁻¹·gap. */
    public double squaredDistance(float[] gap) {
        double[] part = picked(gap);
        double sum = 0;
        for (int i = 0, k = 0; i < mean.length; i++) {
            if (k < coupled.length && coupled[k] == i) {
                sum += Math.pow(Vectors.dot(upper[k], part, k, part.length), 2);
                k++;
            } else {
                sum += (double) gap[i] * gap[i] / alone[i];
            }
        }
        return sum;
    }

    /** Returns log det Σ. */
    public double logDeterminant() {
        double sum = 0;
        for (int i = 0, k = 0; i < mean.length; i++) {
            if (k < coupled.length && coupled[k] == i) {
                sum -= 2 * Math.log(upper[k][k]);
                k++;
            } else {
                sum += Math.log(alone[i]);
            }
        }
        return sum;
    }

    /** Returns U⁻¹·x, a move of the coupled values, as a move of the whole latent. It uses up x. */
    public float[] unwhiten(double[] x) {
        float[] move = new float[mean.length];
        Vectors.scatter(
                move, Vectors.toFloats(Cholesky.solveUpper(upper, x)), coupled, coupled.length);
        return move;
    }

    /** Returns the deviation from the mean that a standard normal for each value gives. */
    public float[] deviation(float[] white) {
        float[] move = unwhiten(picked(white));
        Vectors.addProducts(move, Vectors.sqrt(alone), white, move.length);
        return move;
    }

    /** Draws a deviation from the mean. */
    public float[] deviation(RandomGenerator random) {
        return deviation(Vectors.normal(mean.length, random));
    }

    /** Draws a latent. */
    public float[] draw(RandomGenerator random) {
        return Vectors.plus(mean, 1, deviation(random));
    }

    /** Returns two latents on opposite sides of the mean, whose linear errors cancel. */
    public float[][] pair(float[] deviation, float length) {
        return new float[][] {
            Vectors.plus(mean, length, deviation), Vectors.plus(mean, -length, deviation)
        };
    }

    private double[] picked(float[] v) {
        double[] part = new double[coupled.length];
        for (int k = 0; k < part.length; k++) {
            part[k] = v[coupled[k]];
        }
        return part;
    }
}
