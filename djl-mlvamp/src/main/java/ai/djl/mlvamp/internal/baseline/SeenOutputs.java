package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.DenseMatrix;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.List;

/**
 * A matrix of which only the rows that a batch observes are multiplied. The other outputs are left
 * as they were, and their cotangents are ignored. One object serves one thread.
 */
final class SeenOutputs implements LinearMap {
    private final DenseMatrix matrix;
    private final NativeFloats block;
    private int[] units = new int[0];
    private float[][] packed = new float[0][];

    SeenOutputs(DenseMatrix matrix) {
        this.matrix = matrix;
        block = new NativeFloats();
    }

    void bind(List<Observation> rows) {
        units =
                rows.stream()
                        .flatMapToInt(row -> Arrays.stream(row.observed))
                        .distinct()
                        .sorted()
                        .toArray();
        packed = Vectors.grown(packed, rows.size(), units.length);
        block.reserve(work());
        for (int j = 0; j < inputs(); j++) {
            block.putRow(j, Vectors.picked(matrix.columns()[j], units), units.length);
        }
    }

    @Override
    public int inputs() {
        return matrix.inputs();
    }

    @Override
    public int outputs() {
        return matrix.outputs();
    }

    @Override
    public long work() {
        return (long) inputs() * units.length;
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        workspace.multiply(x, block, false, packed, rows, units.length, inputs());
        for (int r = 0; r < rows; r++) {
            for (int n = 0; n < units.length; n++) {
                y[r][units[n]] = packed[r][n];
            }
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            Vectors.gather(packed[r], y[r], units, units.length);
        }
        workspace.multiply(packed, block, true, x, rows, inputs(), units.length);
    }
}
