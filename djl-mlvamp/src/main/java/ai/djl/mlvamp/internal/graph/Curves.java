package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.stream.IntStream;

/** The forms of {@link Curve}. */
final class Curves {
    /** Activations are straight beyond this. */
    private static final int REACH = 40;

    private static final int CELLS_PER_UNIT = 32;

    private Curves() {}

    static Curve of(Activation activation, int[] units) {
        if (!activation.forUnit(0).equals(activation)) {
            Activation[] functions =
                    IntStream.rangeClosed(0, Arrays.stream(units).max().orElse(0))
                            .mapToObj(activation::forUnit)
                            .toArray(Activation[]::new);
            return Arrays.stream(functions).allMatch(Curves::isLeaky)
                    ? leaky(
                            Vectors.toFloats(
                                    Arrays.stream(units)
                                            .mapToDouble(unit -> functions[unit].slope(-1))
                                            .toArray()))
                    : (values, slopes, count) -> {
                        for (int i = 0; i < count; i++) {
                            evaluate(functions[units[i]], values, slopes, i);
                        }
                    };
        }
        if (isLeaky(activation)) {
            return leaky((float) activation.slope(-1));
        }
        // Large decoders spend a fifth of their time in this one, where a table does not vectorise.
        if (activation.equals(Activations.SILU)) {
            return Logistic::silu;
        }
        boolean kinksOnEdges =
                activation.kinks().stream()
                        .allMatch(
                                kink -> kink * CELLS_PER_UNIT == Math.rint(kink * CELLS_PER_UNIT));
        return kinksOnEdges && !activation.isPiecewiseLinear()
                ? tabulated(activation)
                : direct(activation);
    }

    /** Tiny results are kept, since a logarithm or a quotient may come next. */
    static Curve of(Operation.Pointwise function) {
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                slopes[i] = (float) function.slope(values[i]);
                values[i] = (float) function.value(values[i]);
            }
        };
    }

    private static boolean isLeaky(Activation f) {
        return f.isPiecewiseLinear()
                && f.kinks().stream().allMatch(kink -> kink == 0)
                && f.value(0) == 0
                && f.slope(1) == 1;
    }

    /** Free of branches, so that it vectorises. */
    private static Curve leaky(float leak) {
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                float above = 0.5f * (values[i] + Math.abs(values[i]));
                slopes[i] = leak + (1 - leak) * (above / (above + Float.MIN_NORMAL));
                values[i] = above + leak * (values[i] - above);
            }
        };
    }

    private static Curve leaky(float[] leaks) {
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                float above = 0.5f * (values[i] + Math.abs(values[i]));
                slopes[i] = leaks[i] + (1 - leaks[i]) * (above / (above + Float.MIN_NORMAL));
                values[i] = above + leaks[i] * (values[i] - above);
            }
        };
    }

    private static Curve direct(Activation f) {
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                evaluate(f, values, slopes, i);
            }
        };
    }

    /**
     * A parabola through the ends and the middle of each cell. It is expanded about the end that is
     * nearer to zero, so that a tiny input gives no difference of larger terms.
     */
    private static Curve tabulated(Activation f) {
        int middle = REACH * CELLS_PER_UNIT;
        float[] table = new float[4 * (2 * middle + 1)];
        for (int cell = 0; cell <= 2 * middle; cell++) {
            double edge = nearEdge(cell - middle);
            double width = (cell < middle ? -1.0 : 1.0) / CELLS_PER_UNIT;
            double start = f.value(edge);
            double half = f.value(edge + width / 2) - start;
            double whole = f.value(edge + width) - start;
            table[4 * cell] = Vectors.flushed(start);
            table[4 * cell + 1] = Vectors.flushed((4 * half - whole) / width);
            table[4 * cell + 2] = Vectors.flushed((2 * whole - 4 * half) / (width * width));
            table[4 * cell + 3] = (float) edge;
        }
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                float x = values[i];
                if (Math.abs(x) < REACH) {
                    int at = 4 * (int) ((double) x * CELLS_PER_UNIT + middle);
                    float d = x - table[at + 3];
                    float bend = d * table[at + 2];
                    float chord = table[at + 1] + bend;
                    values[i] = table[at] + d * chord;
                    slopes[i] = chord + bend;
                } else {
                    evaluate(f, values, slopes, i);
                }
            }
        };
    }

    /** Takes a cell's number, counted from the one that starts at zero. */
    private static float nearEdge(int cell) {
        return (cell + (cell >>> 31)) * (1f / CELLS_PER_UNIT);
    }

    private static void evaluate(Activation f, float[] values, float[] slopes, int i) {
        slopes[i] = Vectors.flushed(f.slope(values[i]));
        // A clip's tiny bound guards a division, and so must not become zero as a tail may.
        double value = f.value(values[i]);
        values[i] = f.isPiecewiseLinear() ? (float) value : Vectors.flushed(value);
    }
}
