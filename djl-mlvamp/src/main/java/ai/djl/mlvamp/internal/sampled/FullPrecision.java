package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Spread;
import java.util.random.RandomGenerator;

/** A precision as a whole matrix, factorised as UᵀU. */
final class FullPrecision implements Precision {
    private final double[][] sum;
    private final double[][] upper;

    FullPrecision(int size) {
        sum = new double[size][size];
        upper = new double[size][size];
    }

    @Override
    public void update(double factor, double weight, float[]... sketches) {
        double fading = factor;
        for (float[] sketch : sketches) {
            double[] s = Vectors.toDoubles(sketch);
            for (int i = 0; i < sum.length; i++) {
                double[] row = sum[i];
                double a = weight * s[i];
                for (int j = i; j < row.length; j++) {
                    row[j] = fading * row[j] + a * s[j];
                }
            }
            fading = 1;
        }
    }

    @Override
    public boolean factorise(double ridge) {
        for (int i = 0; i < sum.length; i++) {
            System.arraycopy(sum[i], i, upper[i], i, sum.length - i);
            upper[i][i] += ridge + 1e-12 * sum[i][i];
        }
        return Cholesky.factorise(upper, sum.length);
    }

    @Override
    public float[] solve(float[] vector) {
        return Vectors.toFloats(Cholesky.solve(upper, Vectors.toDoubles(vector)));
    }

    @Override
    public double varianceAlong(float[] vector) {
        double[] white = Cholesky.solveLower(upper, Vectors.toDoubles(vector));
        return Vectors.dot(white, white, 0, white.length);
    }

    @Override
    public float[] draw(double[] white, RandomGenerator random) {
        return Vectors.toFloats(Cholesky.solveUpper(upper, white));
    }

    @Override
    public Spread spread() {
        return new Spread.Full(Cholesky.inverseTransposed(upper));
    }
}
