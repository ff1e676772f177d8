package ai.djl.mlvamp.internal.linalg;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TileTest {

    private static final int M = 31;
    private static final int N = 37;
    private static final int K = 5;

    @ParameterizedTest
    @CsvSource({
        "12, 37, false",
        "31, 16, false",
        "31, 16, true",
        "6, 16, true",
        "31, 37, false",
        "1, 37, false",
        "1, 37, true"
    })
    void tilesThatDoNotDivideTheResultGiveTheWholeProduct(
            int height, int width, boolean transposed) {
        Random random = new Random(0);
        float[] a = Vectors.toFloats(random.doubles(M * K).toArray());
        float[] b = Vectors.toFloats(random.doubles(K * N).toArray());
        float[] expected = new float[M * N];
        for (int i = 0; i < M * N; i++) {
            for (int k = 0; k < K; k++) {
                expected[i] += a[i / N * K + k] * b[transposed ? i % N * K + k : k * N + i % N];
            }
        }
        NativeFloats result = copy(Vectors.filled(M * N, Float.NaN));
        new Tile(height, width)
                .multiply(
                        copy(a).pointer(M * K),
                        copy(b).pointer(K * N),
                        transposed,
                        result.pointer(M * N),
                        new MatrixProduct.Size(M, N, K),
                        false);
        float[] found = new float[M * N];
        result.getRow(0, found, found.length);
        assertArrayEquals(expected, found, 1e-5f);
    }

    private static NativeFloats copy(float[] values) {
        NativeFloats copy = new NativeFloats(values.length);
        copy.putRow(0, values, values.length);
        return copy;
    }
}
