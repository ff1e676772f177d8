package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.nio.DoubleBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.DoubleSupplier;
import java.util.function.IntToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * Conditions every component of a mixture on a row's observed values. One object serves one thread.
 *
 * <p>With any values in the gaps h, let g = P·(x − mean). The gaps' conditional mean is x − P[h,
 * h]⁻¹·g[h], and their covariance P[h, h]⁻¹. One matrix product gives g for a batch of rows and all
 * the components, and rows with the same gaps share the factorisations P[h, h] = L·Lᵀ.
 */
public final class HiddenBlock {

    private static final double[][] NONE = {};

    private final Precisions mixture;
    private final int size;
    private final int count;
    private final double[] squaredDistances;
    private final double[] logDeterminants;

    private final @Nullable JointFactors joint;

    /** Each component's L⁻¹ by rows. A joint factorisation gives it only when it is asked for. */
    private final double[][][] roots;

    /** Each component's L⁻¹·g[h]. */
    private final double[][] whitened;

    /** Each component's variances of the gaps, once they were asked for. */
    private final double[][] variances;

    private final double[] gradient;

    private double[] rows = new double[0];
    private DoubleBuffer gradients = Lapack.allocate(0);
    private int @Nullable [] factorised;
    private int[] hidden = new int[0];
    private int row;

    /** Prepares to condition a mixture. */
    public HiddenBlock(Precisions mixture) {
        this.mixture = mixture;
        size = mixture.size;
        count = mixture.count();
        gradient = new double[size];
        squaredDistances = new double[count];
        logDeterminants = new double[count];
        joint = count < JointFactors.LEAST_COMPONENTS ? null : new JointFactors(mixture);

        roots = new double[count][0][];
        whitened = new double[count][size];
        variances = new double[count][0];
    }

    /** Takes a batch of rows, with zeros in their gaps. */
    public void load(List<double[]> batch) {
        if (rows.length < batch.size() * size) {
            rows = new double[batch.size() * size];
            gradients = Lapack.allocate(rows.length * count);
        }
        for (int r = 0; r < batch.size(); r++) {
            System.arraycopy(batch.get(r), 0, rows, r * size, size);
        }
        DoubleBuffer x = DoubleBuffer.wrap(rows);
        Lapack.multiplyTransposed(
                x, mixture.nativeStacked, gradients, batch.size(), count * size, size);
    }

    /** Conditions on one row of the batch, given the places of its gaps. */
    public void select(int index, int[] gaps) {
        row = index;
        hidden = gaps;
        if (!Arrays.equals(gaps, factorised)) {
            factorise();
            factorised = gaps;
        }
        for (int k = 0; k < count; k++) {
            readGradient(k);
        }
        if (joint != null) {
            joint.solveLower(whitened);
        }
        for (int k = 0; k < count; k++) {
            double[] white = whitened[k];
            for (int a = gaps.length - 1; joint == null && a >= 0; a--) {
                white[a] = Vectors.dot(roots[k][a], white, 0, a + 1);
            }
            double explained = Vectors.dot(white, white, 0, gaps.length);
            squaredDistances[k] = Math.max(squaredDistances[k] - explained, 0);
        }
    }

    /** Returns the places of the row's gaps. The array is shared. */
    public int[] gaps() {
        return hidden;
    }

    /**
     * Returns minus the log density of each gap's true value under a component, where that value is
     * known.
     */
    double logLoss(int k, double[] truth) {
        double[] filled = filled(k);
        double sum = 0;
        for (int a = 0; a < hidden.length; a++) {
            double error = truth[hidden[a]] - filled[hidden[a]];
            double variance = variances(k)[a];
            sum += Double.isNaN(error) ? 0 : (error * error / variance + Math.log(variance)) / 2;
        }
        return sum;
    }

    /** Returns the observed values' squared Mahalanobis distance from a component. */
    double squaredDistance(int k) {
        return squaredDistances[k];
    }

    /** Returns their log density, up to a constant that all the components share. */
    public double logDensity(int k) {
        return (logDeterminants[k] - squaredDistances[k]) / 2;
    }

    /** Returns g, for the row with zeros in any gaps, in an array that the next call reuses. */
    public double[] gradient(int k) {
        gradients.get((row * count + k) * size, gradient);
        double[] offsets = mixture.offsets[k];
        for (int i = 0; i < size; i++) {
            gradient[i] -= offsets[i];
        }
        return gradient;
    }

    /** Returns the row with a component's conditional means in its gaps. */
    public double[] filled(int k) {
        double[] x = Arrays.copyOfRange(rows, row * size, (row + 1) * size);
        subtractFromGaps(k, whitened[k], x);
        return x;
    }

