package ai.djl.mlvamp.internal.linalg;

/**
 * A linear map A and its adjoint, on batches of rows. Immutable, and safe to share between threads,
 * each with its own {@link Workspace}. Rows may be longer than the map needs.
 */
public interface LinearMap {
    /** Returns the number of values that A takes. */
    int inputs();

    /** Returns the number of values that A gives. */
    int outputs();

    /** Sets y[r] = A·x[r] for the first rows. */
    void apply(float[][] x, float[][] y, int rows, Workspace workspace);

    /** Sets x[r] = Aᵀ·y[r] for the first rows. */
    void adjoint(float[][] y, float[][] x, int rows, Workspace workspace);

    /** Returns about how many multiply-adds one row costs. */
    long work();

    /** Returns A·x for each row. */
    default float[][] applyAll(float[]... x) {
        float[][] y = new float[x.length][outputs()];
        apply(x, y, x.length, new Workspace());
        return y;
    }

    /** Returns some rows of A. */
    default float[][] rows(int first, int count) {
        float[][] units = new float[count][outputs()];
        for (int r = 0; r < count; r++) {
            units[r][first + r] = 1;
        }
        return transposed().applyAll(units);
    }

    /** Returns Aᵀ. */
    default LinearMap transposed() {
        return new Transposed(this);
    }
}
