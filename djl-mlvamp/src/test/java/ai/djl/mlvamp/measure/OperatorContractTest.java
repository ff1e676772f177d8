package ai.djl.mlvamp.measure;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What holds for every operator. */
class OperatorContractTest {

    @ParameterizedTest
    @MethodSource("ai.djl.mlvamp.testing.Operators#all")
    void anOperatorAgreesWithItsMatrixAfterSerialisation(Operators.Known known) throws Exception {
        Operator operator = Operators.serialisedCopy(known.operator());
        float[] signal = Networks.gaussian(new Random(1), operator.inputSize(), 1);
        float[] measured = operator.apply(signal);
        assertEquals(known.matrix().length, operator.outputSize());
        for (int i = 0; i < measured.length; i++) {
            assertEquals(Vectors.dot(known.matrix()[i], signal), measured[i], 1e-4);
            assertArrayEquals(known.matrix()[i], operator.row(i), 1e-5f);
        }
    }

    /** The solvers' batches have spare rows, and rows that are too long and hold old values. */
    @ParameterizedTest
    @MethodSource("ai.djl.mlvamp.testing.Operators#all")
    void anOperatorSatisfiesTheAdjointIdentityOnBatches(Operators.Known known) {
        LinearMap map = known.operator().map();
        Random random = new Random(2);
        int width = map.inputs() + map.outputs();
        float[][] x = Networks.matrix(random, 4, width);
        float[][] y = Networks.matrix(random, 4, width);
        float[][] applied = Networks.matrix(random, 4, width);
        float[][] pulled = Networks.matrix(random, 4, width);
        Workspace workspace = new Workspace();
        map.apply(x, applied, 3, workspace);
        map.adjoint(y, pulled, 3, workspace);
        for (int r = 0; r < 3; r++) {
            float[] signal = Arrays.copyOf(x[r], map.inputs());
            float[] data = Arrays.copyOf(y[r], map.outputs());
            assertEquals(Vectors.dot(data, applied[r]), Vectors.dot(signal, pulled[r]), 1e-5);
            assertArrayEquals(
                    known.operator().apply(signal), Arrays.copyOf(applied[r], data.length), 1e-5f);
            assertArrayEquals(
                    known.operator().adjoint(data), Arrays.copyOf(pulled[r], signal.length), 1e-5f);
        }
    }
}
