package ai.djl.mlvamp.internal.sampled;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.apache.commons.math3.distribution.NormalDistribution;
import org.apache.commons.math3.linear.ArrayRealVector;
import org.apache.commons.math3.stat.inference.KolmogorovSmirnovTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OrthogonalDrawsTest {
    private final Random random = new Random(1);

    @Test
    void drawsOfABlockAreAtRightAngles() {
        OrthogonalDraws draws = new OrthogonalDraws(12);
        draws.next(random);
        draws.startBlock();
        List<ArrayRealVector> block =
                Stream.generate(() -> new ArrayRealVector(Vectors.toDoubles(draws.next(random))))
                        .limit(12)
                        .toList();

        for (int i = 0; i < block.size(); i++) {
            for (int j = 0; j < i; j++) {
                assertEquals(0, block.get(i).cosine(block.get(j)), 1e-4);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 7})
    void theLastDrawOfABlockIsStillStandardNormal(int size) {
        OrthogonalDraws draws = new OrthogonalDraws(size);
        double[] values = new double[5_000];
        for (int n = 0; n < values.length * size; n++) {
            values[n / size] = draws.next(random)[0];
        }

        double p =
                new KolmogorovSmirnovTest().kolmogorovSmirnovTest(new NormalDistribution(), values);
        assertTrue(p > 0.01, "p = " + p);
    }
}
