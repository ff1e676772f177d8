package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.function.UnaryOperator;

/**
 * Some values whose correlation is UᵀU. Its methods work in place, on those values of a whole row.
 *
 * @param upper the Cholesky factor U, or nothing if the values are independent
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Whitening(int[] units, double[][] upper) {

    /** Stands for independent values. */
    public static final Whitening NONE = new Whitening(new int[0], new double[0][]);

    /** Applies U⁻ᵀ, which makes the values independent. */
    public void whiten(float[] row) {
        apply(row, x -> Cholesky.solveLower(upper, x));
    }

    /** Applies the transpose of that, U⁻¹. */
    public void whitenTransposed(float[] row) {
        apply(row, x -> Cholesky.solveUpper(upper, x));
    }

    /** Applies Uᵀ, which gives independent values the correlation. */
    public void colour(float[] row) {
        apply(
                row,
                x -> {
                    double[] coloured = new double[x.length];
                    for (int a = 0; a < x.length; a++) {
                        for (int b = a; b < x.length; b++) {
                            coloured[b] += x[a] * upper[a][b];
                        }
                    }
                    return coloured;
                });
    }

    private void apply(float[] row, UnaryOperator<double[]> map) {
        if (upper.length > 0) {
            double[] mapped = map.apply(Vectors.toDoubles(Vectors.picked(row, units)));
            Vectors.scatter(row, Vectors.toFloats(mapped), units, units.length);
        }
    }
}
