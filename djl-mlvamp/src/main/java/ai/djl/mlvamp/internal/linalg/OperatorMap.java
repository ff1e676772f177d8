package ai.djl.mlvamp.internal.linalg;

import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** The linear map of a measurement. It can be serialised. */
public interface OperatorMap extends LinearMap, Serializable {
    /** How a result fits its data. */
    enum Verdict {
        GOOD,
        POOR,
        /** A noise or a residual was learned, and so may hide a misfit. */
        UNTESTED
    }

    /** The map under another convention that the data may follow, and what to say if they do. */
    record Variant(OperatorMap map, String advice) {}

    /**
     * Returns the typical standard deviation of each output, given those of independent inputs. It
     * is one level for each sensor.
     */
    default float[] gains(float[] std) {
        RandomGenerator random = new SplittableRandom(0);
        float[][] probes = new float[32][];
        Arrays.setAll(probes, n -> Vectors.times(std, Vectors.normal(std.length, random)));
        double squares = Arrays.stream(applyAll(probes)).mapToDouble(y -> Vectors.dot(y, y)).sum();
        return Vectors.filled(outputs(), (float) Math.sqrt(squares / probes.length / outputs()));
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

    /**
     * Returns maps that a user may have had in mind, but that are never used in this one's place.
     * Data that one of them explains better are no evidence for a variant.
     */
    default List<OperatorMap> rivals() {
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
