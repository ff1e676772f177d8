package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The linear estimator of a row's hidden values: kriging of the residual, together with a
 * regression of the observed values on the factors of the signal's covariance. Everything is
 * standardised by the residual's scale. One object serves one thread, and one row at a time.
 */
final class Refit {

    private final Workspace workspace;

    /** The factors at the observed values, whitened: the regressors W. */
    private final NativeFloats regressors = new NativeFloats();

    private Kriging hidden = new Kriging(new int[0], i -> new int[0], (a, b) -> 1);
    private @Nullable Kriging observed;
    private float[] weight = new float[0];

    /** The Cholesky factor U of I + W·Wᵀ. */
    private double[][] upper = new double[0][];

    /** What kriging leaves of the factors at the hidden values, times U⁻ᵀ. */
    private float[][] innovations = new float[0][];

    private float[][] standard = new float[0][];
    private float[][] whitened = new float[0][];

    Refit(Workspace workspace) {
        this.workspace = workspace;
    }

    /**
     * Takes a row's factors, and returns the variance that kriging leaves of them at each hidden
     * value. The regression's gain is not counted on, as it hardly lessens the error in a hole.
     *
     * @param inverse one over the residual's scale
     * @param whitening whitens the observed residuals; without it there is no regression
     * @param gain the variance of each factor's coefficient, over the residual's level
     */
    float[] prepare(
            List<float[]> factors,
            float[] inverse,
            Kriging guesses,
            @Nullable Kriging whitening,
            double gain) {
        int rank = factors.size();
        hidden = guesses;
        standard = Vectors.grown(standard, rank, inverse.length);
        innovations = Vectors.grown(innovations, rank, inverse.length);
        for (int k = 0; k < rank; k++) {
            Vectors.multiply(standard[k], factors.get(k), inverse, inverse.length);
        }
        observed =
                whitening != null
                                && whitening.targets.length > 0
                                && rank > 0
                                && factorise(whitening, rank, gain)
                        ? whitening
                        : null;
        int count = hidden.targets.length;
        hidden.innovations(standard, innovations, rank);
        float[] variance = new float[count];
        for (int k = 0; k < rank; k++) {
            Vectors.addScaledSquares(variance, 1, innovations[k], count);
            if (observed != null) {
                for (int j = 0; j < k; j++) {
                    Vectors.addScaled(innovations[k], (float) -upper[j][k], innovations[j], count);
                }
                Vectors.scale(innovations[k], (float) (1 / upper[k][k]), innovations[k], count);
            }
        }
        return variance;
    }

    /**
     * Returns how far each hidden one of some values lies from its kriging by the observed ones.
     */
    float[] krigingErrors(float[] values) {
        float[][] errors = new float[1][hidden.targets.length];
        hidden.innovations(new float[][] {values}, errors, 1);
        return errors[0];
    }

    /** Returns the same with the regression. */
    float[] errors(float[] values) {
        float[][] errors = {krigingErrors(values)};
        if (observed != null) {
            whiten(observed, new float[][] {values}, 1);
            float[][] product = new float[1][upper.length];
            workspace.multiply(whitened, regressors, true, product, 1, upper.length, weight.length);
            double[] shares = Cholesky.solveLower(upper, Vectors.toDoubles(product[0]));
            for (int k = 0; k < shares.length; k++) {
                Vectors.addScaled(errors[0], (float) -shares[k], innovations[k], errors[0].length);
            }
        }
        return errors[0];
    }

    private boolean factorise(Kriging whitening, int rank, double gain) {
        int count = whitening.targets.length;
        weight = new float[count];
        for (int t = 0; t < count; t++) {
            weight[t] = (float) Math.sqrt(gain / whitening.variance[t]);
        }
        whiten(whitening, standard, rank);
        regressors.reserve((long) rank * count);
        for (int k = 0; k < rank; k++) {
            regressors.putRow(k, whitened[k], count);
        }
        float[][] product = workspace.gram(whitened, rank, count);
        upper = new double[rank][];
        for (int k = 0; k < rank; k++) {
            upper[k] = Vectors.toDoubles(product[k]);
            upper[k][k] += 1 + 1e-5 * upper[k][k];
        }
        return Cholesky.factorise(upper, rank);
    }

    private void whiten(Kriging whitening, float[][] values, int rows) {
        whitened = Vectors.grown(whitened, rows, weight.length);
        whitening.innovations(values, whitened, rows);
        for (int k = 0; k < rows; k++) {
            Vectors.multiply(whitened[k], whitened[k], weight, weight.length);
        }
    }
}
