package ai.djl.mlvamp.internal.belief;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.SplittableRandom;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GaussianTest {
    private static final float[] V = {1, -2, 0.5f};

    /**
     * Values 0 and 2 have the precision UᵀU for U = ((4, 1), (0, 3)), and value 1 has a variance of
     * 1/2.
     */
    private static Gaussian partlyCoupled() {
        return Gaussian.independent(new float[3], new float[] {0.25f, 0.5f, 1})
                .coupling(new int[] {0, 2})
                .updated(new float[3], new double[][] {{2, 1}, {0, 3}});
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void agreesWithADenseSolveHoweverManyValuesAreCoupled(boolean all) {
        Gaussian belief = all ? partlyCoupled().coupling(new int[] {0, 1, 2}) : partlyCoupled();
        RealMatrix precision =
                MatrixUtils.createRealMatrix(new double[][] {{16, 0, 4}, {0, 2, 0}, {4, 0, 10}});
        RealMatrix covariance = MatrixUtils.inverse(precision);
        RealVector v = MatrixUtils.createRealVector(Vectors.toDoubles(V));
        double along = v.dotProduct(covariance.operate(v));
        assertArrayEquals(
                covariance.operate(v).toArray(), Vectors.toDoubles(belief.solve(V)), 1e-6);
        assertEquals(along, belief.varianceAlong(V), 1e-6);
        assertEquals(v.dotProduct(precision.operate(v)), belief.squaredDistance(V), 1e-5);
        assertEquals(-Math.log(2 * 144), belief.logDeterminant(), 1e-6);
        assertArrayEquals(new float[] {10f / 144, 0.5f, 16f / 144}, belief.variances(), 1e-6f);
        SplittableRandom random = new SplittableRandom(0);
        double squares = 0;
        for (int n = 0; n < 20_000; n++) {
            squares += Math.pow(Vectors.dot(V, belief.draw(random)), 2);
        }
        assertEquals(along, squares / 20_000, 0.04 * along);
    }
}
