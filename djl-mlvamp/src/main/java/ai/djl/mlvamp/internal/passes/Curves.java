package ai.djl.mlvamp.internal.passes;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.IntStream;
import org.apache.commons.numbers.gamma.Erf;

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
        boolean kinksOnEdges =
                activation.kinks().stream()
                        .allMatch(
                                kink -> kink * CELLS_PER_UNIT == Math.rint(kink * CELLS_PER_UNIT));
        return kinksOnEdges && !activation.isPiecewiseLinear()
                ? tabulated(activation)
                : direct(activation::value, activation::slope);
    }

    static Curve of(Operation.Pointwise function) {
        double p = function.exponent();
        return switch (function.kind()) {
            case EXP -> direct(Math::exp, Math::exp);
            case LOG -> direct(Math::log, x -> 1 / x);
            case POWER ->
                    p == 2
                            ? direct(x -> x * x, x -> 2 * x)
                            : direct(
                                    x -> Math.pow(x, p),
                                    x -> x == 0 && p < 1 ? 0 : p * Math.pow(x, p - 1));
            case SIN -> direct(Math::sin, Math::cos);
            case COS -> direct(Math::cos, x -> -Math.sin(x));
            case ERF -> direct(Erf::value, x -> 2 / Math.sqrt(Math.PI) * Math.exp(-x * x));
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

    private static Curve direct(DoubleUnaryOperator value, DoubleUnaryOperator slope) {
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                slopes[i] = Vectors.flushed(slope.applyAsDouble(values[i]));
                values[i] = Vectors.flushed(value.applyAsDouble(values[i]));
            }
        };
    }

    /**
     * A parabola through the ends and the middle of each cell, which is good to float precision.
     */
    private static Curve tabulated(Activation f) {
        int middle = REACH * CELLS_PER_UNIT;
        float[] table = new float[3 * (2 * middle + 1)];
        for (int cell = 0; cell <= 2 * middle; cell++) {
            double start = f.value((cell - middle) / (double) CELLS_PER_UNIT);
            double half = f.value((cell - middle + 0.5) / CELLS_PER_UNIT) - start;
            double whole = f.value((cell - middle + 1.0) / CELLS_PER_UNIT) - start;
            table[3 * cell] = Vectors.flushed(start);
            table[3 * cell + 1] = Vectors.flushed((4 * half - whole) * CELLS_PER_UNIT);
            table[3 * cell + 2] =
                    Vectors.flushed((2 * whole - 4 * half) * CELLS_PER_UNIT * CELLS_PER_UNIT);
        }
        return (values, slopes, count) -> {
            for (int i = 0; i < count; i++) {
                float x = values[i];
                if (Math.abs(x) < REACH) {
                    int cell = (int) ((double) x * CELLS_PER_UNIT + middle);
                    float d = x - (cell - middle) * (1f / CELLS_PER_UNIT);
                    float bend = d * table[3 * cell + 2];
                    float chord = table[3 * cell + 1] + bend;
                    values[i] = table[3 * cell] + d * chord;
                    slopes[i] = chord + bend;
                } else {
                    evaluate(f, values, slopes, i);
                }
            }
        };
    }

    private static void evaluate(Activation f, float[] values, float[] slopes, int i) {
        slopes[i] = Vectors.flushed(f.slope(values[i]));
        values[i] = Vectors.flushed(f.value(values[i]));
    }
}
