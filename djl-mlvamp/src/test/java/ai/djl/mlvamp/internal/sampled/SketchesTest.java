package ai.djl.mlvamp.internal.sampled;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.testing.Networks;
import java.util.Random;
import java.util.stream.Stream;
import org.apache.commons.math3.linear.LUDecomposition;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.api.Test;

class SketchesTest {
    private static final int SIZE = 9;

    @Test
    void agreesWithADenseSolve() {
        Random random = new Random(1);
        Sketches sketches = new Sketches(SIZE);
        RealMatrix sum = MatrixUtils.createRealMatrix(SIZE, SIZE);
        for (int t = 0; t < 6; t++) {
            float[] sketch = Networks.gaussian(random, SIZE, 2);
            sketches.update(0.8, 0.3, sketch);
            RealVector s = MatrixUtils.createRealVector(Vectors.toDoubles(sketch));
            sum = sum.scalarMultiply(0.8).add(s.outerProduct(s).scalarMultiply(0.3));
        }
        Gaussian belief = sketches.gaussian(new float[SIZE], 1.5);
        RealMatrix matrix = sum.add(MatrixUtils.createRealIdentityMatrix(SIZE).scalarMultiply(1.5));
        RealMatrix covariance = MatrixUtils.inverse(matrix);
        float[] v = Networks.gaussian(random, SIZE, 1);
        RealVector vector = MatrixUtils.createRealVector(Vectors.toDoubles(v));

        assertArrayEquals(
                covariance.operate(vector).toArray(), Vectors.toDoubles(belief.solve(v)), 1e-6);
        assertEquals(vector.dotProduct(matrix.operate(vector)), belief.squaredDistance(v), 1e-5);
        assertEquals(
                -Math.log(new LUDecomposition(matrix).getDeterminant()),
                belief.logDeterminant(),
                1e-6);
        assertEquals(covariance.getEntry(4, 4), belief.variances()[4], 1e-6);
        double along = vector.dotProduct(covariance.operate(vector));
        assertEquals(along, belief.varianceAlong(v), 1e-5);
        OrthogonalDraws white = new OrthogonalDraws(SIZE);
        assertEquals(
                along,
                Stream.generate(() -> belief.deviation(white.next(random), random))
                        .limit(20_000)
                        .mapToDouble(draw -> Math.pow(Vectors.dot(v, draw), 2))
                        .average()
                        .orElseThrow(),
                0.04 * along);
    }
}
