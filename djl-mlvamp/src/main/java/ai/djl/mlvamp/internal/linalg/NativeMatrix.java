package ai.djl.mlvamp.internal.linalg;

/** A matrix that lies in native memory, row by row. */
record NativeMatrix(NativeFloats entries, int outputs, int inputs) implements LinearMap {
    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        workspace.multiply(x, entries, true, y, rows, outputs, inputs);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        workspace.multiply(y, entries, false, x, rows, inputs, outputs);
    }

    @Override
    public long work() {
        return (long) inputs * outputs;
    }
}