    /** Returns the row with a draw of a component in its gaps, given independent normal values. */
    public double[] drawn(int k, DoubleSupplier normal) {
        double[] x = filled(k);
        subtractFromGaps(k, Doubles.of(hidden.length, a -> -normal.getAsDouble()), x);
        return x;
    }

    /** Replaces the gaps of any deviation from a component's mean by their conditional means. */
    void fill(int k, double[] deviation) {
        subtractFromGaps(k, whiten(k, i -> times(k, i, deviation)), deviation);
    }

    /** Returns one entry of a component's precision times a vector. */
    double times(int k, int i, double[] x) {
        double sum = 0;
        for (int j = 0, at = (k * size + i) * size; j < size; j++) {
            sum += mixture.stacked[at + j] * x[j];
        }
        return sum;
    }

    /** Returns an observed value's precision given the other observed ones. */
    double precision(int k, int i) {
        double[] across = whiten(k, j -> mixture.at(k, i, j));
        return mixture.at(k, i, i) - Vectors.dot(across, across, 0, across.length);
    }

    /**
     * Returns L⁻¹ by rows, for which the gaps' covariance is the sum of each row's outer product.
     */
    public double[][] covarianceRoot(int k) {
        if (joint != null && roots[k].length != hidden.length) {
            roots[k] = joint.inverse(k);
        }
        return roots[k];
    }

    /** Returns the variance of each gap. The array is shared. */
    public double[] variances(int k) {
        if (variances[k].length != hidden.length) {
            double[] sums = new double[hidden.length];
            for (double[] part : covarianceRoot(k)) {
                for (int a = 0; a < part.length; a++) {
                    sums[a] += part[a] * part[a];
                }
            }
            variances[k] = sums;
        }
        return variances[k];
    }

    /** Sets a component's g[h], and its squared distance from the row with zeros in its gaps. */
    private void readGradient(int k) {
        gradients.get((row * count + k) * size, gradient);
        double[] mean = mixture.means[k];
        double[] offsets = mixture.offsets[k];
        double sum = 0;
        for (int i = 0, at = row * size; i < size; i++) {
            gradient[i] -= offsets[i];
            sum += (rows[at + i] - mean[i]) * gradient[i];
        }
        squaredDistances[k] = sum;
        for (int a = 0; a < hidden.length; a++) {
            whitened[k][a] = gradient[hidden[a]];
        }
    }

    private void factorise() {

        Arrays.fill(variances, new double[0]);
        if (joint != null) {
            joint.factorise(hidden);
        }
        for (int k = 0; k < count; k++) {
            roots[k] = joint == null ? factoriseAlone(k) : NONE;
            logDeterminants[k] = mixture.logDeterminants[k] + logDeterminantOfGaps(k);
        }
    }

    /** Returns the log determinant of the gaps' covariance. */
    private double logDeterminantOfGaps(int k) {
        double sum = 0;
        double product = 1;
        for (int a = 0; a < hidden.length; a++) {
            product *= joint == null ? roots[k][a][a] : joint.inverseDiagonal(k, a);
            // A logarithm costs as much as a small factorisation, so several pivots share one.
            if (a % 16 == 15 || a == hidden.length - 1) {
                sum += 2 * Math.log(product);
                product = 1;
            }
        }
        return sum;
    }

    /** Returns L⁻¹ times the gaps' entries of a vector. */
    private double[] whiten(int k, IntToDoubleFunction vector) {
        double[] entries = Arrays.stream(hidden).mapToDouble(vector).toArray();
        double[][] root = covarianceRoot(k);
        return Doubles.of(hidden.length, a -> Vectors.dot(root[a], entries, 0, a + 1));
    }

    /** Subtracts L⁻ᵀ times a vector from a row's gaps. */
    private void subtractFromGaps(int k, double[] white, double[] x) {
        double[][] root = covarianceRoot(k);
        for (int a = 0; a < hidden.length; a++) {
            for (int b = 0; b <= a; b++) {
                x[hidden[b]] -= root[a][b] * white[a];
            }
        }
    }

    private double[][] factoriseAlone(int k) {
        double[][] upper = new double[hidden.length][hidden.length];
        for (int a = 0; a < hidden.length; a++) {
            for (int b = a; b < hidden.length; b++) {
                upper[a][b] = mixture.at(k, hidden[a], hidden[b]);
            }
        }
        if (!Cholesky.factorise(upper, hidden.length)) {
            // The row's estimate then shows the failure.
            upper[0][0] = Double.NaN;
        }
        return Cholesky.inverseTransposed(upper);
    }
}
