package ai.djl.mlvamp.internal.linalg;

import java.nio.FloatBuffer;
import java.util.Arrays;

/** Two maps of one input, whose outputs are laid end to end. */
public record Stack(OperatorMap first, OperatorMap second) implements OperatorMap {
    @Override
    public int inputs() {
        return first.inputs();
    }

    @Override
    public int outputs() {
        return first.outputs() + second.outputs();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        float[][] rest = new float[rows][second.outputs()];
        first.apply(x, y, rows, workspace);
        second.apply(x, rest, rows, workspace);
        for (int r = 0; r < rows; r++) {
            System.arraycopy(rest[r], 0, y[r], first.outputs(), second.outputs());
        }
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        float[][] rest = new float[rows][];
        Arrays.setAll(rest, r -> Arrays.copyOfRange(y[r], first.outputs(), outputs()));
        float[][] pulled = new float[rows][inputs()];
        first.adjoint(y, x, rows, workspace);
        second.adjoint(rest, pulled, rows, workspace);
        for (int r = 0; r < rows; r++) {
            Vectors.addScaled(x[r], 1, pulled[r], inputs());
        }
    }

    @Override
    public float[] gains(float[] std) {
        return FloatBuffer.allocate(outputs()).put(first.gains(std)).put(second.gains(std)).array();
    }

    @Override
    public long work() {
        return first.work() + second.work();
    }

    @Override
    public void verify() {
        first.verify();
        second.verify();
    }
}
