package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;

/** The adjoint of a map, as a map. */
record Transposed(LinearMap map) implements LinearMap, Serializable {
    @Override
    public int inputs() {
        return map.outputs();
    }

    @Override
    public int outputs() {
        return map.inputs();
    }

    @Override
    public void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        map.adjoint(x, y, rows, workspace);
    }

    @Override
    public void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        map.apply(y, x, rows, workspace);
    }

    @Override
    public long work() {
        return map.work();
    }

    @Override
    public LinearMap transposed() {
        return map;
    }
}
