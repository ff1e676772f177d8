package ai.djl.mlvamp.internal.mixture;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.apache.commons.math3.linear.LUDecomposition;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HiddenBlockTest {
    private static final int SIZE = 24;

    /** The gaps grow, repeat and shrink, so that the work arrays are reused. */
    private static final List<int[]> GAPS =
            List.of(
                    new int[] {3, 7},
                    IntStream.range(2, 21).toArray(),
                    IntStream.range(2, 21).toArray(),
                    new int[0],
                    new int[] {0, 5, 23});

    private final Random random = new Random(0);

    @ParameterizedTest
    @ValueSource(ints = {1, JointFactors.LEAST_COMPONENTS + 1})
    void conditioningMatchesADenseSolveOnTheCovariance(int count) {
        double[][] means = IntStream.range(0, count).mapToObj(k -> draw()).toArray(double[][]::new);
        List<RealMatrix> covariances =
                IntStream.range(0, count).mapToObj(k -> covariance()).toList();
        HiddenBlock block =
                new HiddenBlock(
                        new Precisions(
                                means,
                                covariances.stream()
                                        .map(
                                                c ->
                                                        Arrays.stream(c.getData())
                                                                .flatMapToDouble(Arrays::stream)
                                                                .toArray())
                                        .toArray(double[][]::new),
                                new double[SIZE]));
        List<double[]> rows = GAPS.stream().map(this::withZerosAt).toList();
        block.load(rows);
        for (int r = 0; r < rows.size(); r++) {
            block.select(r, GAPS.get(r));
            for (int k = 0; k < count; k++) {
                compare(block, k, rows.get(r), GAPS.get(r), means[k], covariances.get(k));
            }
        }
    }

    private static void compare(
            HiddenBlock block,
            int k,
            double[] row,
            int[] gaps,
            double[] mean,
            RealMatrix covariance) {
        int[] seen =
                IntStream.range(0, SIZE).filter(i -> Arrays.binarySearch(gaps, i) < 0).toArray();
        LUDecomposition ofSeen = new LUDecomposition(covariance.getSubMatrix(seen, seen));
        RealVector deviation =
                MatrixUtils.createRealVector(
                        Arrays.stream(seen).mapToDouble(i -> row[i] - mean[i]).toArray());
        RealVector solved = ofSeen.getSolver().solve(deviation);
        assertEquals(
                -(Math.log(ofSeen.getDeterminant()) + deviation.dotProduct(solved)) / 2,
                block.logDensity(k),
                1e-7);
        for (int a = 0; a < gaps.length; a++) {
            int i = gaps[a];
            RealVector across = covariance.getSubMatrix(new int[] {i}, seen).getRowVector(0);
            assertEquals(mean[i] + across.dotProduct(solved), block.filled(k)[i], 1e-7);
            assertEquals(
                    covariance.getEntry(i, i) - across.dotProduct(ofSeen.getSolver().solve(across)),
                    block.variances(k)[a],
                    1e-7);
        }
    }

    private RealMatrix covariance() {
        RealMatrix root =
                MatrixUtils.createRealMatrix(
                        IntStream.range(0, SIZE + 4)
                                .mapToObj(n -> draw())
                                .toArray(double[][]::new));
        return root.transpose().multiply(root);
    }

    private double[] withZerosAt(int[] gaps) {
        double[] row = draw();
        Arrays.stream(gaps).forEach(i -> row[i] = 0);
        return row;
    }

    private double[] draw() {
        return random.doubles(SIZE, -1, 1).toArray();
    }
}
