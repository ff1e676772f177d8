package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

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

    /** Returns the columns of A, which are found a block at a time. */
    default float[][] columns(Workspace workspace) {
        float[][] columns = new float[inputs()][outputs()];
        for (int first = 0; first < columns.length; first += 64) {
            float[][] units = new float[Math.min(64, columns.length - first)][inputs()];
            for (int r = 0; r < units.length; r++) {
                units[r][first + r] = 1;
            }
            apply(
                    units,
                    Arrays.copyOfRange(columns, first, first + units.length),
                    units.length,
                    workspace);
        }
        return columns;
    }

    /** Returns Aᵀ. */
    default LinearMap transposed() {
        return new Transposed(this);
    }
}
