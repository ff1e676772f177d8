package ai.djl.mlvamp.internal.linalg;

import java.util.List;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.Stream;

/**
 * A function of one number.
 *
 * @param kinks the points where the slope jumps, in increasing order
 * @param straight whether it is straight between them
 */
public record ScalarFunction(
        DoubleUnaryOperator value,
        DoubleUnaryOperator slope,
        List<Double> kinks,
        boolean straight) {

    static ScalarFunction bent(
            DoubleUnaryOperator value, DoubleUnaryOperator slope, Double... kinks) {
        return new ScalarFunction(value, slope, List.of(kinks), false);
    }

    /** f(x) = x above zero and leak·x below. */
    static ScalarFunction hinge(double leak) {
        return new ScalarFunction(
                x -> x > 0 ? x : leak * x + 0.0, // adding zero turns -0.0 into 0.0
                x -> x > 0 ? 1 : leak,
                leak == 1 ? List.of() : List.of(0.0),
                true);
    }

    /** f(x) = gain·x + offset, held between low and high. */
    static ScalarFunction ramp(double gain, double offset, double low, double high) {
        return new ScalarFunction(
                x -> Math.min(high, Math.max(low, gain * x + offset)),
                x -> gain * x + offset > low && gain * x + offset < high ? gain : 0,
                Stream.of(low, high)
                        .filter(Double::isFinite)
                        .map(y -> (y - offset) / gain)
                        .sorted()
                        .toList(),
                true);
    }

    /** f(x) = gain·x above zero and gain·alpha·(eˣ − 1) below. */
    static ScalarFunction exponential(double alpha, double gain) {
        return bent(
                x -> gain * (x > 0 ? x : alpha * Math.expm1(x)),
                x -> gain * (x > 0 ? 1 : alpha * Math.exp(x)),
                0.0);
    }

    /** f(x) = x·gate(x). */
    static ScalarFunction gated(
            DoubleUnaryOperator gate, DoubleUnaryOperator slope, Double... kinks) {
        return bent(
                x -> x * gate.applyAsDouble(x),
                x -> gate.applyAsDouble(x) + x * slope.applyAsDouble(x),
                kinks);
    }
}
