package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.math.Lapack;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Conditions every component of a mixture on a row's observed values. One object serves one thread.
 *
 * <p>With any values in the gaps h, let g = P·(x − mean). The gaps' conditional mean is x − P[h,
 * h]⁻¹·g[h], and their covariance P[h, h]⁻¹. One matrix product gives g for a batch of rows and all
 * the components, and rows with the same gaps share the factorisations P[h, h] = L·Lᵀ.
 */
public final class HiddenBlock {

    private static final double[] NONE = {};

    private final Precisions mixture;
    private final int size;
    private final int count;
    private final double[] squaredDistances;
    private final double[] logDeterminants;

    /** Each component's L, packed by rows, with its diagonal inverted. */
    private final double[][] factors;

    /** Each component's L⁻¹·g[h]. */
    private final double[][] whitened;

    /** Each component's variances of the gaps, once they were asked for. */
    private final double[][] variances;

    private double[] rows = new double[0];
    private double[] gradients = new double[0];
    private int @Nullable [] factorised;
    private int[] hidden = new int[0];
    private int row;

    /** Prepares to condition a mixture. */
    public HiddenBlock(Precisions mixture) {
        this.mixture = mixture;
        size = mixture.size;
        count = mixture.count();
        squaredDistances = new double[count];
        logDeterminants = new double[count];
        factors = new double[count][0];
        whitened = new double[count][size];
        variances = new double[count][0];
    }

    /** Takes a batch of rows, with zeros in their gaps. */
    public void load(List<double[]> batch) {
        if (rows.length != batch.size() * size) {
            rows = new double[batch.size() * size];
            gradients = new double[rows.length * count];
        }
        for (int r = 0; r < batch.size(); r++) {
            System.arraycopy(batch.get(r), 0, rows, r * size, size);
        }
        Lapack.multiplyTransposed(
                rows, mixture.stacked, gradients, batch.size(), count * size, size);
        for (int r = 0; r < batch.size(); r++) {
            for (int i = 0, at = r * count * size; i < count * size; i++) {
                gradients[at + i] -= mixture.offsets[i];
            }
        }
    }

    /** Conditions on one row of the batch, given the places of its gaps. */
    public void select(int index, int[] gaps) {
        row = index;
        hidden = gaps;
        boolean fresh = !Arrays.equals(gaps, factorised);
        factorised = gaps;
        for (int k = 0; k < count; k++) {
            if (fresh) {
                factorise(k);
            }
            int at = (row * count + k) * size;
            double[] mean = mixture.means[k];
            double sum = 0;
            for (int i = 0; i < size; i++) {
                sum += (rows[row * size + i] - mean[i]) * gradients[at + i];
            }
            double[] w = whitened[k];
            for (int a = 0; a < gaps.length; a++) {
                w[a] = gradients[at + gaps[a]];
            }
            squaredDistances[k] = Math.max(sum - solveLower(k, w), 0);
        }
    }

    /** Returns the observed values' squared Mahalanobis distance from a component. */
    public double squaredDistance(int k) {
        return squaredDistances[k];
    }

    /** Returns their log density, up to a constant that all the components share. */
    public double logDensity(int k) {
        return (logDeterminants[k] - squaredDistances[k]) / 2;
    }

    /** Returns the row with a component's conditional means in its gaps. */
    public double[] filled(int k) {
        double[] x = Arrays.copyOfRange(rows, row * size, (row + 1) * size);
        double[] step = solveUpper(k, Arrays.copyOf(whitened[k], hidden.length));
        for (int a = 0; a < step.length; a++) {
            x[hidden[a]] -= step[a];
        }
        return x;
    }

    /** Replaces the gaps of any deviation from a component's mean by their conditional means. */
    public void fill(int k, double[] deviation) {
        double[] g = new double[hidden.length];
        Arrays.setAll(g, a -> times(k, hidden[a], deviation));
        solveLower(k, g);
        solveUpper(k, g);
        for (int a = 0; a < g.length; a++) {
            deviation[hidden[a]] -= g[a];
        }
    }

    /** Returns one entry of a component's precision times a vector. */
    public double times(int k, int i, double[] x) {
        double sum = 0;
        for (int j = 0, at = (k * size + i) * size; j < size; j++) {
            sum += mixture.stacked[at + j] * x[j];
        }
        return sum;
    }

    /** Returns an observed value's precision given the other observed ones. */
    public double precision(int k, int i) {
        double[] across = new double[hidden.length];
        Arrays.setAll(across, a -> mixture.at(k, i, hidden[a]));
        return mixture.at(k, i, i) - solveLower(k, across);
    }

    /**
     * Returns L⁻¹ by rows, for which the gaps' covariance is the sum of each row's outer product.
     */
    public double[][] covarianceRoot(int k) {
        double[] lower = factors[k];
        double[][] root = new double[hidden.length][];
        for (int a = 0, at = 0; a < root.length; at += ++a) {
            double[] next = new double[a + 1];
            next[a] = lower[at + a];
            for (int b = 0; b < a; b++) {
                double factor = lower[at + b] * lower[at + a];
                double[] earlier = root[b];
                for (int c = 0; c <= b; c++) {
                    next[c] -= factor * earlier[c];
                }
            }
            root[a] = next;
        }
        return root;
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

    private void factorise(int k) {
        int entries = hidden.length * (hidden.length + 1) / 2;
        double[] lower = factors[k].length < entries ? new double[entries] : factors[k];
        factors[k] = lower;
        variances[k] = NONE;
        double logDeterminant = mixture.logDeterminants[k];
        double product = 1;
        for (int a = 0, at = 0; a < hidden.length; at += ++a) {
            int source = (k * size + hidden[a]) * size;
            double pivot = mixture.stacked[source + hidden[a]];
            for (int b = 0, other = 0; b < a; other += ++b) {
                double sum = mixture.stacked[source + hidden[b]];
                for (int c = 0; c < b; c++) {
                    sum -= lower[at + c] * lower[other + c];
                }
                sum *= lower[other + b];
                lower[at + b] = sum;
                pivot -= sum * sum;
            }
            lower[at + a] = 1 / Math.sqrt(pivot);
            product *= pivot;
            // A logarithm costs as much as a small factorisation, so several pivots share one.
            if (a % 8 == 7 || a == hidden.length - 1) {
                logDeterminant -= Math.log(product);
                product = 1;
            }
        }
        logDeterminants[k] = logDeterminant;
    }

    /** Applies L⁻¹ in place, and returns the result's squared length. */
    private double solveLower(int k, double[] x) {
        double[] lower = factors[k];
        double squares = 0;
        for (int a = 0, at = 0; a < hidden.length; at += ++a) {
            double sum = x[a];
            for (int b = 0; b < a; b++) {
                sum -= lower[at + b] * x[b];
            }
            x[a] = sum * lower[at + a];
            squares += x[a] * x[a];
        }
        return squares;
    }

    private double[] solveUpper(int k, double[] x) {
        double[] lower = factors[k];
        for (int a = x.length - 1; a >= 0; a--) {
            int at = a * (a + 1) / 2;
            x[a] *= lower[at + a];
            for (int b = 0; b < a; b++) {
                x[b] -= lower[at + b] * x[a];
            }
        }
        return x;
    }
}
