package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.model.Activation;
import java.util.stream.IntStream;

/** An elementwise function and its slope, on a row. Immutable. */
public interface Curve {
    /** Replaces the first values by the function's, and sets its slopes there. */
    void apply(float[] values, float[] slopes, int count);

    /** Returns the quickest form of an activation, given the unit that each value belongs to. */
    static Curve of(Activation activation, int[] units) {
        return Curves.of(activation, units);
    }

    /** Returns the same where each value is a unit. */
    static Curve of(Activation activation, int size) {
        return of(activation, IntStream.range(0, size).toArray());
    }
}
