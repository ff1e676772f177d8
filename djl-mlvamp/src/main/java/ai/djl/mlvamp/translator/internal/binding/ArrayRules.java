package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.solver.InverseProblem;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** How arrays of any shape and type become measurements, wherever they come from. */
public final class ArrayRules {

    /** Stands for an array that is one row, with no batch axis. */
    public static final long SINGLE = -1;

    private ArrayRules() {}

    /** Returns the number of rows of a given width in an array, or {@link #SINGLE}. */
    public static long countRows(String what, List<Long> shape, int width) {
        long size = shape.stream().reduce(1L, (a, b) -> a * b);
        if (shape.size() > 1
                && shape.stream().skip(1).reduce(1L, (a, b) -> a * b) == width
                && size > 0) {
            return shape.get(0);
        }
        if (size == width) {
            return SINGLE;
        }
        if (shape.size() == 1 && width == 1 && size > 0) {
            return size;
        }
        String found =
                "The "
                        + what
                        + " has shape "
                        + shape.toString().replace('[', '(').replace(']', ')');
        throw new IllegalArgumentException(
                size == 0
                        ? found + ", with no rows or no values; give at least one row"
                        : found + ", but each row needs " + width + " values");
    }

    /** Returns the shape of so many rows, or of {@link #SINGLE}. */
    static List<Long> withRows(long rows, List<Long> rowShape) {
        return rows == SINGLE
                ? rowShape
                : Stream.concat(Stream.of(rows), rowShape.stream()).toList();
    }

    /** Refuses images whose axes are in another order than the model's, as sizes alone match. */
    public static void checkLayout(
            String what, List<Long> shape, long rows, InverseProblem problem) {
        List<Long> given =
                shape.stream().skip(rows == SINGLE ? 0 : 1).filter(size -> size > 1).toList();
        List<Long> wanted =
                Arrays.stream(problem.generator().outputShape().getShape())
                        .filter(size -> size > 1)
                        .boxed()
                        .toList();
        if (problem.measurementSize() == problem.generator().outputSize()
                && given.size() > 1
                && wanted.size() > 1
                && !given.equals(wanted)) {
            throw new IllegalArgumentException(
                    "Each "
                            + what
                            + " is "
                            + given
                            + ", but the model's output is "
                            + wanted
                            + "; transpose it to match");
        }
    }

    /**
     * Returns what turns stored values into the problem's units, in place. Bytes and booleans are
     * pixels, unless the likelihood is one of signs or magnitudes.
     *
     * @param mixed whether a general matrix made the values, so that they are no pixels
     */
    public static UnaryOperator<float[]> scaling(
            ElementType type, InverseProblem problem, boolean mixed) {
        Likelihood.Kind kind = problem.likelihood().kind();
        boolean pixels =
                (type == ElementType.UINT8 || type == ElementType.BOOL)
                        && !mixed
                        && !problem.hasForwardModel()
                        && (kind == Likelihood.Kind.BERNOULLI || kind == Likelihood.Kind.GAUSSIAN);
        if (!pixels) {
            return UnaryOperator.identity();
        }
        IntFunction<ValueRange> ranges =
                ValueRange.byValue(problem.generator(), problem.measurementSize());
        float white = type == ElementType.BOOL ? 1 : 255;
        return values -> {
            for (int i = 0; i < values.length; i++) {
                values[i] = ranges.apply(i).at(values[i] / white);
            }
            return values;
        };
    }
}
