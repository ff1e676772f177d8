package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/** The linear map of a measurement. It can be serialised, and applied with no workspace. */
public interface OperatorMap extends LinearMap, Serializable {
    /** How a result fits its data. */
    enum Verdict {
        GOOD,
        POOR,
        /** The noise level was learned, and so may hide a misfit. */
        UNTESTED
    }

    /** The map under another convention that the data may follow, and what to say if they do. */
    record Variant(OperatorMap map, String advice) {}

    /** Sets y[r] = A·x[r] for the first rows. */
    void apply(float[][] x, float[][] y, int rows);

    /** Sets x[r] = Aᵀ·y[r] for the first rows. */
    void adjoint(float[][] y, float[][] x, int rows);

    @Override
    default void apply(float[][] x, float[][] y, int rows, Workspace workspace) {
        apply(x, y, rows);
    }

    @Override
    default void adjoint(float[][] y, float[][] x, int rows, Workspace workspace) {
        adjoint(y, x, rows);
    }

    /** Returns A·x for each row. */
    default float[][] applyAll(float[]... x) {
        float[][] y = new float[x.length][outputs()];
        apply(x, y, x.length);
        return y;
    }

    /** Returns Aᵀ·y for each row. */
    default float[][] adjointAll(float[]... y) {
        float[][] x = new float[y.length][inputs()];
        adjoint(y, x, y.length);
        return x;
    }

    /** Returns some rows of A. */
    default float[][] rows(int first, int count) {
        float[][] units = new float[count][outputs()];
        for (int r = 0; r < count; r++) {
            units[r][first + r] = 1;
        }
        return adjointAll(units);
    }

    /** Returns the map that gives only the first outputs. */
    default OperatorMap firstRows(int count) {
        int[][] sources =
                IntStream.range(0, count).mapToObj(i -> new int[] {i}).toArray(int[][]::new);
        return new Composition(this, SparseRows.uniform(outputs(), sources, 1));
    }

    /** Returns the decomposition of A·diag(scale), if it is known without an SVD. */
    default Optional<Spectrum> knownSpectrum(float[] scale) {
        return Optional.empty();
    }

    /** Returns this map under the other conventions that a user may have meant. */
    default List<Variant> variants() {
        return List.of();
    }

    /** Returns the last step of a composition, and otherwise this map. */
    default OperatorMap lastStep() {
        return this;
    }

    /** Throws {@link IllegalArgumentException} if code of the user's is no map with its adjoint. */
    default void verify() {}

    /**
     * Returns the signs that this is not the operator that took a measurement.
     *
     * @param observed the observed outputs, or none if they are unknown
     * @param fit how the result explains them
     */
    default List<String> warnings(float[] observed, Verdict fit) {
        return List.of();
    }
}
