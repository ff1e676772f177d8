package ai.djl.mlvamp.internal.io;

import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;

/** An array of a measurement's values, masks or labels, from a file or from memory. */
public interface ArraySource {

    /** Returns the type of the elements. */
    ElementType type();

    /** Returns the size of each axis. */
    List<Long> shape();

    /** Reads every value. */
    float[] all() throws IOException;

    /** Reads a range of the first axis, each entry flattened. */
    float[][] rows(long first, long count) throws IOException;

    /** Returns a complex array as a real one, with the two parts on one more axis. */
    default ArraySource parts() {
        throw problem("The array is not complex");
    }

    /** Returns the shape of a complex array's {@link #parts}. */
    static List<Long> withParts(List<Long> shape) {
        return Stream.concat(shape.stream(), Stream.of(2L)).toList();
    }

    /** Returns an exception that names this array. */
    IllegalArgumentException problem(String message);
}
